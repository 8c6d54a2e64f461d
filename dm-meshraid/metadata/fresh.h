/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The first write to an unused grain opens it: it writes all of it, and then sets its bit.
 *
 * A grain that was free is fresh from then until its bit is chosen to be written. A crash
 * would leave it unused, so it does not matter if a write to it is torn, and such writes
 * need neither the journal nor an intent bit. Writers hold the grain's stripe lock.
 * Process context; only meshr_fresh_drain() sleeps.
 */
#ifndef MESHR_FRESH_H
#define MESHR_FRESH_H

#include "metadata/space.h"

/* Free with meshr_free(). */
struct meshr_fresh *meshr_fresh_create(struct meshr_used *used, struct meshr_space *space);

/* For a start: no grain is fresh. */
void meshr_fresh_reset(struct meshr_fresh *fresh);

enum meshr_ground {
	MESHR_IN_USE,		/* write as usual */
	MESHR_TO_OPEN,		/* write the whole grain, then call meshr_fresh_opened() */
	MESHR_BEING_TRIMMED,	/* @task will be queued: ask again then */
};

/* Before new data is written at @offset. */
enum meshr_ground meshr_fresh_prepare(struct meshr_fresh *fresh, u64 offset,
				      struct meshr_opening *opening, struct meshr_task *task);
void meshr_fresh_opened(struct meshr_fresh *fresh, struct meshr_opening *opening, bool written);

/* Returns true if the grain at @offset is fresh. Then the write counts until it has ended. */
bool meshr_fresh_enter(struct meshr_fresh *fresh, u64 offset, unsigned int *era);
void meshr_fresh_leave(struct meshr_fresh *fresh, unsigned int era);

/* For publish.c: sleep until the writes that count now have ended. */
void meshr_fresh_drain(struct meshr_fresh *fresh);

#endif
