/* SPDX-License-Identifier: GPL-2.0-only */
/* The worker that resyncs, rebuilds and scrubs, and how it is steered. Process context. */
#ifndef MR_BACKGROUND_H
#define MR_BACKGROUND_H

#include "base/event.h"
#include "core/table.h"
#include "metadata/commit.h"
#include "upkeep/rebuild.h"
#include "upkeep/scrub.h"

struct mr_background_parts {
	const struct mr_spec *spec;
	const struct mr_table *table;		/* for the rates */
	const struct mr_replay *overlay;	/* what the journal holds and is not replayed */
	struct workqueue_struct *queue;		/* may sleep for long */
	struct mr_events *events;
	struct mr_members *members;
	struct mr_holds *holds;
	struct mr_intent *intent;
	struct mr_marks *marks;
	const struct mr_super *super;
	struct mr_gate *gate;
	struct mr_progress *progress;
	struct mr_rebuild *rebuild;
	struct mr_inspection *inspection;
};

/* Free with mr_free(). */
struct mr_background *mr_background_create(const struct mr_background_parts *parts);

void mr_background_start(struct mr_background *background);
void mr_background_stop(struct mr_background *background);

/* For map: there is other I/O to yield to. */
void mr_background_yield(struct mr_background *background);

/* Returns NULL, or why not. */
const char *mr_background_scrub(struct mr_background *background, enum mr_scrub_kind kind);

/* These return once the worker has let go, unless a member hangs. */
void mr_background_freeze(struct mr_background *background);
void mr_background_idle(struct mr_background *background);

/* The rates in the array's table have changed. */
void mr_background_kick(struct mr_background *background);

struct mr_activity {
	const char *action;
	u64 done;
	enum mr_scrub_kind scrub;
	u64 scrubbed;
	const struct mr_findings *findings;
};

void mr_background_activity(struct mr_background *background, struct mr_activity *activity);

#endif
