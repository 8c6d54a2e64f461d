// SPDX-License-Identifier: GPL-2.0-only
/*
 * Below its progress, an heir that the superblocks list holds what its member does, maps and
 * annex included. It has a promise of the slot. So once it is filled, a commit that lists its
 * UUID there is all that it takes, and the slot is in sync before and after.
 *
 * It gets no more writes once its member has failed. It then lacks what the member lacks, which
 * the changed bitmap knows, and what lies above its progress.
 */
#include <linux/uuid.h>

#include "member/heir.h"
#include "member/io.h"
#include "target/admit.h"
#include "target/succession.h"

/* Why @heir may not be written, or NULL. */
static const char *objection(const struct meshr_identity *identity, const struct meshr_member *heir)
{
	const struct meshr_probe *probe = meshr_probe_of(identity, heir);
	const struct meshr_super *super = identity->super, *own = probe->super;

	if (identity->format)
		return "cannot be filled before the array is formatted; take that option out";
	if (probe->standing == MESHR_BLANK)
		return NULL;
	if (!own || own->incompatible || memcmp(own->uuid, super->uuid, MESHR_UUID_BYTES))
		return "is neither blank nor a spare of this array; wipe it if its content is of no use";
	if (meshr_own_slot(own) == heir->index && meshr_is_heir(super, own))
		return NULL;
	if (own->index != MESHR_SPARE || meshr_holds_slot(super, own))
		return "is or was a member of this array; wipe it if its content is of no use";
	return NULL;
}

/* At a resume it is too late to refuse, and the array does without the heir. */
int meshr_succession_check(struct meshr_array *array, struct meshr_identity *identity)
{
	struct meshr_member *heir;

	meshr_for_each_heir(heir, array->members) {
		const char *why;

		if (heir->released || !array->spec.writable ||
		    meshr_probe_of(identity, heir)->standing <= MESHR_UNREADABLE)
			continue;
		why = objection(identity, heir);
		if (!why)
			meshr_set_add(&identity->heirs, heir->index);
		else if (!array->loaded)
			return meshr_refuse(array, EINVAL, "the new disk for member %u (%s) %s",
					    heir->index, heir->label, why);
	}
	return 0;
}

static bool goes_on(const struct meshr_identity *identity, const struct meshr_member *heir)
{
	const struct meshr_super *own = meshr_probe_of(identity, heir)->super;

	return meshr_set_has(&identity->heirs, heir->index) && own &&
	       meshr_own_slot(own) == heir->index && meshr_is_heir(identity->super, own);
}

void meshr_succession_adopt(struct meshr_array *array, const struct meshr_identity *identity)
{
	struct meshr_member *heir;

	meshr_for_each_heir(heir, array->members) {
		const u64 progress = identity->super->entry[heir->index].heir.progress;

		if (goes_on(identity, heir))
			meshr_heir_use(heir, round_down(progress, meshr_band_width(&array->spec)));
		else
			meshr_heir_leave(heir);
	}
}

static void rewind_to(struct meshr_array *array, struct meshr_member *heir, u64 offset)
{
	if (heir && offset < atomic64_read(&heir->cursor))
		atomic64_set(&heir->cursor, round_down(offset, meshr_band_width(&array->spec)));
}

/* The replay goes to both disks. A resync mends only the member, and so does a unit's finding. */
void meshr_succession_rewind(struct meshr_array *array)
{
	const struct meshr_replay *replay = &array->overlay;
	struct meshr_member *heir;

	meshr_for_each_heir(heir, array->members)
		rewind_to(array, heir, meshr_intent_any_stale(array->intent) ? 0 :
				       meshr_super(array->superblock)->synced);
	for (const struct meshr_logged *unit = replay->logged; unit < replay->logged + replay->count;
	     unit++)
		if (unit->at == MESHR_IN_PLACE)
			rewind_to(array, array->members->member[unit->member].heir, unit->offset);
}

/* The commit gives it the map and the root. */
static bool enrol(struct meshr_array *array, const struct meshr_identity *identity)
{
	struct meshr_super *super = meshr_super(array->superblock);
	struct meshr_member *member, *heir;
	struct meshr_set members = {};

	/* A superblock has room for the heirs of only one table. */
	meshr_for_each_member(member, array->members)
		if (!meshr_heir(member))
			memset(&super->entry[member->index].heir, 0, sizeof(struct meshr_heir_entry));
	meshr_for_each_heir(heir, array->members) {
		struct meshr_heir_entry *entry = &super->entry[heir->index].heir;

		if (!meshr_set_has(&identity->heirs, heir->index) || goes_on(identity, heir))
			continue;
		generate_random_uuid(entry->uuid);
		entry->progress = 0;
		meshr_heir_use(heir, 0);
		meshr_set_add(&members, heir->index);
		meshr_info(array, "member %u (%s) is copied to %s", heir->index,
			   meshr_incumbent(heir)->label, heir->label);
	}
	if (meshr_set_empty(&members))
		return false;
	meshr_superblock_promise_heirs(array->superblock);
	meshr_publish_pages(array->publisher, &members, true);
	return true;
}

bool meshr_succession_due(struct meshr_array *array, const struct meshr_member *heir)
{
	const struct meshr_entry *entry = &meshr_super(array->superblock)->entry[heir->index];

	if (READ_ONCE(heir->dropped))
		return false;
	return READ_ONCE(meshr_incumbent(heir)->faulty) ||
	       (entry->state == MESHR_IN_SYNC &&
		min_t(u64, entry->heir.progress, atomic64_read(&heir->cursor)) >=
		array->spec.data_sectors);
}

/* A member that is taken back is sooner in sync than its heir would be. */
static bool comes_back(const struct meshr_identity *identity, unsigned int slot)
{
	return meshr_set_has(&identity->returning, slot) || meshr_set_has(&identity->joining, slot);
}

bool meshr_succession_advance(struct meshr_array *array, const struct meshr_identity *identity,
			      struct meshr_set *succeeded, struct meshr_set *inherited)
{
	bool changed = enrol(array, identity);
	struct meshr_member *heir;

	meshr_for_each_heir(heir, array->members) {
		struct meshr_entry *entry = &meshr_super(array->superblock)->entry[heir->index];
		const bool failed = entry->state == MESHR_FAILED;

		if (!meshr_succession_due(array, heir) || comes_back(identity, heir->index) ||
		    failed != READ_ONCE(meshr_incumbent(heir)->faulty))
			continue;
		entry->heir.progress = min_t(u64, entry->heir.progress, atomic64_read(&heir->cursor));
		if (!meshr_array_swap(array, heir))
			continue;
		meshr_superblock_swap(array->superblock, heir);
		meshr_info(array, "member %u is now %s, and %s is released", heir->index,
			   meshr_incumbent(heir)->label, heir->label);
		meshr_set_add(failed ? inherited : succeeded, heir->index);
		if (!failed)
			meshr_inherit(array, heir->index);
		changed = true;
	}
	return changed;
}

/*
 * Disks that were released together would look like a whole array, with old data. So each gets
 * the first generation, in which every member has failed.
 */
static void encode_farewell(struct meshr_super *super, const struct meshr_super *old, void *block)
{
	const unsigned int slot = meshr_own_slot(old);

	for (unsigned int i = 0; i < super->members; i++)
		super->entry[i] = (struct meshr_entry){ .state = MESHR_FAILED };
	memcpy(super->entry[slot].uuid, meshr_own_uuid(old), MESHR_UUID_BYTES);
	memset(&super->owner, 0, sizeof(super->owner));
	super->generation = 1;
	super->index = slot;
	meshr_super_encode(super, 0, block);
}

void meshr_succession_disown(struct meshr_array *array, const struct meshr_identity *identity,
			     const struct meshr_set *succeeded)
{
	const size_t bytes = meshr_super_size(array->spec.geo.members);
	struct meshr_super *super;
	unsigned int i;
	void *block;

	if (meshr_set_empty(succeeded))
		return;
	super = meshr_alloc(bytes);
	block = meshr_alloc(MESHR_SLOT_BYTES);
	meshr_set_for_each(i, succeeded) {
		struct meshr_member *old = array->members->member[i].heir;

		if (!super || !block || READ_ONCE(meshr_incumbent(old)->faulty))
			continue;
		memcpy(super, meshr_super(array->superblock), bytes);
		encode_farewell(super, identity->probe[i].super, block);
		meshr_heir_use(old, 0);
		for (unsigned int slot = 0; slot < 2; slot++) {
			meshr_super_readdress(block, i, slot);
			meshr_io_sync(old, MESHR_METADATA_WRITE, meshr_super_sector(slot),
				      meshr_super_sectors(super), block);
		}
		meshr_heir_leave(old);
	}
	meshr_free(block);
	meshr_free(super);
}
