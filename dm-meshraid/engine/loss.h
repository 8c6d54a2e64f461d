/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What a band does about cells that can be neither read nor decoded. For engine.c,
 * which calls these from its steps.
 */
#ifndef MESHR_LOSS_H
#define MESHR_LOSS_H

#include "engine/band.h"

enum meshr_way_on {
	MESHR_RUN_PLAN,
	MESHR_PLAN_AGAIN,		/* the band has been narrowed, or is to read again */
	MESHR_PLAN_AFTER_COMMIT,	/* ask for a commit, and plan again when it is done */
	MESHR_PLAN_AFTER_PROBE,		/* call meshr_loss_probe() */
	MESHR_GIVE_UP,
};

/* Before planning: look up the marks in the band's range. May narrow it. */
void meshr_loss_find_marks(struct meshr_band *band);

/*
 * The plan has unknown cells, or makes holes. @sound is what meshr_plan_make() returned.
 * May change the plan.
 */
enum meshr_way_on meshr_loss_plan_around(struct meshr_band *band, bool sound);

/* See whether the members of the bad cells answer at all, and go on with @then. */
void meshr_loss_probe(struct meshr_band *band, void (*then)(struct meshr_band *band));

/* The reads have succeeded, so those cells are not unreadable after all. */
void meshr_loss_note_read(struct meshr_band *band);

/* Mark what the plan loses. Returns true if the marks must be durable before it is stored. */
bool meshr_loss_mark(struct meshr_band *band);

/* The plan is durable: take the marks off the cells that it has stored, then off new data. */
void meshr_loss_note_stored(struct meshr_band *band);
void meshr_loss_end_doubt(struct meshr_band *band);

#endif
