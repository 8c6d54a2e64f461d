/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * One loaded table, and all its parts. Only target/ sees this: each part is handed
 * those below it that it uses, and tells those above it through callbacks.
 */
#ifndef MR_ARRAY_H
#define MR_ARRAY_H

#include <linux/notifier.h>

#include "core/table.h"
#include "member/path.h"
#include "member/watchdog.h"
#include "metadata/control.h"
#include "request/flush.h"
#include "request/read.h"
#include "request/write.h"
#include "upkeep/background.h"

struct mr_array {
	struct dm_target *ti;
	char name[16];			/* as in @spec, for log lines */
	struct mr_table table;
	struct mr_spec spec;

	/* target.c's. The lock is never held while a member is awaited. */
	struct rw_semaphore lock;	/* guards the next two */
	enum { MR_SUSPENDED, MR_STARTING, MR_RESUMED } phase;
	char *last_status;		/* from before the start that is under way */
	bool loaded;			/* the constructor has returned */
	struct list_head remnant;	/* remnant.c's */

	/* These change only while no request is in flight. */
	bool serving;			/* the last resume found the members fit */
	struct mr_replay overlay;	/* read-only: what the journal would replay */

	/* For work that nothing waits on to free memory, and that may sleep for long. */
	struct workqueue_struct *slow_queue;
	struct mr_events events;
	struct mr_runners *runners;
	struct mr_pool *small, *large;	/* buffers of a write unit, and of the widest band */

	struct mr_members *members;
	struct mr_claim *claim;
	struct mr_health *health;
	struct mr_paths *paths;
	struct mr_watchdog watchdog;

	struct mr_superblock *superblock;
	struct mr_holds *holds;
	struct mr_mapblock *block;
	struct mr_intent *intent;
	struct mr_changed *changed;
	struct mr_marks *marks;
	struct mr_gate *gate;
	struct mr_journal *journal;
	struct mr_control *control;

	struct mr_stripes *stripes;
	struct mr_engine *engine;

	struct mr_window_parts windows;
	struct mr_rebuild *rebuild;
	struct mr_inspection *inspection;
	struct mr_background *background;

	struct mr_rounds rounds;
	struct mr_streams *streams;
	struct mr_races *races;
	struct mr_reads reads;
	struct mr_writes writes;
	struct mr_flusher *flusher;

	struct notifier_block reboot;	/* reboot.c's */
};

/* Build the parts, once the members are open and claimed and @array->spec.fixed is known. */
int mr_array_build(struct mr_array *array);

/* Undo any part of that. Writes nothing. */
void mr_array_unbuild(struct mr_array *array);

#endif
