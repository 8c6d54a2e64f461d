// SPDX-License-Identifier: GPL-2.0-only
/*
 * A write always goes to the slot that does not hold the member's newer copy, so
 * one that is torn leaves the member where it was. core/survey.c gives the rules
 * for generations.
 */
#include <linux/ktime.h>
#include <linux/random.h>

#include "member/heir.h"
#include "member/io.h"
#include "metadata/superblock.h"

struct copy {
	void *block;		/* its first write unit; the rest is the same on all members */
	u64 generation;
	unsigned int next_slot;
	bool level;		/* it has this generation, and both slots are sound */
};

struct meshr_superblock {
	const struct meshr_spec *spec;
	struct meshr_members *members;
	struct meshr_claim *claim;
	struct meshr_super *super;
	void *encoded;
	struct copy copy[];		/* by disk */
};

/* What a superblock is to say of the disk that gets it. An heir's is always a promise. */
enum role {
	MEMBER,
	SPARE,
	PROMISED,
};

static struct copy *copy_of(struct meshr_superblock *superblock, const struct meshr_member *member)
{
	return &superblock->copy[member - superblock->members->member];
}

struct meshr_super *meshr_super(struct meshr_superblock *superblock)
{
	return superblock->super;
}

void meshr_superblock_adopt(struct meshr_superblock *superblock, const struct meshr_super *super,
			    const struct meshr_probe *probes)
{
	memcpy(superblock->super, super, meshr_super_size(super->members));
	for (unsigned int i = 0; i < super->members + superblock->members->heirs; i++) {
		const struct meshr_super *own = probes[i].super;
		struct copy *copy = &superblock->copy[i];

		copy->generation = probes[i].standing == MESHR_CURRENT ? own->generation :
				   super->generation - !!super->generation;
		copy->next_slot = probes[i].next_slot;
		copy->level = own && own->generation == super->generation &&
			      own->token == super->token && !own->promise && !probes[i].one_copy;
	}
}

/*
 * An abandoned write may still be reading the block. It may also find the shared rest
 * changed, and is then no worse than a torn one.
 */
static void write_copy(struct meshr_superblock *superblock, struct meshr_member *member,
		       struct meshr_group *group, unsigned int index, u32 sectors)
{
	const struct copy *copy = copy_of(superblock, member);
	const u32 unit = superblock->spec->fixed.unit;
	struct meshr_transfer transfer = {
		member, group, MESHR_METADATA_WRITE, meshr_super_sector(copy->next_slot), 2
	};

	if (!READ_ONCE(member->faulty)) {
		memcpy(copy->block, superblock->encoded, unit * MESHR_SECTOR);
		meshr_super_readdress(copy->block, index, copy->next_slot);
	}
	meshr_transfer_add(&transfer, copy->block, unit);
	if (sectors > unit)
		meshr_transfer_add(&transfer, superblock->encoded + unit * MESHR_SECTOR,
				   sectors - unit);
	meshr_transfer_end(&transfer);
}

static void note_written(struct meshr_superblock *superblock, struct copy *copy)
{
	copy->generation = superblock->super->generation;
	copy->next_slot = !copy->next_slot;
	copy->level = true;
}

static void write_copies(struct meshr_superblock *superblock, const struct meshr_set *members,
			 enum role role, bool heirs)
{
	struct mutex *lock = meshr_claim_superblock_lock(superblock->claim);
	const u32 sectors = meshr_super_sectors(superblock->super);
	struct meshr_member *heir;
	struct meshr_group group;
	unsigned int i;

	meshr_super_encode(superblock->super, 0, superblock->encoded);

	mutex_lock(lock);
	meshr_claim_reach(superblock->claim, superblock->super->uuid,
			  superblock->super->generation);
	meshr_group_begin(&group);
	meshr_set_for_each(i, members)
		write_copy(superblock, &superblock->members->member[i], &group,
			   role == SPARE ? MESHR_SPARE : role == PROMISED ? MESHR_PROMISED + i : i,
			   sectors);
	meshr_for_each_heir(heir, superblock->members) {
		if (heirs) {
			write_copy(superblock, heir, &group, MESHR_PROMISED + heir->index, sectors);
			note_written(superblock, copy_of(superblock, heir));
		}
	}
	meshr_group_wait(&group);
	mutex_unlock(lock);

	meshr_set_for_each(i, members)
		if (!group.any_failed || !meshr_set_has(&group.failed, i))
			note_written(superblock, &superblock->copy[i]);
}

void meshr_superblock_level(struct meshr_superblock *superblock, const struct meshr_set *members)
{
	struct meshr_set behind = {};
	unsigned int i;

	meshr_set_for_each(i, members)
		if (!superblock->copy[i].level ||
		    superblock->copy[i].generation != superblock->super->generation)
			meshr_set_add(&behind, i);
	if (!meshr_set_empty(&behind) && superblock->super->generation)
		write_copies(superblock, &behind, MEMBER, false);
}

/* The higher generation of two slots counts, and a diverged member's may beat ours: write both. */
static void write_both(struct meshr_superblock *superblock, const struct meshr_set *members,
		       enum role role, bool heirs)
{
	for (unsigned int slot = 0; slot < 2; slot++)
		write_copies(superblock, members, role, heirs);
}

void meshr_superblock_make_spares(struct meshr_superblock *superblock,
				  const struct meshr_set *members)
{
	write_both(superblock, members, SPARE, false);
}

void meshr_superblock_promise(struct meshr_superblock *superblock, const struct meshr_set *members)
{
	write_both(superblock, members, PROMISED, false);
}

void meshr_superblock_promise_heirs(struct meshr_superblock *superblock)
{
	const struct meshr_set none = {};

	if (meshr_any_heir(superblock->members))
		write_both(superblock, &none, PROMISED, true);
}

void meshr_superblock_swap(struct meshr_superblock *superblock, const struct meshr_member *heir)
{
	swap(superblock->copy[heir->index], *copy_of(superblock, heir));
}

void meshr_superblock_write(struct meshr_superblock *superblock)
{
	struct meshr_super *super = superblock->super;

	super->generation++;
	super->token = get_random_u64();
	super->updated = ktime_get_real_seconds();
	write_copies(superblock, &superblock->spec->geo.all, MEMBER, true);
}

u64 meshr_superblock_held(struct meshr_superblock *superblock, unsigned int member)
{
	return superblock->copy[member].generation;
}

struct meshr_superblock *meshr_superblock_create(const struct meshr_spec *spec,
						 struct meshr_members *members,
						 struct meshr_claim *claim)
{
	const unsigned int count = spec->geo.members, disks = count + members->heirs;
	struct meshr_superblock *superblock = meshr_alloc(struct_size(superblock, copy, disks));

	if (!superblock)
		return NULL;
	superblock->spec = spec;
	superblock->members = members;
	superblock->claim = claim;
	superblock->super = meshr_alloc(meshr_super_size(count));
	if (!superblock->super)
		goto fail;
	superblock->super->fixed = spec->fixed;
	superblock->super->members = count;

	superblock->encoded = meshr_alloc(meshr_super_room(superblock->super) * MESHR_SECTOR);
	if (!superblock->encoded)
		goto fail;
	for (unsigned int i = 0; i < disks; i++) {
		superblock->copy[i].block = meshr_alloc(spec->fixed.unit * MESHR_SECTOR);
		if (!superblock->copy[i].block)
			goto fail;
	}
	return superblock;
fail:
	meshr_superblock_destroy(superblock);
	return NULL;
}

void meshr_superblock_destroy(struct meshr_superblock *superblock)
{
	if (!superblock)
		return;
	for (unsigned int i = 0; i < superblock->members->count + superblock->members->heirs; i++)
		meshr_free(superblock->copy[i].block);
	meshr_free(superblock->encoded);
	meshr_free(superblock->super);
	meshr_free(superblock);
}
