/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The map is one block on each member, which holds both bitmaps and the lost
 * marks. This file keeps it in memory, numbers its changes and writes it; intent.c,
 * changed.c and marks.c give each part its meaning. Process context, but nothing
 * here waits for I/O except mr_mapblock_write().
 */
#ifndef MR_MAPBLOCK_H
#define MR_MAPBLOCK_H

#include <linux/mutex.h>

#include "metadata/bits.h"

enum mr_bitmap {
	MR_INTENT,
	MR_CHANGED,
	MR_BITMAPS
};

struct mr_mapblock {
	const struct mr_spec *spec;
	struct mr_members *members;
	const struct mr_super *super;
	void *encoded[2];
	u8 next_slot[MR_MAX_MEMBERS];

	struct mutex lock;		/* guards all changes to the rest; never held over I/O */
	unsigned long version, written_version;
	struct mr_bits bits[MR_BITMAPS];
	struct mr_map map;		/* what the members should hold */
};

struct mr_mapblock *mr_mapblock_create(const struct mr_spec *spec, struct mr_members *members,
				       const struct mr_super *super);
void mr_mapblock_destroy(struct mr_mapblock *block);

/* Take on the map that was read. */
void mr_mapblock_adopt(struct mr_mapblock *block, const struct mr_map *map, const u8 *next_slot);

/* Whoever changes the map calls this, before letting go of the lock. */
void mr_mapblock_touch(struct mr_mapblock *block);

/* Set the bits of a held range. Returns true if they are durable; else the map needs writing. */
bool mr_mapblock_set(struct mr_mapblock *block, enum mr_bitmap which, u64 offset, u32 sectors);

/* Each change makes a new version. mr_mapblock_durable() says whether the members have it. */
unsigned long mr_mapblock_version(struct mr_mapblock *block);
bool mr_mapblock_durable(struct mr_mapblock *block, unsigned long version);
bool mr_mapblock_dirty(struct mr_mapblock *block);

/* For the control worker. A member that fails the write becomes faulty. */
void mr_mapblock_write(struct mr_mapblock *block);

#endif
