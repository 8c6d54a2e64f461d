/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * When a rotating disk ends its commands. Times are nanoseconds of the model.
 * The caller serialises all calls on one drive, and none sleeps.
 */
#ifndef PLATTER_DRIVE_H
#define PLATTER_DRIVE_H

#include "cache.h"

enum command_kind {
	COMMAND_READ,
	COMMAND_WRITE,
	COMMAND_WRITE_THROUGH,
	COMMAND_FLUSH,
};

struct command {
	struct list_head link;
	enum command_kind kind;
	struct extent extent;
	u64 serial;			/* a flush: of the last segment that it covers */
};

struct drive {
	sector_t sectors;
	struct cache cache;
	struct list_head queued;	/* commands that need the arm */
	struct list_head stalled;	/* writes that wait for room in the cache */
	struct list_head flushes;

	/* What the arm is doing, or did last. */
	enum { ARM_READS, ARM_WRITES_THROUGH, ARM_CLEANS } work;
	bool busy;
	u64 until;
	struct segment transfer;
	struct command *command;
};

void drive_init(struct drive *drive, sector_t sectors);

/* Each adds the commands that have ended to @ended. */
void drive_accept(struct drive *drive, struct command *command, u64 now, struct list_head *ended);

/* The drive is busy, and @until has come. */
void drive_proceed(struct drive *drive, struct list_head *ended);

#endif
