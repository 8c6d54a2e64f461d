// SPDX-License-Identifier: GPL-2.0-only
/*
 * @map is what the members should hold, and @durable the bits that all of them
 * do hold. A write whose bit is durable goes ahead without a lock: it holds its
 * region first and then tests the bit, while a sweep clears the bit first and then
 * looks for holders.
 */
#include <linux/bitops.h>

#include "member/io.h"
#include "metadata/bitmap.h"
#include "metadata/superblock.h"

struct region {
	atomic_t holders;
	unsigned long written;		/* the epoch in which its last write ended */
};

struct bits {
	unsigned int shift;
	unsigned int count;
	void *wanted;			/* in @map */
	DECLARE_BITMAP(durable, MR_MAX_REGIONS);
	DECLARE_BITMAP(writing, MR_MAX_REGIONS);
};

struct mr_bitmap {
	struct mr_array *array;
	struct region *region;		/* by bit of MR_CHANGED */
	void *block[2];
	u8 next_slot[MR_MAX_MEMBERS];

	struct mutex lock;		/* guards all changes to the rest; never held over I/O */
	unsigned long version, written_version;
	bool any_stale;
	DECLARE_BITMAP(stale, MR_MAX_INTENT_REGIONS);
	struct bits bits[MR_BITMAPS];
	struct mr_map map;
};

static size_t bytes_of(const struct bits *bits)
{
	return BITS_TO_LONGS(bits->count) * sizeof(long);
}

static void changed(struct mr_bitmap *bitmap)
{
	lockdep_assert_held(&bitmap->lock);
	WRITE_ONCE(bitmap->version, bitmap->version + 1);
}

#define for_each_region(n, bits, offset, sectors) \
	for (unsigned int n = (offset) >> (bits)->shift; \
	     n <= ((offset) + (sectors) - 1) >> (bits)->shift; n++)

void mr_bitmap_hold(struct mr_bitmap *bitmap, u64 offset, u32 sectors)
{
	for_each_region(n, &bitmap->bits[MR_CHANGED], offset, sectors)
		atomic_inc(&bitmap->region[n].holders);
	smp_mb__after_atomic();	/* against sweep_bit() */
}

void mr_bitmap_release(struct mr_bitmap *bitmap, u64 offset, u32 sectors)
{
	smp_mb__before_atomic();	/* the region's epoch is seen first; see settled() */
	for_each_region(n, &bitmap->bits[MR_CHANGED], offset, sectors)
		atomic_dec(&bitmap->region[n].holders);
}

/* Two writers may race, so the epoch is only ever raised. */
void mr_bitmap_written(struct mr_bitmap *bitmap, u64 offset, u32 sectors)
{
	const unsigned long epoch = atomic_long_read(&bitmap->array->members->epoch);

	for_each_region(n, &bitmap->bits[MR_CHANGED], offset, sectors) {
		unsigned long *written = &bitmap->region[n].written, was = READ_ONCE(*written);

		while (time_before(was, epoch) && cmpxchg(written, was, epoch) != was)
			was = READ_ONCE(*written);
	}
}

static void want(struct mr_bitmap *bitmap, struct bits *bits, unsigned int n)
{
	if (!__test_and_set_bit_le(n, bits->wanted))
		changed(bitmap);
}

bool mr_bitmap_set(struct mr_bitmap *bitmap, enum mr_bit which, u64 offset, u32 sectors)
{
	struct bits *bits = &bitmap->bits[which];
	bool durable = true;

	for_each_region(n, bits, offset, sectors) {
		if (test_bit_le(n, bits->durable))
			continue;
		mutex_lock(&bitmap->lock);
		want(bitmap, bits, n);
		durable &= test_bit_le(n, bits->durable);
		mutex_unlock(&bitmap->lock);
	}
	return durable;
}

void mr_bitmap_member_left(struct mr_bitmap *bitmap, struct mr_member *member)
{
	struct bits *bits = &bitmap->bits[MR_CHANGED];
	const unsigned int coarser = bitmap->bits[MR_INTENT].shift - bits->shift;
	const unsigned long flushed = READ_ONCE(member->flushed);

	mutex_lock(&bitmap->lock);
	for (unsigned int n = 0; n < bits->count; n++)
		if (!time_before(READ_ONCE(bitmap->region[n].written), flushed) ||
		    test_bit_le((u64)n >> coarser, bitmap->stale))
			want(bitmap, bits, n);
	mutex_unlock(&bitmap->lock);
}

static bool settled(struct mr_bitmap *bitmap, const struct bits *bits, u64 n, unsigned long epoch)
{
	const struct bits *fine = &bitmap->bits[MR_CHANGED];
	const unsigned int coarser = bits->shift - fine->shift;
	const u64 end = min_t(u64, (n + 1) << coarser, fine->count);

	for (n <<= coarser; n < end; n++)
		if (atomic_read_acquire(&bitmap->region[n].holders) ||
		    !time_before(READ_ONCE(bitmap->region[n].written), epoch))
			return false;
	return true;
}

static void sweep_bit(struct mr_bitmap *bitmap, struct bits *bits, unsigned int n,
		      unsigned long epoch)
{
	/* Fully ordered, against mr_bitmap_hold(). */
	bool durable = test_and_clear_bit_le(n, bits->durable);

	if (settled(bitmap, bits, n, epoch)) {
		__clear_bit_le(n, bits->wanted);
		changed(bitmap);
	} else if (durable) {
		set_bit_le(n, bits->durable);
	}
}

void mr_bitmap_sweep(struct mr_bitmap *bitmap, enum mr_bit which, unsigned long epoch)
{
	struct bits *bits = &bitmap->bits[which];

	mutex_lock(&bitmap->lock);
	for (unsigned int n = 0; (n = find_next_bit_le(bits->wanted, bits->count, n)) < bits->count;
	     n++)
		if (which != MR_INTENT || !test_bit_le(n, bitmap->stale))
			sweep_bit(bitmap, bits, n, epoch);
	mutex_unlock(&bitmap->lock);
}

void mr_bitmap_drop_intent(struct mr_bitmap *bitmap)
{
	struct bits *bits = &bitmap->bits[MR_INTENT];

	mutex_lock(&bitmap->lock);
	if (memcmp(bits->wanted, bitmap->stale, bytes_of(bits))) {
		memcpy(bits->wanted, bitmap->stale, bytes_of(bits));
		memset(bits->durable, 0, bytes_of(bits));
		changed(bitmap);
	}
	mutex_unlock(&bitmap->lock);
}

unsigned long mr_bitmap_version(struct mr_bitmap *bitmap)
{
	return READ_ONCE(bitmap->version);
}

bool mr_bitmap_durable(struct mr_bitmap *bitmap, unsigned long version)
{
	return !time_before(READ_ONCE(bitmap->written_version), version);
}

bool mr_bitmap_dirty(struct mr_bitmap *bitmap)
{
	return !mr_bitmap_durable(bitmap, mr_bitmap_version(bitmap));
}

/* Like a superblock, the map goes to the slot that does not hold the member's newer copy. */
void mr_bitmap_write(struct mr_bitmap *bitmap)
{
	struct mr_array *array = bitmap->array;
	struct mr_member *member;
	struct mr_group group;
	struct blk_plug plug;
	unsigned long version;
	u32 sectors = 0;

	mutex_lock(&bitmap->lock);
	version = bitmap->version;
	bitmap->map.sequence++;
	for (unsigned int slot = 0; slot < 2; slot++)
		if (memchr(bitmap->next_slot, slot, array->geo.members))
			sectors = mr_map_encode(mr_super(array), &bitmap->map, slot,
						bitmap->block[slot]);
	for (struct bits *bits = bitmap->bits; bits < bitmap->bits + MR_BITMAPS; bits++)
		memcpy(bits->writing, bits->wanted, bytes_of(bits));
	mutex_unlock(&bitmap->lock);

	mr_group_begin(&group);
	blk_start_plug(&plug);
	mr_for_each_member(member, array->members) {
		unsigned int slot = bitmap->next_slot[member->index];

		mr_io(member, &group, MR_METADATA_WRITE, mr_map_sector(slot), sectors,
		      bitmap->block[slot]);
		bitmap->next_slot[member->index] = !slot;
	}
	blk_finish_plug(&plug);
	mr_group_wait(&group);

	mutex_lock(&bitmap->lock);
	for (struct bits *bits = bitmap->bits; bits < bitmap->bits + MR_BITMAPS; bits++)
		memcpy(bits->durable, bits->writing, bytes_of(bits));
	WRITE_ONCE(bitmap->written_version, version);
	mutex_unlock(&bitmap->lock);
}

bool mr_bitmap_any_stale(struct mr_bitmap *bitmap)
{
	return READ_ONCE(bitmap->any_stale);
}

bool mr_bitmap_stale(struct mr_bitmap *bitmap, u64 offset)
{
	return mr_bitmap_any_stale(bitmap) &&
	       test_bit_le(offset >> bitmap->bits[MR_INTENT].shift, bitmap->stale);
}

/* The first run of set bits of @map from offset @start on, within the data. */
static bool next_run(struct mr_bitmap *bitmap, const struct bits *bits, const void *map,
		     u64 *start, u64 *end)
{
	const u64 limit = bitmap->array->data_sectors;
	u64 first = find_next_bit_le(map, bits->count, *start >> bits->shift);

	*start = clamp(first << bits->shift, *start, limit);
	*end = min((u64)find_next_zero_bit_le(map, bits->count, first) << bits->shift, limit);
	return *start < *end;
}

bool mr_bitmap_next_stale(struct mr_bitmap *bitmap, u64 *start, u64 *end)
{
	return next_run(bitmap, &bitmap->bits[MR_INTENT], bitmap->stale, start, end);
}

void mr_bitmap_resynced(struct mr_bitmap *bitmap, u64 offset)
{
	const struct bits *bits = &bitmap->bits[MR_INTENT];
	const u64 done = offset < bitmap->array->data_sectors ? offset >> bits->shift : bits->count;

	if (!mr_bitmap_any_stale(bitmap))
		return;
	mutex_lock(&bitmap->lock);
	for (unsigned int n = 0; n < done; n++)
		clear_bit_le(n, bitmap->stale);
	WRITE_ONCE(bitmap->any_stale,
		   find_next_bit_le(bitmap->stale, bits->count, 0) < bits->count);
	mutex_unlock(&bitmap->lock);
}

u64 mr_bitmap_skip_unchanged(struct mr_bitmap *bitmap, struct mr_member *member, u64 filled)
{
	const struct bits *bits = &bitmap->bits[MR_CHANGED];
	u64 start = atomic64_read(&member->cursor), end;

	if (start >= filled)
		return bitmap->array->data_sectors;

	mutex_lock(&bitmap->lock);
	next_run(bitmap, bits, bits->wanted, &start, &end);
	atomic64_set_release(&member->cursor, min(start, filled));
	mutex_unlock(&bitmap->lock);
	return end >= filled ? bitmap->array->data_sectors : end;
}

bool mr_marks_any(struct mr_bitmap *bitmap)
{
	return READ_ONCE(bitmap->map.lost.count);
}

bool mr_marks_find(struct mr_bitmap *bitmap, u64 offset, u32 sectors,
		   struct mr_set marked[MR_MARK_KINDS])
{
	bool any = false;

	mutex_lock(&bitmap->lock);
	for (unsigned int kind = 0; kind < MR_MARK_KINDS; kind++) {
		mr_set_clear(&marked[kind]);
		mr_lost_find(&bitmap->map.lost, kind, offset, offset + sectors, &marked[kind]);
		any |= !mr_set_empty(&marked[kind]);
	}
	mutex_unlock(&bitmap->lock);
	return any;
}

void mr_marks_add(struct mr_bitmap *bitmap, const struct mr_set *members, enum mr_mark_kind kind,
		  u64 offset, u32 sectors)
{
	struct mr_lost *lost = &bitmap->map.lost;
	unsigned int member;

	mutex_lock(&bitmap->lock);
	mr_set_for_each(member, members) {
		/* Marks that only inform must not crowd the others into widening. */
		if (kind == MR_MARK_UNREADABLE && lost->count >= MR_MAX_MARKS / 2)
			break;
		mr_lost_add(lost, member, kind, offset, offset + sectors);
		changed(bitmap);
	}
	mutex_unlock(&bitmap->lock);
}

bool mr_marks_remove(struct mr_bitmap *bitmap, unsigned int member, enum mr_mark_kind kind,
		     u64 offset, u32 sectors)
{
	bool removed;

	mutex_lock(&bitmap->lock);
	removed = mr_lost_remove(&bitmap->map.lost, member, kind, offset, offset + sectors);
	if (kind == MR_MARK_DOUBT)
		mr_lost_trim(&bitmap->map.lost, &bitmap->array->geo);
	changed(bitmap);
	mutex_unlock(&bitmap->lock);
	return removed;
}

u64 mr_marks_sectors(struct mr_bitmap *bitmap)
{
	u64 sectors;

	mutex_lock(&bitmap->lock);
	sectors = mr_lost_sectors(&bitmap->map.lost);
	mutex_unlock(&bitmap->lock);
	return sectors;
}

void mr_marks_copy(struct mr_bitmap *bitmap, struct mr_lost *lost)
{
	mutex_lock(&bitmap->lock);
	*lost = bitmap->map.lost;
	mutex_unlock(&bitmap->lock);
}

/* Only some members may hold this map, so no bit counts as durable until it is written. */
void mr_bitmap_adopt(struct mr_bitmap *bitmap, const struct mr_map *map, const u8 *next_slot)
{
	const struct bits *intent = &bitmap->bits[MR_INTENT];

	mutex_lock(&bitmap->lock);
	bitmap->map = *map;
	memcpy(bitmap->next_slot, next_slot, bitmap->array->geo.members);
	memcpy(bitmap->stale, map->intent, sizeof(bitmap->stale));
	bitmap->any_stale = find_next_bit_le(bitmap->stale, intent->count, 0) < intent->count;
	for (struct bits *bits = bitmap->bits; bits < bitmap->bits + MR_BITMAPS; bits++)
		memset(bits->durable, 0, bytes_of(bits));
	bitmap->written_version = bitmap->version;
	mutex_unlock(&bitmap->lock);
}

static void init_bits(struct mr_bitmap *bitmap, enum mr_bit which, unsigned int shift, void *wanted)
{
	struct bits *bits = &bitmap->bits[which];

	bits->shift = shift;
	bits->count = mr_regions(&bitmap->array->fixed, shift);
	bits->wanted = wanted;
}

struct mr_bitmap *mr_bitmap_create(struct mr_array *array)
{
	struct mr_bitmap *bitmap = mr_alloc(sizeof(*bitmap));

	if (!bitmap)
		return NULL;
	bitmap->array = array;
	mutex_init(&bitmap->lock);
	init_bits(bitmap, MR_INTENT, array->fixed.intent_shift, bitmap->map.intent);
	init_bits(bitmap, MR_CHANGED, array->fixed.region_shift, bitmap->map.changed);

	bitmap->region = mr_alloc(bitmap->bits[MR_CHANGED].count * sizeof(*bitmap->region));
	bitmap->block[0] = mr_alloc(MR_SLOT_BYTES);
	bitmap->block[1] = mr_alloc(MR_SLOT_BYTES);
	if (!bitmap->region || !bitmap->block[0] || !bitmap->block[1]) {
		mr_bitmap_destroy(bitmap);
		return NULL;
	}
	return bitmap;
}

void mr_bitmap_destroy(struct mr_bitmap *bitmap)
{
	if (!bitmap)
		return;
	mr_free(bitmap->block[0]);
	mr_free(bitmap->block[1]);
	mr_free(bitmap->region);
	mr_free(bitmap);
}
