// SPDX-License-Identifier: GPL-2.0-only
/*
 * A newcomer is not read until the superblocks list it, and by then it must hold
 * nothing that could mislead a later start.
 */
#include <linux/uuid.h>

#include "target/admit.h"

void meshr_set_members(struct meshr_array *array, const struct meshr_set *live)
{
	struct meshr_set faulty = array->spec.geo.all, recovering = {};
	unsigned int i;

	meshr_set_subtract(&faulty, live);
	meshr_set_for_each(i, live)
		if (meshr_super(array->superblock)->entry[i].state != MESHR_IN_SYNC)
			meshr_set_add(&recovering, i);
	meshr_rebuild_reset(array->rebuild, meshr_super(array->superblock));
	meshr_members_reset(array->members, &faulty, &recovering);
}

void meshr_add_members(struct meshr_array *array, const struct meshr_set *more)
{
	struct meshr_set live = array->spec.geo.all, faulty, recovering;

	meshr_members_snapshot(array->members, &faulty, &recovering);
	meshr_set_subtract(&live, &faulty);
	meshr_set_or(&live, more);
	meshr_set_members(array, &live);
}

static void forget_old_disk(struct meshr_array *array, unsigned int slot)
{
	for (unsigned int counter = 0; counter < MESHR_COUNTERS; counter++)
		atomic_set(&array->members->member[slot].errors[counter], 0);
	meshr_notebook_untag(array->notebook, slot);
}

void meshr_inherit(struct meshr_array *array, unsigned int slot)
{
	struct meshr_entry *entry = &meshr_super(array->superblock)->entry[slot];

	memcpy(entry->uuid, entry->heir.uuid, MESHR_UUID_BYTES);
	entry->filled = min(entry->filled, entry->heir.progress);
	memset(&entry->heir, 0, sizeof(entry->heir));
	forget_old_disk(array, slot);
}

static void admit_member(struct meshr_array *array, const struct meshr_identity *identity,
			 unsigned int i, bool inherited)
{
	struct meshr_super *super = meshr_super(array->superblock);
	struct meshr_entry *entry = &super->entry[i];

	if (inherited) {
		meshr_inherit(array, i);
	} else if (meshr_set_has(&identity->joining, i)) {
		generate_random_uuid(entry->uuid);
		entry->filled = 0;
		forget_old_disk(array, i);
	} else {
		entry->filled = meshr_stale_filled(super, identity->probe[i].super);
	}
	if (!entry->filled)
		meshr_notebook_forget(array->notebook, i);
	entry->state = MESHR_RECOVERING;
	entry->progress = 0;
	meshr_info(array, "member %u (%s) %s", i, array->members->member[i].label,
		   !entry->filled ? "is rebuilt in full" :
		   inherited ? "has taken the slot, and is rebuilt from where it was" :
		   "has returned, and catches up");
}

void meshr_admit(struct meshr_array *array, const struct meshr_identity *identity,
		 const struct meshr_set *inherited)
{
	const struct meshr_super *super = meshr_super(array->superblock);
	struct meshr_set newcomers = *inherited, intact = {};
	const struct meshr_set none = {};
	unsigned int i;

	meshr_set_or(&newcomers, &identity->returning);
	meshr_set_or(&newcomers, &identity->joining);
	meshr_add_members(array, &newcomers);

	/* With this generation, an interrupted admission does not make it look like a copy. */
	meshr_set_for_each(i, &identity->returning)
		if (meshr_stale_filled(super, identity->probe[i].super) == super->entry[i].filled &&
		    super->entry[i].filled)
			meshr_set_add(&intact, i);
	meshr_superblock_level(array->superblock, &intact);

	/* A blank member needs a superblock before its first MiB stops being blank. */
	meshr_superblock_make_spares(array->superblock, &identity->joining);

	/* A newcomer may hold a map that outnumbers ours. The commit writes the other slot. */
	meshr_mapblock_write(array->block);

	/* The commit also gives it the used map's root. */
	meshr_publish_pages(array->publisher, &newcomers, false);

	meshr_set_for_each(i, &newcomers)
		if (!READ_ONCE(array->members->member[i].faulty))
			admit_member(array, identity, i, meshr_set_has(inherited, i));
	meshr_add_members(array, &none);
}
