// SPDX-License-Identifier: GPL-2.0-only
#include "metadata/changed.h"

struct meshr_changed {
	const struct meshr_spec *spec;
	struct meshr_mapblock *block;
	struct meshr_bits *bits;	/* in @block */
	struct meshr_holds *holds;
	struct meshr_intent *intent;
};

bool meshr_changed_set(struct meshr_changed *changed, u64 offset, u32 sectors)
{
	return meshr_mapblock_set(changed->block, MESHR_CHANGED, offset, sectors);
}

void meshr_changed_sweep(struct meshr_changed *changed, unsigned long epoch)
{
	mutex_lock(&changed->block->lock);
	if (meshr_bits_sweep(changed->bits, changed->holds, epoch, NULL))
		meshr_mapblock_touch(changed->block);
	mutex_unlock(&changed->block->lock);
}

void meshr_changed_member_left(struct meshr_changed *changed, struct meshr_member *member)
{
	const unsigned long flushed = READ_ONCE(member->flushed);
	struct meshr_bits *bits = changed->bits;

	mutex_lock(&changed->block->lock);
	for (unsigned int n = 0; n < bits->count; n++) {
		if (!meshr_holds_written_since(changed->holds, n, flushed) &&
		    !meshr_intent_stale(changed->intent, (u64)n << bits->shift))
			continue;
		if (!__test_and_set_bit_le(n, bits->wanted))
			meshr_mapblock_touch(changed->block);
	}
	mutex_unlock(&changed->block->lock);
}

bool meshr_changed_next(struct meshr_changed *changed, u64 limit, u64 *start, u64 *end)
{
	return *start < limit &&
	       meshr_bits_next_run(changed->bits, changed->bits->wanted, limit, start, end);
}

u64 meshr_changed_skip(struct meshr_changed *changed, struct meshr_member *member, u64 filled)
{
	const u64 limit = changed->spec->data_sectors;
	const u64 cursor = atomic64_read(&member->cursor);
	const unsigned int shift = changed->bits->shift;
	u64 start = cursor, end;

	if (start >= filled)
		return limit;

	mutex_lock(&changed->block->lock);
	meshr_bits_next_run(changed->bits, changed->bits->wanted, limit, &start, &end);
	for (u64 n = cursor >> shift; max(cursor, n << shift) < min(start, filled); n++) {
		if (meshr_holds_held(changed->holds, n)) {
			start = max(cursor, n << shift);
			end = start;
		}
	}
	atomic64_set_release(&member->cursor, min(start, filled));
	mutex_unlock(&changed->block->lock);
	return end >= filled ? limit : end;
}

void meshr_changed_fence(struct meshr_changed *changed)
{
	mutex_lock(&changed->block->lock);
	mutex_unlock(&changed->block->lock);
}

struct meshr_changed *meshr_changed_create(const struct meshr_spec *spec,
					   struct meshr_mapblock *block, struct meshr_holds *holds,
					   struct meshr_intent *intent)
{
	struct meshr_changed *changed = meshr_alloc(sizeof(*changed));

	if (changed)
		*changed = (struct meshr_changed){
			spec, block, &block->bits[MESHR_CHANGED], holds, intent
		};
	return changed;
}
