/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * One loaded table, and all its parts. Only target/ sees this: each part is handed
 * those below it that it uses, and tells those above it through callbacks.
 */
#ifndef MESHR_ARRAY_H
#define MESHR_ARRAY_H

#include <linux/notifier.h>

#include "base/surplus.h"
#include "core/table.h"
#include "member/path.h"
#include "member/watchdog.h"
#include "metadata/control.h"
#include "metadata/heartbeat.h"
#include "request/discard.h"
#include "request/flush.h"
#include "request/read.h"
#include "request/write.h"
#include "upkeep/background.h"

struct meshr_restart {
	struct delayed_work work;
	spinlock_t lock;		/* guards the next two */
	bool allowed, running;
	unsigned long delay;		/* before the next try */
};

struct meshr_array {
	struct dm_target *ti;
	char name[16];			/* as in @spec, for log lines */
	struct meshr_table table;
	struct meshr_spec spec;

	/* The lock is never held while a member is awaited. */
	struct rw_semaphore lock;	/* guards the next two, and which disk is in which slot */
	enum { MESHR_SUSPENDED, MESHR_STARTING, MESHR_RESUMED } phase;
	char *last_status;		/* from before the start that is under way */
	bool loaded;			/* the constructor has returned */
	struct list_head remnant;	/* remnant.c's */
	u64 loaded_at;			/* owner.c's: the generation that the constructor saw */

	/* These change only while no request is in flight. */
	bool serving;			/* the last resume found the members fit */
	struct meshr_replay overlay;	/* read-only: what the journal would replay */

	/*
	 * For work that nothing waits on to free memory, and that may sleep for long. Like the
	 * control worker's tick it is frozen in a hibernation, so the members stay as the image
	 * remembers them.
	 */
	struct workqueue_struct *slow_queue;
	struct meshr_events events;
	struct meshr_runners *runners;
	struct meshr_pool *small, *large;	/* of a write unit, and of the widest band */
	struct meshr_surplus *surplus;		/* of the latter */

	struct meshr_members *members;
	struct meshr_claim *claim;
	struct meshr_health *health;
	struct meshr_paths *paths;
	struct meshr_watchdog watchdog;

	struct meshr_superblock *superblock;
	struct meshr_notebook *notebook;
	struct meshr_holds *holds;
	struct meshr_mapblock *block;
	struct meshr_intent *intent;
	struct meshr_changed *changed;
	struct meshr_marks *marks;
	struct meshr_used *used;
	struct meshr_space *space;
	struct meshr_fresh *fresh;
	struct meshr_publisher *publisher;
	struct meshr_gate *gate;
	struct meshr_journal *journal;
	struct meshr_control *control;
	struct meshr_heartbeat *heartbeat;

	struct meshr_stripes *stripes;
	struct meshr_cordon cordon;
	struct meshr_engine *engine;

	struct meshr_window_parts windows;
	struct meshr_rebuild *rebuild;
	struct meshr_replace *replace;
	struct meshr_mover *mover;
	struct meshr_inspection *inspection;
	struct meshr_patrol *patrol;
	struct meshr_background *background;
	struct meshr_release *release;

	struct meshr_rounds rounds;
	struct meshr_streams *streams;
	struct meshr_races *races;
	struct meshr_reads reads;
	struct meshr_writes writes;
	struct meshr_flusher *flusher;
	struct meshr_discards *discards;

	struct notifier_block reboot;	/* reboot.c's */
	struct meshr_restart restart;	/* restart.c's */
};

/* Build the parts, once the members are open and claimed and @array->spec.fixed is known. */
int meshr_array_build(struct meshr_array *array);

/* For a start: exchange the disks of @heir and its member, in the table too. False if one is busy. */
bool meshr_array_swap(struct meshr_array *array, struct meshr_member *heir);

/* Have restart.c look whether an heir can take its slot. Any context. */
void meshr_array_check_heirs(struct meshr_array *array, unsigned long delay);

/* Undo any part of that. Writes nothing. */
void meshr_array_unbuild(struct meshr_array *array);

#endif
