// SPDX-License-Identifier: GPL-2.0-only
/*
 * A write always goes to the slot that does not hold the member's newer copy, so
 * one that is torn leaves the member where it was. core/survey.c gives the rules
 * for generations.
 */
#include <linux/ktime.h>
#include <linux/random.h>

#include "member/io.h"
#include "metadata/superblock.h"

struct copy {
	void *block;
	u64 generation;
	unsigned int next_slot;
	bool level;		/* it has this generation, and both slots are sound */
};

struct mr_superblock {
	const struct mr_spec *spec;
	struct mr_members *members;
	struct mr_claim *claim;
	struct mr_super *super;
	void *encoded;
	struct copy copy[];
};

struct mr_super *mr_super(struct mr_superblock *superblock)
{
	return superblock->super;
}

void mr_superblock_adopt(struct mr_superblock *superblock, const struct mr_super *super,
			 const struct mr_probe *probes)
{
	memcpy(superblock->super, super, mr_super_size(super->members));
	for (unsigned int i = 0; i < super->members; i++) {
		const struct mr_super *own = probes[i].super;
		struct copy *copy = &superblock->copy[i];

		copy->generation = probes[i].standing == MR_CURRENT ? own->generation :
				   super->generation - !!super->generation;
		copy->next_slot = probes[i].next_slot;
		copy->level = own && own->generation == super->generation &&
			      own->token == super->token && !probes[i].one_copy;
	}
}

static void write_copies(struct mr_superblock *superblock, const struct mr_set *members,
			 bool spares)
{
	struct mutex *lock = mr_claim_superblock_lock(superblock->claim);
	const u32 sectors = mr_super_sectors(superblock->super);
	struct mr_group group;
	unsigned int i;

	mr_super_encode(superblock->super, 0, superblock->encoded);

	mutex_lock(lock);
	mr_claim_reach(superblock->claim, superblock->super->uuid, superblock->super->generation);
	mr_group_begin(&group);
	mr_set_for_each(i, members) {
		struct mr_member *member = &superblock->members->member[i];
		struct copy *copy = &superblock->copy[i];

		/* An abandoned write may still be reading the block. */
		if (!READ_ONCE(member->faulty)) {
			memcpy(copy->block, superblock->encoded, sectors * MR_SECTOR);
			mr_super_readdress(copy->block, spares ? MR_SPARE : i, copy->next_slot);
		}
		mr_io(member, &group, MR_METADATA_WRITE, mr_super_sector(copy->next_slot), sectors,
		      copy->block);
	}
	mr_group_wait(&group);
	mutex_unlock(lock);

	mr_set_for_each(i, members) {
		struct copy *copy = &superblock->copy[i];

		if (group.any_failed && mr_set_has(&group.failed, i))
			continue;
		copy->generation = superblock->super->generation;
		copy->next_slot = !copy->next_slot;
		copy->level = true;
	}
}

void mr_superblock_level(struct mr_superblock *superblock, const struct mr_set *members)
{
	struct mr_set behind = {};
	unsigned int i;

	mr_set_for_each(i, members)
		if (!superblock->copy[i].level ||
		    superblock->copy[i].generation != superblock->super->generation)
			mr_set_add(&behind, i);
	if (!mr_set_empty(&behind) && superblock->super->generation)
		write_copies(superblock, &behind, false);
}

/* The higher generation of two slots counts, and a diverged member's may beat ours: write both. */
void mr_superblock_make_spares(struct mr_superblock *superblock, const struct mr_set *members)
{
	for (unsigned int slot = 0; slot < 2; slot++)
		write_copies(superblock, members, true);
}

void mr_superblock_write(struct mr_superblock *superblock)
{
	struct mr_super *super = superblock->super;

	super->generation++;
	super->token = get_random_u64();
	super->updated = ktime_get_real_seconds();
	write_copies(superblock, &superblock->spec->geo.all, false);
}

u64 mr_superblock_held(struct mr_superblock *superblock, unsigned int member)
{
	return superblock->copy[member].generation;
}

struct mr_superblock *mr_superblock_create(const struct mr_spec *spec, struct mr_members *members,
					   struct mr_claim *claim)
{
	const unsigned int count = spec->geo.members;
	struct mr_superblock *superblock = mr_alloc(struct_size(superblock, copy, count));
	size_t bytes;

	if (!superblock)
		return NULL;
	superblock->spec = spec;
	superblock->members = members;
	superblock->claim = claim;
	superblock->super = mr_alloc(mr_super_size(count));
	if (!superblock->super)
		goto fail;
	superblock->super->fixed = spec->fixed;
	superblock->super->members = count;
	bytes = mr_super_sectors(superblock->super) * MR_SECTOR;

	superblock->encoded = mr_alloc(bytes);
	if (!superblock->encoded)
		goto fail;
	for (unsigned int i = 0; i < count; i++) {
		superblock->copy[i].block = mr_alloc(bytes);
		if (!superblock->copy[i].block)
			goto fail;
	}
	return superblock;
fail:
	mr_superblock_destroy(superblock);
	return NULL;
}

void mr_superblock_destroy(struct mr_superblock *superblock)
{
	if (!superblock)
		return;
	for (unsigned int i = 0; i < superblock->spec->geo.members; i++)
		mr_free(superblock->copy[i].block);
	mr_free(superblock->encoded);
	mr_free(superblock->super);
	mr_free(superblock);
}
