// SPDX-License-Identifier: GPL-2.0-only
#include "member/io.h"
#include "metadata/mapblock.h"

void meshr_mapblock_touch(struct meshr_mapblock *block)
{
	lockdep_assert_held(&block->lock);
	WRITE_ONCE(block->version, block->version + 1);
}

bool meshr_mapblock_set(struct meshr_mapblock *block, enum meshr_bitmap which, u64 offset,
			u32 sectors)
{
	struct meshr_bits *bits = &block->bits[which];
	bool durable = true;

	meshr_for_each_region(n, bits->shift, offset, sectors) {
		if (test_bit_le(n, bits->durable))
			continue;
		mutex_lock(&block->lock);
		if (!__test_and_set_bit_le(n, bits->wanted))
			meshr_mapblock_touch(block);
		durable &= test_bit_le(n, bits->durable);
		mutex_unlock(&block->lock);
	}
	return durable;
}

unsigned long meshr_mapblock_version(struct meshr_mapblock *block)
{
	return READ_ONCE(block->version);
}

bool meshr_mapblock_durable(struct meshr_mapblock *block, unsigned long version)
{
	return !time_before(READ_ONCE(block->written_version), version);
}

bool meshr_mapblock_dirty(struct meshr_mapblock *block)
{
	return !meshr_mapblock_durable(block, meshr_mapblock_version(block));
}

/* Like a superblock, the map goes to the slot that does not hold the member's newer copy. */
void meshr_mapblock_write(struct meshr_mapblock *block)
{
	struct meshr_member *member;
	struct meshr_group group;
	struct blk_plug plug;
	unsigned long version;
	u32 sectors = 0;

	mutex_lock(&block->lock);
	version = block->version;
	block->map.sequence++;
	for (unsigned int slot = 0; slot < 2; slot++)
		if (memchr(block->next_slot, slot, block->spec->geo.members))
			sectors = meshr_map_encode(block->super, &block->map, slot,
						   block->encoded[slot]);
	for (struct meshr_bits *bits = block->bits; bits < block->bits + MESHR_BITMAPS; bits++)
		memcpy(bits->writing, bits->wanted, meshr_bits_bytes(bits));
	mutex_unlock(&block->lock);

	meshr_group_begin(&group);
	blk_start_plug(&plug);
	meshr_for_each_member(member, block->members) {
		unsigned int slot = block->next_slot[member->index];

		meshr_io(member, &group, MESHR_METADATA_WRITE, meshr_map_sector(slot), sectors,
			 block->encoded[slot]);
		block->next_slot[member->index] = !slot;
	}
	blk_finish_plug(&plug);
	meshr_group_wait(&group);

	mutex_lock(&block->lock);
	for (struct meshr_bits *bits = block->bits; bits < block->bits + MESHR_BITMAPS; bits++)
		memcpy(bits->durable, bits->writing, meshr_bits_bytes(bits));
	WRITE_ONCE(block->written_version, version);
	mutex_unlock(&block->lock);
}

/* Only some members may hold this map, so no bit counts as durable until it is written. */
void meshr_mapblock_adopt(struct meshr_mapblock *block, const struct meshr_map *map,
			  const u8 *next_slot)
{
	mutex_lock(&block->lock);
	block->map = *map;
	memcpy(block->next_slot, next_slot, block->spec->geo.members);
	for (struct meshr_bits *bits = block->bits; bits < block->bits + MESHR_BITMAPS; bits++)
		memset(bits->durable, 0, meshr_bits_bytes(bits));
	block->written_version = block->version;
	mutex_unlock(&block->lock);
}

struct meshr_mapblock *meshr_mapblock_create(const struct meshr_spec *spec,
					     struct meshr_members *members,
					     const struct meshr_super *super)
{
	struct meshr_mapblock *block = meshr_alloc(sizeof(*block));

	if (!block)
		return NULL;
	block->spec = spec;
	block->members = members;
	block->super = super;
	mutex_init(&block->lock);
	meshr_bits_init(&block->bits[MESHR_INTENT], spec, spec->fixed.intent_shift,
			block->map.intent);
	meshr_bits_init(&block->bits[MESHR_CHANGED], spec, spec->fixed.region_shift,
			block->map.changed);

	block->encoded[0] = meshr_alloc(MESHR_SLOT_BYTES);
	block->encoded[1] = meshr_alloc(MESHR_SLOT_BYTES);
	if (!block->encoded[0] || !block->encoded[1]) {
		meshr_mapblock_destroy(block);
		return NULL;
	}
	return block;
}

void meshr_mapblock_destroy(struct meshr_mapblock *block)
{
	if (!block)
		return;
	meshr_free(block->encoded[0]);
	meshr_free(block->encoded[1]);
	meshr_free(block);
}
