/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What a band does about cells that can be neither read nor decoded. For engine.c,
 * which calls these from its steps and does all the waiting.
 */
#ifndef MR_LOSS_H
#define MR_LOSS_H

#include "engine/band.h"

enum mr_way_on {
	MR_RUN_PLAN,
	MR_PLAN_AGAIN,		/* the band has been narrowed */
	MR_PLAN_AFTER_COMMIT,	/* ask for a commit, and plan again when it is done */
	MR_GIVE_UP,
};

/* Before planning: look up the marks in the band's range. */
void mr_loss_find_marks(struct mr_band *band);

/* The plan has unknown cells. @sound is what mr_plan_make() returned. May change the plan. */
enum mr_way_on mr_loss_plan_around(struct mr_band *band, bool sound);

/* The reads have succeeded, so those cells are not unreadable after all. */
void mr_loss_note_read(struct mr_band *band);

/*
 * The lost cells that a write covers only in part. The rest of such a cell becomes
 * a placeholder: zeroes that the parity agrees with, under a mark of doubt, so that
 * they read as an error.
 */
void mr_loss_placeholders(const struct mr_band *band, struct mr_set *cells);

/* Mark what the plan loses. Returns true if the marks must be durable before it is stored. */
bool mr_loss_mark(struct mr_band *band);

/* The plan has been stored: take the marks off what it has overwritten. */
void mr_loss_clear_marks(struct mr_band *band);

#endif
