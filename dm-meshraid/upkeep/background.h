/* SPDX-License-Identifier: GPL-2.0-only */
/* The worker that resyncs, rebuilds and scrubs, and how it is steered. Process context. */
#ifndef MR_BACKGROUND_H
#define MR_BACKGROUND_H

#include "upkeep/scrub.h"

struct mr_background *mr_background_create(struct mr_array *array);
void mr_background_destroy(struct mr_background *background);

/* Take the members' progress from the superblock. The worker is stopped. */
void mr_background_reset(struct mr_background *background);
void mr_background_start(struct mr_background *background);
void mr_background_stop(struct mr_background *background);

/* For map: there is other I/O to yield to. */
void mr_background_yield(struct mr_background *background);

/* For the worker: it has moved @sectors of each member. Returns false if it should pause. */
bool mr_background_account(struct mr_background *background, u32 sectors);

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
