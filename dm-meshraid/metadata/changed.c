// SPDX-License-Identifier: GPL-2.0-only
#include "metadata/changed.h"

struct mr_changed {
	const struct mr_spec *spec;
	struct mr_mapblock *block;
	struct mr_bits *bits;		/* in @block */
	struct mr_holds *holds;
	struct mr_intent *intent;
};

bool mr_changed_set(struct mr_changed *changed, u64 offset, u32 sectors)
{
	return mr_mapblock_set(changed->block, MR_CHANGED, offset, sectors);
}

void mr_changed_sweep(struct mr_changed *changed, unsigned long epoch)
{
	mutex_lock(&changed->block->lock);
	if (mr_bits_sweep(changed->bits, changed->holds, epoch, NULL))
		mr_mapblock_touch(changed->block);
	mutex_unlock(&changed->block->lock);
}

void mr_changed_member_left(struct mr_changed *changed, struct mr_member *member)
{
	const unsigned long flushed = READ_ONCE(member->flushed);
	struct mr_bits *bits = changed->bits;

	mutex_lock(&changed->block->lock);
	for (unsigned int n = 0; n < bits->count; n++) {
		if (!mr_holds_written_since(changed->holds, n, flushed) &&
		    !mr_intent_stale(changed->intent, (u64)n << bits->shift))
			continue;
		if (!__test_and_set_bit_le(n, bits->wanted))
			mr_mapblock_touch(changed->block);
	}
	mutex_unlock(&changed->block->lock);
}

u64 mr_changed_skip(struct mr_changed *changed, struct mr_member *member, u64 filled)
{
	const u64 limit = changed->spec->data_sectors;
	const u64 cursor = atomic64_read(&member->cursor);
	const unsigned int shift = changed->bits->shift;
	u64 start = cursor, end;

	if (start >= filled)
		return limit;

	mutex_lock(&changed->block->lock);
	mr_bits_next_run(changed->bits, changed->bits->wanted, limit, &start, &end);
	for (u64 n = cursor >> shift; max(cursor, n << shift) < min(start, filled); n++) {
		if (mr_holds_held(changed->holds, n)) {
			start = max(cursor, n << shift);
			end = start;
		}
	}
	atomic64_set_release(&member->cursor, min(start, filled));
	mutex_unlock(&changed->block->lock);
	return end >= filled ? limit : end;
}

void mr_changed_fence(struct mr_changed *changed)
{
	mutex_lock(&changed->block->lock);
	mutex_unlock(&changed->block->lock);
}

struct mr_changed *mr_changed_create(const struct mr_spec *spec, struct mr_mapblock *block,
				     struct mr_holds *holds, struct mr_intent *intent)
{
	struct mr_changed *changed = mr_alloc(sizeof(*changed));

	if (changed)
		*changed = (struct mr_changed){
			spec, block, &block->bits[MR_CHANGED], holds, intent
		};
	return changed;
}
