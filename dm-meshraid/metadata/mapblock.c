// SPDX-License-Identifier: GPL-2.0-only
#include "member/io.h"
#include "metadata/mapblock.h"

void mr_mapblock_touch(struct mr_mapblock *block)
{
	lockdep_assert_held(&block->lock);
	WRITE_ONCE(block->version, block->version + 1);
}

bool mr_mapblock_set(struct mr_mapblock *block, enum mr_bitmap which, u64 offset, u32 sectors)
{
	struct mr_bits *bits = &block->bits[which];
	bool durable = true;

	mr_for_each_region(n, bits->shift, offset, sectors) {
		if (test_bit_le(n, bits->durable))
			continue;
		mutex_lock(&block->lock);
		if (!__test_and_set_bit_le(n, bits->wanted))
			mr_mapblock_touch(block);
		durable &= test_bit_le(n, bits->durable);
		mutex_unlock(&block->lock);
	}
	return durable;
}

unsigned long mr_mapblock_version(struct mr_mapblock *block)
{
	return READ_ONCE(block->version);
}

bool mr_mapblock_durable(struct mr_mapblock *block, unsigned long version)
{
	return !time_before(READ_ONCE(block->written_version), version);
}

bool mr_mapblock_dirty(struct mr_mapblock *block)
{
	return !mr_mapblock_durable(block, mr_mapblock_version(block));
}

/* Like a superblock, the map goes to the slot that does not hold the member's newer copy. */
void mr_mapblock_write(struct mr_mapblock *block)
{
	struct mr_member *member;
	struct mr_group group;
	struct blk_plug plug;
	unsigned long version;
	u32 sectors = 0;

	mutex_lock(&block->lock);
	version = block->version;
	block->map.sequence++;
	for (unsigned int slot = 0; slot < 2; slot++)
		if (memchr(block->next_slot, slot, block->spec->geo.members))
			sectors = mr_map_encode(block->super, &block->map, slot,
						block->encoded[slot]);
	for (struct mr_bits *bits = block->bits; bits < block->bits + MR_BITMAPS; bits++)
		memcpy(bits->writing, bits->wanted, mr_bits_bytes(bits));
	mutex_unlock(&block->lock);

	mr_group_begin(&group);
	blk_start_plug(&plug);
	mr_for_each_member(member, block->members) {
		unsigned int slot = block->next_slot[member->index];

		mr_io(member, &group, MR_METADATA_WRITE, mr_map_sector(slot), sectors,
		      block->encoded[slot]);
		block->next_slot[member->index] = !slot;
	}
	blk_finish_plug(&plug);
	mr_group_wait(&group);

	mutex_lock(&block->lock);
	for (struct mr_bits *bits = block->bits; bits < block->bits + MR_BITMAPS; bits++)
		memcpy(bits->durable, bits->writing, mr_bits_bytes(bits));
	WRITE_ONCE(block->written_version, version);
	mutex_unlock(&block->lock);
}

/* Only some members may hold this map, so no bit counts as durable until it is written. */
void mr_mapblock_adopt(struct mr_mapblock *block, const struct mr_map *map, const u8 *next_slot)
{
	mutex_lock(&block->lock);
	block->map = *map;
	memcpy(block->next_slot, next_slot, block->spec->geo.members);
	for (struct mr_bits *bits = block->bits; bits < block->bits + MR_BITMAPS; bits++)
		memset(bits->durable, 0, mr_bits_bytes(bits));
	block->written_version = block->version;
	mutex_unlock(&block->lock);
}

struct mr_mapblock *mr_mapblock_create(const struct mr_spec *spec, struct mr_members *members,
				       const struct mr_super *super)
{
	struct mr_mapblock *block = mr_alloc(sizeof(*block));

	if (!block)
		return NULL;
	block->spec = spec;
	block->members = members;
	block->super = super;
	mutex_init(&block->lock);
	mr_bits_init(&block->bits[MR_INTENT], spec, spec->fixed.intent_shift, block->map.intent);
	mr_bits_init(&block->bits[MR_CHANGED], spec, spec->fixed.region_shift, block->map.changed);

	block->encoded[0] = mr_alloc(MR_SLOT_BYTES);
	block->encoded[1] = mr_alloc(MR_SLOT_BYTES);
	if (!block->encoded[0] || !block->encoded[1]) {
		mr_mapblock_destroy(block);
		return NULL;
	}
	return block;
}

void mr_mapblock_destroy(struct mr_mapblock *block)
{
	if (!block)
		return;
	mr_free(block->encoded[0]);
	mr_free(block->encoded[1]);
	mr_free(block);
}
