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
	u8 block[MESHR_SLOT_BYTES];
	struct meshr_super *decoded;
	bool unreadable, written;
};

/* A version or feature that is not ours outranks whatever the other slot holds. */
static bool supersedes(const struct meshr_super *super, const struct meshr_super *other)
{
	return !other || super->incompatible ||
	       (!other->incompatible && super->generation > other->generation &&
		!memcmp(super->uuid, other->uuid, MESHR_UUID_BYTES));
}

static int probe_slot(const struct meshr_reader *reader, unsigned int member, unsigned int slot,
		      struct slots *slots, struct meshr_probe *probe)
{
	struct meshr_super *super = slots->decoded;
	enum meshr_flaw flaw = MESHR_FLAW_MAGIC;

	if (reader->read(reader->context, member, meshr_super_sector(slot), MESHR_SLOT_SECTORS,
			 slots->block)) {
		slots->unreadable = true;
	} else {
		flaw = meshr_super_decode(slots->block, slot, super);
		slots->written |= !flaw || !meshr_is_zero(slots->block, MESHR_SLOT_BYTES);
	}
	if (flaw) {
		probe->one_copy = true;
		if (probe->flaw != MESHR_FLAW_VERSION && flaw != MESHR_FLAW_MAGIC)
			probe->flaw = flaw;
		return 0;
	}
	if (!slot)
		probe->first_bytes = meshr_super_bytes(super);
	if (!supersedes(super, probe->super))
		return 0;

	meshr_free(probe->super);
	probe->super = meshr_alloc(meshr_super_size(super->members));
	if (!probe->super)
		return -ENOMEM;
	memcpy(probe->super, super, meshr_super_size(super->members));
	probe->next_slot = !slot;
	return 0;
}

static enum meshr_standing probe_blank(const struct meshr_reader *reader, unsigned int member,
				       struct slots *slots, struct meshr_probe *probe)
{
	for (u32 sector = MESHR_SLOT_SECTORS; sector < MESHR_MIB; sector += MESHR_SLOT_SECTORS) {
		if (reader->read(reader->context, member, sector, MESHR_SLOT_SECTORS, slots->block))
			return MESHR_UNREADABLE;
		if (!meshr_is_zero(slots->block, MESHR_SLOT_BYTES))
			return MESHR_NO_SUPER;
	}
	probe->only_slots = slots->written;
	return slots->written ? MESHR_NO_SUPER : MESHR_BLANK;
}

static enum meshr_standing classify(const struct meshr_reader *reader, unsigned int member,
				    struct slots *slots, struct meshr_probe *probe)
{
	if (probe->flaw == MESHR_FLAW_VERSION) {
		meshr_free(probe->super);
		probe->super = NULL;
		return MESHR_NO_SUPER;
	}
	if (probe->super)
		return probe->super->incompatible ? MESHR_INCOMPATIBLE : MESHR_UNJUDGED;
	return slots->unreadable ? MESHR_UNREADABLE : probe_blank(reader, member, slots, probe);
}

int meshr_probe(const struct meshr_reader *reader, unsigned int member, struct meshr_probe *probe)
{
	struct slots *slots = meshr_alloc(sizeof(*slots));
	int r = -ENOMEM;

	*probe = (struct meshr_probe){ .flaw = MESHR_FLAW_MAGIC };
	if (!slots)
		return r;
	slots->decoded = meshr_alloc(meshr_super_size(MESHR_MAX_MEMBERS));
	if (slots->decoded)
		r = probe_slot(reader, member, 0, slots, probe);
	if (!r)
		r = probe_slot(reader, member, 1, slots, probe);
	if (!r)
		probe->standing = classify(reader, member, slots, probe);
	meshr_free(slots->decoded);
	meshr_free(slots);
	return r;
}

static bool same_uuid(const u8 *a, const u8 *b)
{
	return !memcmp(a, b, MESHR_UUID_BYTES);
}

static bool same_array(const struct meshr_super *a, const struct meshr_super *b)
{
	return same_uuid(a->uuid, b->uuid) && meshr_layout_akin(&a->fixed, &b->fixed) &&
	       a->members == b->members;
}

const u8 *meshr_own_uuid(const struct meshr_super *own)
{
	const struct meshr_entry *entry = &own->entry[meshr_own_slot(own)];

	return own->promise && meshr_has_heir(entry) ? entry->heir.uuid : entry->uuid;
}

bool meshr_holds_slot(const struct meshr_super *newest, const struct meshr_super *own)
{
	return same_array(newest, own) && meshr_own_slot(own) != MESHR_SPARE &&
	       same_uuid(newest->entry[meshr_own_slot(own)].uuid, meshr_own_uuid(own));
}

/* An heir gets each generation. One that misses a write is no longer listed by the next. */
bool meshr_is_heir(const struct meshr_super *newest, const struct meshr_super *own)
{
	return same_array(newest, own) && meshr_own_slot(own) != MESHR_SPARE &&
	       meshr_has_heir(&newest->entry[meshr_own_slot(own)]) &&
	       same_uuid(newest->entry[meshr_own_slot(own)].heir.uuid, meshr_own_uuid(own)) &&
	       own->generation + 1 >= newest->generation;
}

/* A superblock of the array that has the most members here. */
static const struct meshr_super *majority(const struct meshr_probe *probes, unsigned int count,
					  const u8 *uuid)
{
	const struct meshr_super *best = NULL;
	unsigned int most = 0;

	for (unsigned int i = 0; i < count && most <= count / 2; i++) {
		const struct meshr_super *super = probes[i].super;
		unsigned int votes = 0;

		if (probes[i].standing != MESHR_UNJUDGED || (uuid && !same_uuid(super->uuid, uuid)))
			continue;
		for (unsigned int j = i; j < count; j++)
			votes += probes[j].standing == MESHR_UNJUDGED &&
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
bool meshr_diverged(const struct meshr_super *newest, const struct meshr_super *own)
{
	const struct meshr_entry *entry = &newest->entry[meshr_own_slot(own)];

	if (entry->state == MESHR_FAILED && own->generation <= entry->left + 1)
		return false;

	for (unsigned int i = 0; i < newest->members; i++) {
		entry = &newest->entry[i];
		if (own->entry[i].state == MESHR_IN_SYNC &&
		    same_uuid(own->entry[i].uuid, entry->uuid) &&
		    (entry->state != MESHR_FAILED || entry->left > own->generation))
			return false;
	}
	return true;
}

/* The member's own view counts too: it may have begun a full rebuild that only it recorded. */
u64 meshr_stale_filled(const struct meshr_super *newest, const struct meshr_super *own)
{
	const struct meshr_entry *theirs = &newest->entry[meshr_own_slot(own)];
	const struct meshr_entry *mine = &own->entry[meshr_own_slot(own)];

	if (theirs->state != MESHR_FAILED || own->generation < theirs->left)
		return 0;
	if (mine->state == MESHR_IN_SYNC)
		return theirs->filled;
	return meshr_min(theirs->filled, meshr_max(mine->filled, mine->progress));
}

static enum meshr_standing standing_of(const struct meshr_super *newest,
				       const struct meshr_super *own)
{
	const struct meshr_entry *entry = &newest->entry[meshr_own_slot(own)];

	if (!meshr_holds_slot(newest, own))
		return own->promise ? MESHR_IS_SPARE : MESHR_REPLACED;
	if (entry->state != MESHR_FAILED && own->generation + 1 >= newest->generation)
		return MESHR_CURRENT;
	return meshr_diverged(newest, own) ? MESHR_DIVERGED : MESHR_STALE;
}

/* The verdict if @newest is the array's state. */
static void weigh(const struct meshr_probe *probes, struct meshr_decoder *decoder,
		  const struct meshr_super *newest, struct meshr_verdict *verdict)
{
	struct meshr_set not_apart = decoder->geo->all, lost;

	*verdict = (struct meshr_verdict){ .newest = newest };
	for (unsigned int i = 0; i < newest->members; i++) {
		enum meshr_member_state state = newest->entry[i].state;
		enum meshr_standing standing = probes[i].standing;

		if (meshr_is_new_slot(newest, i)) {
			meshr_set_remove(&not_apart, i);
			continue;
		}
		if (standing == MESHR_UNJUDGED)
			standing = standing_of(newest, probes[i].super);
		if (standing == MESHR_CURRENT)
			meshr_set_add(&verdict->voters, i);
		else if (state != MESHR_FAILED)
			meshr_set_add(&verdict->missing, i);
		if (standing != MESHR_CURRENT || state != MESHR_IN_SYNC)
			meshr_set_add(&verdict->unusable, i);
		if (standing != MESHR_CURRENT && state != MESHR_FAILED)
			meshr_set_remove(&not_apart, i);
	}
	lost = verdict->unusable;
	meshr_drop_unneeded(newest, newest->reshape.moved, &lost);
	meshr_drop_unneeded(newest, newest->reshape.moved, &not_apart);
	verdict->split = meshr_solve(decoder, &not_apart);
	verdict->fatal = !meshr_solve(decoder, &lost);
}

/* No data depends on either of two versions of a generation: take one that can run. */
static bool is_better_version(const struct meshr_verdict *verdict, const struct meshr_super *super)
{
	const struct meshr_super *best = verdict->newest;
	const bool recast = best->written.shape.axes && !super->written.shape.axes;

	return super->token != best->token && (verdict->fatal || recast) &&
	       !meshr_diverged(best, super);
}

/* A promise says nothing of the array's state. */
static void consider(const struct meshr_probe *probes, struct meshr_decoder *decoder,
		     const struct meshr_super *super, struct meshr_verdict *verdict)
{
	const struct meshr_super *best = verdict->newest;

	if (!super->promise &&
	    (!best || super->generation > best->generation ||
	     (super->generation == best->generation && is_better_version(verdict, super))))
		weigh(probes, decoder, super, verdict);
}

static void sort_out(struct meshr_probe *probes, unsigned int count,
		     const struct meshr_super *array)
{
	for (unsigned int i = 0; i < count; i++) {
		const struct meshr_super *super = probes[i].super;

		if (probes[i].standing != MESHR_UNJUDGED)
			continue;
		if (!array || !same_array(super, array))
			probes[i].standing = MESHR_FOREIGN;
		else if (array->members != count)
			continue;
		else if (meshr_own_slot(super) != i)
			probes[i].standing = super->index == MESHR_SPARE ? MESHR_IS_SPARE :
									   MESHR_MISPLACED;
	}
}

/*
 * A member that the table offers for a rebuild gives way only to a part that ran apart
 * from it. The option may be left over, and the others may be members that it has outlived.
 */
static bool loses_to(const struct meshr_verdict *verdict, const struct meshr_super *own)
{
	return !verdict->fatal && meshr_diverged(verdict->newest, own) &&
	       meshr_diverged(own, verdict->newest);
}

void meshr_judge(struct meshr_probe *probes, struct meshr_decoder *decoder, const u8 *uuid,
		 const struct meshr_set *rebuild, struct meshr_verdict *verdict)
{
	const unsigned int count = decoder->geo->members;
	const struct meshr_super *array = majority(probes, count, uuid);
	unsigned int i;

	*verdict = (struct meshr_verdict){ .unusable = decoder->geo->all, .fatal = true };
	sort_out(probes, count, array);
	if (array && array->members != count) {
		verdict->newest = array;
		return;
	}

	for (i = 0; i < count; i++)
		if (probes[i].standing == MESHR_UNJUDGED && !meshr_set_has(rebuild, i))
			consider(probes, decoder, probes[i].super, verdict);
	meshr_set_for_each(i, rebuild)
		if (probes[i].standing == MESHR_UNJUDGED && !loses_to(verdict, probes[i].super))
			consider(probes, decoder, probes[i].super, verdict);

	for (i = 0; i < count; i++)
		if (probes[i].standing == MESHR_UNJUDGED)
			probes[i].standing = verdict->newest ?
				standing_of(verdict->newest, probes[i].super) : MESHR_IS_SPARE;
}

struct map_scratch {
	u8 block[MESHR_SLOT_BYTES];
	struct meshr_map map;
};

int meshr_read_map(const struct meshr_reader *reader, const struct meshr_super *super,
		   const struct meshr_set *members, struct meshr_map *map, u8 *next_slot)
{
	struct map_scratch *scratch = meshr_alloc(sizeof(*scratch));
	unsigned int member;
	int r = -ENODATA;

	if (!scratch)
		return -ENOMEM;

	meshr_set_for_each(member, members) {
		u64 sequence[2] = {};

		for (unsigned int slot = 0; slot < 2; slot++) {
			if (reader->read(reader->context, member, meshr_map_sector(slot),
					 MESHR_SLOT_SECTORS, scratch->block) ||
			    meshr_map_decode(super, scratch->block, slot, &scratch->map))
				continue;
			sequence[slot] = scratch->map.sequence + 1;
			if (r || scratch->map.sequence > map->sequence)
				*map = scratch->map;
			r = 0;
		}
		if (next_slot)
			next_slot[member] = sequence[0] > sequence[1];
	}
	meshr_free(scratch);
	return r;
}
