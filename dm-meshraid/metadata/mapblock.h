/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The map is one block on each member, which holds both bitmaps and the lost
 * marks. This file keeps it in memory, numbers its changes and writes it; intent.c,
 * changed.c and marks.c give each part its meaning. Process context, but nothing
 * here waits for I/O except meshr_mapblock_write().
 */
#ifndef MESHR_MAPBLOCK_H
#define MESHR_MAPBLOCK_H

#include <linux/mutex.h>

#include "metadata/bits.h"

enum meshr_bitmap {
	MESHR_INTENT,
	MESHR_CHANGED,
	MESHR_BITMAPS
};

struct meshr_mapblock {
	const struct meshr_spec *spec;
	struct meshr_members *members;
	const struct meshr_super *super;
	void *encoded[2];
	u8 next_slot[MESHR_MAX_MEMBERS];

	struct mutex lock;		/* guards all changes to the rest; never held over I/O */
	unsigned long version, written_version;
	struct meshr_bits bits[MESHR_BITMAPS];
	struct meshr_map map;		/* what the members should hold */
};

struct meshr_mapblock *meshr_mapblock_create(const struct meshr_spec *spec,
					     struct meshr_members *members,
					     const struct meshr_super *super);
void meshr_mapblock_destroy(struct meshr_mapblock *block);

/* Take on the map that was read. */
void meshr_mapblock_adopt(struct meshr_mapblock *block, const struct meshr_map *map,
			  const u8 *next_slot);

/* Whoever changes the map calls this, before letting go of the lock. */
void meshr_mapblock_touch(struct meshr_mapblock *block);

/* Set the bits of a held range. Returns true if they are durable; else the map needs writing. */
bool meshr_mapblock_set(struct meshr_mapblock *block, enum meshr_bitmap which, u64 offset,
			u32 sectors);

/* Each change makes a new version. meshr_mapblock_durable() says whether the members have it. */
unsigned long meshr_mapblock_version(struct meshr_mapblock *block);
bool meshr_mapblock_durable(struct meshr_mapblock *block, unsigned long version);
bool meshr_mapblock_dirty(struct meshr_mapblock *block);

/* For the control worker. A member that fails the write becomes faulty. */
void meshr_mapblock_write(struct meshr_mapblock *block);

#endif
