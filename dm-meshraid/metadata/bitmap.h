/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The map: two bitmaps of regions, and the lost marks. Process context, but
 * nothing here waits for I/O except mr_bitmap_write(). Ranges are member offsets.
 */
#ifndef MR_BITMAP_H
#define MR_BITMAP_H

#include "member/member.h"
#include "target/array.h"

enum mr_bit {
	MR_INTENT,	/* unjournaled writes may be in flight there */
	MR_CHANGED,	/* a member that is not in sync may lack writes there */
	MR_BITMAPS
};

struct mr_bitmap *mr_bitmap_create(struct mr_array *array);
void mr_bitmap_destroy(struct mr_bitmap *bitmap);

/* Take on the map that was read. Its intent regions are stale until they are resynced. */
void mr_bitmap_adopt(struct mr_bitmap *bitmap, const struct mr_map *map, const u8 *next_slot);

/* Between these two, no bit of the range is cleared. */
void mr_bitmap_hold(struct mr_bitmap *bitmap, u64 offset, u32 sectors);
void mr_bitmap_release(struct mr_bitmap *bitmap, u64 offset, u32 sectors);

/* Writes to the range have ended, and may be in the members' caches. */
void mr_bitmap_written(struct mr_bitmap *bitmap, u64 offset, u32 sectors);

/* Set the range's bits. Returns true if they are durable; else the map needs writing. */
bool mr_bitmap_set(struct mr_bitmap *bitmap, enum mr_bit which, u64 offset, u32 sectors);

/* Count as changed all that @member may not have flushed, and all that is stale. */
void mr_bitmap_member_left(struct mr_bitmap *bitmap, struct mr_member *member);

/* Clear the bits of regions that nobody holds, and that were last written before @epoch. */
void mr_bitmap_sweep(struct mr_bitmap *bitmap, enum mr_bit which, unsigned long epoch);

/* No unjournaled write is in flight or unflushed: keep only the stale regions' intent. */
void mr_bitmap_drop_intent(struct mr_bitmap *bitmap);

/* Changes are numbered. mr_bitmap_durable() says whether the members have one. */
unsigned long mr_bitmap_version(struct mr_bitmap *bitmap);
bool mr_bitmap_durable(struct mr_bitmap *bitmap, unsigned long version);
bool mr_bitmap_dirty(struct mr_bitmap *bitmap);

/* For the control worker. A member that fails the write becomes faulty. */
void mr_bitmap_write(struct mr_bitmap *bitmap);

/* Whether any region is stale; whether that of @offset is. */
bool mr_bitmap_any_stale(struct mr_bitmap *bitmap);
bool mr_bitmap_stale(struct mr_bitmap *bitmap, u64 offset);

/* The first run of stale regions from @start on. False if there is none. */
bool mr_bitmap_next_stale(struct mr_bitmap *bitmap, u64 *start, u64 *end);

/* The stale regions that end at or before @offset have been resynced and flushed. */
void mr_bitmap_resynced(struct mr_bitmap *bitmap, u64 offset);

/*
 * Move @member's cursor over what has not changed, up to @filled. Returns the end
 * of the run from there that it needs. A writer that sets MR_CHANGED before it
 * looks at the cursor is never passed over.
 */
u64 mr_bitmap_skip_unchanged(struct mr_bitmap *bitmap, struct mr_member *member, u64 filled);

/* Lost marks. mr_marks_find() fills a set for each kind, and returns false if all are empty. */
bool mr_marks_find(struct mr_bitmap *bitmap, u64 offset, u32 sectors,
		   struct mr_set marked[MR_MARK_KINDS]);
bool mr_marks_any(struct mr_bitmap *bitmap);
void mr_marks_add(struct mr_bitmap *bitmap, const struct mr_set *members, enum mr_mark_kind kind,
		  u64 offset, u32 sectors);

/* Returns false if the table is too full to split a mark, which then stays. */
bool mr_marks_remove(struct mr_bitmap *bitmap, unsigned int member, enum mr_mark_kind kind,
		     u64 offset, u32 sectors);
u64 mr_marks_sectors(struct mr_bitmap *bitmap);
void mr_marks_copy(struct mr_bitmap *bitmap, struct mr_lost *lost);

#endif
