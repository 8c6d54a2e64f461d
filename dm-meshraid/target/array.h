/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * One loaded table: what never changes about it, and the way to each part. The
 * parts keep their own state.
 */
#ifndef MR_ARRAY_H
#define MR_ARRAY_H

#include <linux/workqueue.h>

#include "core/replay.h"
#include "core/table.h"

/* The widest band, and the size of a large buffer. */
#define MR_BAND_SECTORS	128U

struct mr_array {
	struct dm_target *ti;
	const char *name;
	bool writable;
	struct mr_table table;
	struct mr_geometry geo;
	struct mr_layout_info fixed;

	/* These change only while no request is in flight. */
	u64 data_sectors;		/* in use on each member */
	bool serving;			/* the last resume found the members fit */
	/* Out since the start: in stale regions their data is either right or marked. */
	struct mr_set excused;
	struct mr_replay overlay;	/* read-only: what the journal would replay */

	struct mr_members *members;
	struct mr_claim *claim;
	struct mr_runners *runners;
	struct mr_pool *small, *large;	/* buffers of a write unit, and of the widest band */
	struct mr_superblock *superblock;
	struct mr_bitmap *bitmap;
	struct mr_journal *journal;
	struct mr_control *control;
	struct mr_health *health;
	struct mr_paths *paths;
	struct mr_stripes *stripes;
	struct mr_engine *engine;
	struct mr_streams *streams;
	struct mr_races *races;
	struct mr_flusher *flusher;
	struct mr_background *background;

	/* For work that nothing waits on to free memory, and that may sleep for long. */
	struct workqueue_struct *slow_queue;
	struct work_struct event;
};

/* Build the parts, once the members are open and @array->fixed is known. */
int mr_array_build(struct mr_array *array);

/* Undo any part of that. Writes nothing. */
void mr_array_unbuild(struct mr_array *array);

/* Raise a device-mapper event. Any context. */
void mr_array_event(struct mr_array *array);

#endif
