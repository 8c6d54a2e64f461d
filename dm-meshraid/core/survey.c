// SPDX-License-Identifier: GPL-2.0-only
/*
 * A generation is written only when the one before has reached every live member.
 * So a member that the newest superblock lists as live is at most one generation
 * behind it; if it is older, it is a copy.
 *
 * Every change takes two generations before any data depends on it. One that
 * reached only members that then went missing is therefore always outnumbered
 * by a history in which data was written, and the highest generation wins.
 */
#include "survey.h"

struct slots {
	u8 block[MR_SLOT_BYTES];
	struct mr_super *decoded;
	bool unreadable, written;
};

/* A version or feature that is not ours outranks whatever the other slot holds. */
static bool supersedes(const struct mr_super *super, const struct mr_super *other)
{
	return !other || super->incompatible ||
	       (!other->incompatible && super->generation > other->generation &&
		!memcmp(super->uuid, other->uuid, MR_UUID_BYTES));
}

static int probe_slot(const struct mr_reader *reader, unsigned int member, unsigned int slot,
		      struct slots *slots, struct mr_probe *probe)
{
	struct mr_super *super = slots->decoded;
	enum mr_flaw flaw = MR_FLAW_MAGIC;

	if (reader->read(reader->context, member, mr_super_sector(slot), MR_SLOT_SECTORS,
			 slots->block)) {
		slots->unreadable = true;
	} else {
		flaw = mr_super_decode(slots->block, slot, super);
		slots->written |= !flaw || !mr_is_zero(slots->block, MR_SLOT_BYTES);
	}
	if (flaw) {
		probe->one_copy = true;
		if (probe->flaw != MR_FLAW_VERSION && flaw != MR_FLAW_MAGIC)
			probe->flaw = flaw;
		return 0;
	}
	if (!supersedes(super, probe->super))
		return 0;

	mr_free(probe->super);
	probe->super = mr_alloc(mr_super_size(super->members));
	if (!probe->super)
		return -ENOMEM;
	memcpy(probe->super, super, mr_super_size(super->members));
	probe->next_slot = !slot;
	return 0;
}

static enum mr_standing probe_blank(const struct mr_reader *reader, unsigned int member,
				    struct slots *slots, struct mr_probe *probe)
{
	for (u32 sector = MR_SLOT_SECTORS; sector < MR_MIB; sector += MR_SLOT_SECTORS) {
		if (reader->read(reader->context, member, sector, MR_SLOT_SECTORS, slots->block))
			return MR_UNREADABLE;
		if (!mr_is_zero(slots->block, MR_SLOT_BYTES))
			return MR_NO_SUPER;
	}
	probe->only_slots = slots->written;
	return slots->written ? MR_NO_SUPER : MR_BLANK;
}

static enum mr_standing classify(const struct mr_reader *reader, unsigned int member,
				 struct slots *slots, struct mr_probe *probe)
{
	if (probe->flaw == MR_FLAW_VERSION) {
		mr_free(probe->super);
		probe->super = NULL;
		return MR_NO_SUPER;
	}
	if (probe->super)
		return probe->super->incompatible ? MR_INCOMPATIBLE : MR_UNJUDGED;
	return slots->unreadable ? MR_UNREADABLE : probe_blank(reader, member, slots, probe);
}

int mr_probe(const struct mr_reader *reader, unsigned int member, struct mr_probe *probe)
{
	struct slots *slots = mr_alloc(sizeof(*slots));
	int r = -ENOMEM;

	*probe = (struct mr_probe){ .flaw = MR_FLAW_MAGIC };
	if (!slots)
		return r;
	slots->decoded = mr_alloc(mr_super_size(MR_MAX_MEMBERS));
	if (slots->decoded)
		r = probe_slot(reader, member, 0, slots, probe);
	if (!r)
		r = probe_slot(reader, member, 1, slots, probe);
	if (!r)
		probe->standing = classify(reader, member, slots, probe);
	mr_free(slots->decoded);
	mr_free(slots);
	return r;
}

static bool same_uuid(const u8 *a, const u8 *b)
{
	return !memcmp(a, b, MR_UUID_BYTES);
}

static bool same_array(const struct mr_super *a, const struct mr_super *b)
{
	return same_uuid(a->uuid, b->uuid) && mr_layout_equal(&a->fixed, &b->fixed);
}

/* A superblock of the array that has the most members here. */
static const struct mr_super *majority(const struct mr_probe *probes, unsigned int count,
				       const u8 *uuid)
{
	const struct mr_super *best = NULL;
	unsigned int most = 0;

	for (unsigned int i = 0; i < count && most <= count / 2; i++) {
		const struct mr_super *super = probes[i].super;
		unsigned int votes = 0;

		if (probes[i].standing != MR_UNJUDGED || (uuid && !same_uuid(super->uuid, uuid)))
			continue;
		for (unsigned int j = i; j < count; j++)
			votes += probes[j].standing == MR_UNJUDGED &&
				 same_array(super, probes[j].super);
		if (votes > most) {
			most = votes;
			best = super;
		}
	}
	return best;
}

/*
 * Two histories can both hold data only if they ran on separate members. So
 * @own is of our history if it relies on a member that was still ours then.
 */
bool mr_diverged(const struct mr_super *newest, const struct mr_super *own)
{
	const struct mr_entry *entry = &newest->entry[own->index];

	if (entry->state == MR_FAILED && own->generation <= entry->left + 1)
		return false;

	for (unsigned int i = 0; i < newest->members; i++) {
		entry = &newest->entry[i];
		if (own->entry[i].state == MR_IN_SYNC &&
		    same_uuid(own->entry[i].uuid, entry->uuid) &&
		    (entry->state != MR_FAILED || entry->left > own->generation))
			return false;
	}
	return true;
}

/* The member's own view counts too: it may have begun a full rebuild that only it recorded. */
u64 mr_stale_filled(const struct mr_super *newest, const struct mr_super *own)
{
	const struct mr_entry *theirs = &newest->entry[own->index];
	const struct mr_entry *mine = &own->entry[own->index];

	if (theirs->state != MR_FAILED || own->generation < theirs->left)
		return 0;
	if (mine->state == MR_IN_SYNC)
		return theirs->filled;
	return mr_min(theirs->filled, mr_max(mine->filled, mine->progress));
}

static enum mr_standing standing_of(const struct mr_super *newest, const struct mr_super *own)
{
	const struct mr_entry *entry = &newest->entry[own->index];

	if (!same_uuid(entry->uuid, own->entry[own->index].uuid))
		return MR_REPLACED;
	if (entry->state != MR_FAILED && own->generation + 1 >= newest->generation)
		return MR_CURRENT;
	return mr_diverged(newest, own) ? MR_DIVERGED : MR_STALE;
}

/* The verdict if @newest is the array's state. */
static void weigh(const struct mr_probe *probes, struct mr_decoder *decoder,
		  const struct mr_super *newest, struct mr_verdict *verdict)
{
	struct mr_set not_apart = decoder->geo->all;

	*verdict = (struct mr_verdict){ .newest = newest };
	for (unsigned int i = 0; i < newest->members; i++) {
		enum mr_member_state state = newest->entry[i].state;
		enum mr_standing standing = probes[i].standing;

		if (standing == MR_UNJUDGED)
			standing = standing_of(newest, probes[i].super);
		if (standing == MR_CURRENT)
			mr_set_add(&verdict->voters, i);
		else if (state != MR_FAILED)
			mr_set_add(&verdict->missing, i);
		if (standing != MR_CURRENT || state != MR_IN_SYNC)
			mr_set_add(&verdict->unusable, i);
		if (standing != MR_CURRENT && state != MR_FAILED)
			mr_set_remove(&not_apart, i);
	}
	verdict->split = mr_solve(decoder, &not_apart);
	verdict->fatal = !mr_solve(decoder, &verdict->unusable);
}

/* No data depends on either of two versions of a generation: take one that can run. */
static void consider(const struct mr_probe *probes, struct mr_decoder *decoder,
		     const struct mr_super *super, struct mr_verdict *verdict)
{
	const struct mr_super *best = verdict->newest;

	if (!best || super->generation > best->generation ||
	    (super->generation == best->generation && super->token != best->token &&
	     verdict->fatal && !mr_diverged(best, super)))
		weigh(probes, decoder, super, verdict);
}

static void sort_out(struct mr_probe *probes, unsigned int count, const struct mr_super *array)
{
	for (unsigned int i = 0; i < count; i++) {
		const struct mr_super *super = probes[i].super;

		if (probes[i].standing != MR_UNJUDGED)
			continue;
		if (!array || !same_array(super, array))
			probes[i].standing = MR_FOREIGN;
		else if (array->members != count)
			continue;
		else if (super->index == MR_SPARE)
			probes[i].standing = MR_IS_SPARE;
		else if (super->index != i)
			probes[i].standing = MR_MISPLACED;
	}
}

/*
 * A member that the table offers for a rebuild gives way only to a part that ran apart
 * from it. The option may be left over, and the others may be members that it has outlived.
 */
static bool loses_to(const struct mr_verdict *verdict, const struct mr_super *own)
{
	return !verdict->fatal && mr_diverged(verdict->newest, own) &&
	       mr_diverged(own, verdict->newest);
}

void mr_judge(struct mr_probe *probes, struct mr_decoder *decoder, const u8 *uuid,
	      const struct mr_set *rebuild, struct mr_verdict *verdict)
{
	const unsigned int count = decoder->geo->members;
	const struct mr_super *array = majority(probes, count, uuid);
	unsigned int i;

	*verdict = (struct mr_verdict){ .unusable = decoder->geo->all, .fatal = true };
	sort_out(probes, count, array);
	if (array && array->members != count) {
		verdict->newest = array;
		return;
	}

	for (i = 0; i < count; i++)
		if (probes[i].standing == MR_UNJUDGED && !mr_set_has(rebuild, i))
			consider(probes, decoder, probes[i].super, verdict);
	mr_set_for_each(i, rebuild)
		if (probes[i].standing == MR_UNJUDGED && !loses_to(verdict, probes[i].super))
			consider(probes, decoder, probes[i].super, verdict);

	for (i = 0; i < count; i++)
		if (probes[i].standing == MR_UNJUDGED)
			probes[i].standing = standing_of(verdict->newest, probes[i].super);
}

struct map_scratch {
	u8 block[MR_SLOT_BYTES];
	struct mr_map map;
};

int mr_read_map(const struct mr_reader *reader, const struct mr_super *super,
		const struct mr_set *members, struct mr_map *map, u8 *next_slot)
{
	struct map_scratch *scratch = mr_alloc(sizeof(*scratch));
	unsigned int member;
	int r = -ENODATA;

	if (!scratch)
		return -ENOMEM;

	mr_set_for_each(member, members) {
		u64 sequence[2] = {};

		for (unsigned int slot = 0; slot < 2; slot++) {
			if (reader->read(reader->context, member, mr_map_sector(slot),
					 MR_SLOT_SECTORS, scratch->block) ||
			    mr_map_decode(super, scratch->block, slot, &scratch->map))
				continue;
			sequence[slot] = scratch->map.sequence + 1;
			if (r || scratch->map.sequence > map->sequence)
				*map = scratch->map;
			r = 0;
		}
		if (next_slot)
			next_slot[member] = sequence[0] > sequence[1];
	}
	mr_free(scratch);
	return r;
}
