/* SPDX-License-Identifier: GPL-2.0-only */
/* The worker that resyncs, rebuilds, scrubs and reshapes, and how it is steered. Process context. */
#ifndef MESHR_BACKGROUND_H
#define MESHR_BACKGROUND_H

#include "base/event.h"
#include "core/table.h"
#include "upkeep/patrol.h"
#include "upkeep/rebuild.h"
#include "upkeep/replace.h"
#include "upkeep/reshape.h"

struct meshr_background_parts {
	const struct meshr_spec *spec;
	const struct meshr_table *table;	/* for the rates */
	const struct meshr_replay *overlay;	/* what the journal holds and is not replayed */
	struct workqueue_struct *queue;		/* may sleep for long */
	struct meshr_events *events;
	struct meshr_members *members;
	struct meshr_holds *holds;
	struct meshr_intent *intent;
	struct meshr_used *used;
	struct meshr_marks *marks;
	const struct meshr_super *super;
	struct meshr_gate *gate;
	struct meshr_progress *progress;
	struct meshr_rebuild *rebuild;
	struct meshr_replace *replace;
	struct meshr_mover *mover;
	struct meshr_cordon *cordon;
	struct meshr_inspection *inspection;
	struct meshr_patrol *patrol;
};

/* Free with meshr_free(). */
struct meshr_background *meshr_background_create(const struct meshr_background_parts *parts);

void meshr_background_start(struct meshr_background *background);
void meshr_background_stop(struct meshr_background *background);

/* For map: there is other I/O to yield to. */
void meshr_background_yield(struct meshr_background *background);

/* Returns NULL, or why not. */
const char *meshr_background_scrub(struct meshr_background *background, enum meshr_scrub_kind kind);

/* These return once the worker has let go, unless a member hangs. */
void meshr_background_freeze(struct meshr_background *background);
void meshr_background_idle(struct meshr_background *background);

/* The rates in the array's table have changed. */
void meshr_background_kick(struct meshr_background *background);

struct meshr_activity {
	const char *action;
	u64 done;			/* an offset */
	u64 work, work_left;		/* the sectors of one member that it has to touch */
	u64 speed;			/* of those, a second */
	bool stuck;		/* its step keeps failing */
	struct meshr_tally scrub;
};

void meshr_background_activity(struct meshr_background *background,
			       struct meshr_activity *activity);

#endif
