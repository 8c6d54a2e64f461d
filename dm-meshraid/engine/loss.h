/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What a band does about cells that can be neither read nor decoded. For engine.c,
 * which calls these from its steps.
 */
#ifndef MR_LOSS_H
#define MR_LOSS_H

#include "engine/band.h"

enum mr_way_on {
	MR_RUN_PLAN,
	MR_PLAN_AGAIN,		/* the band has been narrowed, or is to read again */
	MR_PLAN_AFTER_COMMIT,	/* ask for a commit, and plan again when it is done */
	MR_PLAN_AFTER_PROBE,	/* call mr_loss_probe() */
	MR_GIVE_UP,
};

/* Before planning: look up the marks in the band's range. May narrow it. */
void mr_loss_find_marks(struct mr_band *band);

/*
 * The plan has unknown cells, or makes holes. @sound is what mr_plan_make() returned.
 * May change the plan.
 */
enum mr_way_on mr_loss_plan_around(struct mr_band *band, bool sound);

/* See whether the members of the bad cells answer at all, and go on with @then. */
void mr_loss_probe(struct mr_band *band, void (*then)(struct mr_band *band));

/* The reads have succeeded, so those cells are not unreadable after all. */
void mr_loss_note_read(struct mr_band *band);

/* Mark what the plan loses. Returns true if the marks must be durable before it is stored. */
bool mr_loss_mark(struct mr_band *band);

/* The plan is durable: take the marks off the cells that it has stored, then off new data. */
void mr_loss_note_stored(struct mr_band *band);
void mr_loss_end_doubt(struct mr_band *band);

#endif
