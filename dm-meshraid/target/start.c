// SPDX-License-Identifier: GPL-2.0-only
/*
 * A writable start takes these steps, each durable before the next, and each
 * skipped if there is nothing to do:
 *
 *   1. give every current member the newest superblock;
 *   2. record the missing members, so that a later replay does not ask their rings;
 *   3. replay the journal, and take a checkpoint;
 *   4. admit returning and new members, and what else the table changes.
 *
 * So a clean array with nothing to change is started without a write, and a member
 * that is absent then stays in sync until the first one.
 */
#include <linux/delay.h>
#include <linux/uuid.h>

#include "base/log.h"
#include "target/reboot.h"
#include "target/start.h"

#define ABANDONED_WAIT_MS	1000

/* All but @live are faulty. */
static void set_members(struct mr_array *array, const struct mr_set *live)
{
	struct mr_set faulty = array->spec.geo.all, recovering = {};
	unsigned int i;

	mr_set_subtract(&faulty, live);
	mr_set_for_each(i, live)
		if (mr_super(array->superblock)->entry[i].state == MR_RECOVERING)
			mr_set_add(&recovering, i);
	mr_rebuild_reset(array->rebuild, mr_super(array->superblock));
	mr_members_reset(array->members, &faulty, &recovering);
}

void mr_adopt(struct mr_array *array, const struct mr_identity *identity)
{
	const struct mr_super *super = identity->super;
	struct mr_member *member;

	array->spec.data_sectors = mr_data_sectors(&array->spec.fixed, super->volume_sectors);
	mr_superblock_adopt(array->superblock, super, identity->probe);
	mr_mapblock_adopt(array->block, &identity->map, identity->map_slot);
	mr_intent_adopt(array->intent, &identity->verdict.unusable);
	mr_journal_reset(array->journal);
	mr_control_reset(array->control);
	mr_for_each_member(member, array->members)
		for (unsigned int i = 0; i < MR_COUNTERS; i++)
			atomic_set(&member->errors[i], super->entry[member->index].errors[i]);
	set_members(array, &identity->verdict.voters);
}

static int commit(struct mr_array *array, bool active)
{
	return mr_control_commit(array->control, active) ? 0 : -EIO;
}

/* If two devices are one disk, both hold the later one's superblock, and a survey refuses. */
static int verify_format(struct mr_array *array)
{
	struct mr_identity *identity = mr_identify(array);

	if (IS_ERR(identity))
		return PTR_ERR(identity);
	mr_identity_free(array, identity);
	return 0;
}

/* Until every member has a superblock, they all say that the format is under way. */
static int format(struct mr_array *array)
{
	int r;

	mr_superblock_level(array->superblock, &array->spec.geo.all);
	mr_superblock_write(array->superblock);
	if (mr_degraded(array->members))
		return mr_refuse(array, EIO, "a member failed while it was formatted; replace it");
	r = verify_format(array);
	if (r)
		return r;
	mr_info(array, "formatting array %pU", mr_super(array->superblock)->uuid);
	return commit(array, false);
}

static int scan_journal(struct mr_array *array, const struct mr_identity *identity,
			struct mr_replay *replay)
{
	const struct mr_reader reader = mr_io_reader(array->members);
	unsigned int i;
	int r;

	r = mr_replay_scan(replay, &reader, mr_super(array->superblock), &identity->verdict.voters);
	if (r)
		return r;
	if (mr_set_empty(&replay->broken) ||
	    mr_health_eject(array->health, &replay->broken, "its journal cannot be read"))
		return 0;
	mr_set_for_each(i, &replay->broken)
		mr_err(array, "member %u (%s): its journal cannot be read, and the array cannot do without it; bring back the missing members, or copy the volume out with meshraid extract",
		       i, array->members->member[i].label);
	return -EIO;
}

/* A member that fails here is recorded by the commit that follows. */
static int write_back(struct mr_array *array, const struct mr_replay *replay)
{
	void *buffer = mr_alloc(MR_RECORD_SECTORS * MR_SECTOR);
	u32 sectors;

	if (!buffer)
		return -ENOMEM;
	for (size_t i = 0; i < replay->count; i += sectors / array->spec.fixed.unit) {
		const struct mr_logged *logged = &replay->logged[i];
		struct mr_member *member = &array->members->member[logged->member];
		sector_t from;

		sectors = MR_RECORD_SECTORS;
		from = mr_replay_find(replay, &array->spec.fixed, logged->member, logged->offset,
				      &sectors);
		if (mr_io_sync(member, REQ_OP_READ, from, sectors, buffer))
			mr_member_fail(member, "its journal cannot be read");
		else
			mr_io_sync(member, REQ_OP_WRITE,
				   array->spec.fixed.data_offset + logged->offset, sectors, buffer);
	}
	mr_free(buffer);
	return 0;
}

/*
 * No member is known to have what is replayed until the flush after it. For one
 * that is out now, or fails on the way, all of it counts as changed.
 */
static void note_replay(struct mr_array *array, const struct mr_replay *replay)
{
	for (size_t i = 0; i < replay->count; i++) {
		const u64 offset = replay->logged[i].offset;

		mr_holds_written(array->holds, offset, array->spec.fixed.unit);
		mr_changed_set(array->changed, offset, array->spec.fixed.unit);
	}
}

static int recover(struct mr_array *array, const struct mr_replay *replay)
{
	int r = 0;

	note_replay(array, replay);
	/* A record may be only in a member's cache. The commit's flush makes it durable. */
	if (mr_degraded(array->members) || replay->count)
		r = commit(array, true);
	if (!r && replay->count) {
		mr_info(array, "replaying %zu sectors from the journal",
			replay->count * array->spec.fixed.unit);
		r = write_back(array, replay);
	}
	return r ?: commit(array, false);
}

static void admit_member(struct mr_array *array, const struct mr_identity *identity, unsigned int i)
{
	struct mr_member *member = &array->members->member[i];
	struct mr_super *super = mr_super(array->superblock);
	struct mr_entry *entry = &super->entry[i];

	if (mr_set_has(&identity->joining, i)) {
		generate_random_uuid(entry->uuid);
		entry->filled = 0;
		for (unsigned int counter = 0; counter < MR_COUNTERS; counter++)
			atomic_set(&member->errors[counter], 0);
	} else {
		entry->filled = mr_stale_filled(super, identity->probe[i].super);
	}
	entry->state = MR_RECOVERING;
	entry->progress = 0;
	mr_info(array, "member %u (%s) %s", i, member->label,
		entry->filled ? "has returned, and catches up" : "is rebuilt in full");
}

/*
 * A newcomer is not read until the superblocks list it, and by then it must hold
 * nothing that could mislead a later start.
 */
static void admit(struct mr_array *array, const struct mr_identity *identity,
		  const struct mr_set *newcomers)
{
	struct mr_set live = array->spec.geo.all, faulty, recovering, intact = {};
	const struct mr_super *super = mr_super(array->superblock);
	unsigned int i;

	mr_members_snapshot(array->members, &faulty, &recovering);
	mr_set_subtract(&live, &faulty);
	mr_set_or(&live, newcomers);
	set_members(array, &live);

	/* With this generation, an interrupted admission does not make it look like a copy. */
	mr_set_for_each(i, &identity->returning)
		if (mr_stale_filled(super, identity->probe[i].super) == super->entry[i].filled &&
		    super->entry[i].filled)
			mr_set_add(&intact, i);
	mr_superblock_level(array->superblock, &intact);

	/* A blank member needs a superblock before its first MiB stops being blank. */
	mr_superblock_make_spares(array->superblock, &identity->joining);

	/* A newcomer may hold a map that outnumbers ours. The commit writes the other slot. */
	mr_mapblock_write(array->block);

	mr_members_snapshot(array->members, &faulty, &recovering);
	mr_set_subtract(&live, &faulty);
	mr_set_for_each(i, newcomers)
		if (mr_set_has(&live, i))
			admit_member(array, identity, i);
	set_members(array, &live);
}

/* Returns true if the table changes anything that is stored. */
static bool apply_table(struct mr_array *array)
{
	struct mr_super *super = mr_super(array->superblock);
	struct mr_member *member;
	bool changed = false;

	if (array->table.policy && array->table.policy != super->policy) {
		super->policy = array->table.policy;
		changed = true;
	}
	if (array->ti->len > super->volume_sectors) {
		super->volume_sectors = array->ti->len;
		array->spec.data_sectors =
			mr_data_sectors(&array->spec.fixed, super->volume_sectors);
		changed = true;
	}
	mr_for_each_member(member, array->members)
		changed |= !READ_ONCE(member->faulty) &&
			   super->entry[member->index].two_paths != (member->paths > 1);
	return changed;
}

static int start_writable(struct mr_array *array, const struct mr_identity *identity,
			  const struct mr_replay *replay)
{
	struct mr_set newcomers = identity->returning;
	int r = 0;

	mr_superblock_level(array->superblock, &identity->verdict.voters);

	mr_set_or(&newcomers, &identity->joining);
	if (mr_super(array->superblock)->flags & MR_SUPER_ACTIVE)
		r = recover(array, replay);
	else if (identity->forced || mr_set_meets(&newcomers, &identity->verdict.missing))
		r = commit(array, false);
	if (r)
		return r;

	if (!mr_set_empty(&newcomers))
		admit(array, identity, &newcomers);
	if (apply_table(array) || !mr_set_empty(&newcomers))
		r = commit(array, false);
	return r;
}

static void report_idle_members(struct mr_array *array, const struct mr_identity *identity)
{
	static const char * const why[] = {
		[MR_UNREADABLE] = "cannot be read, or is held",
		[MR_BLANK] = "is blank; name it in a rebuild option to fill it",
		[MR_STALE] = "is stale",
		[MR_REPLACED] = "was replaced by another disk; name it in a rebuild option to fill it",
		[MR_DIVERGED] = "has diverged",
		[MR_IS_SPARE] = "is a spare; name it in a rebuild option to fill it",
	};
	struct mr_member *member;

	mr_for_each_member(member, array->members) {
		const enum mr_standing standing = identity->probe[member->index].standing;

		if (!identity->format && READ_ONCE(member->faulty) && standing < ARRAY_SIZE(why) &&
		    why[standing])
			mr_warn(array, "member %u (%s) is not used: it %s", member->index,
				member->label, why[standing]);
	}
}

static int start(struct mr_array *array, struct mr_identity *identity)
{
	int r;

	if (!mr_layout_equal(&identity->super->fixed, &array->spec.fixed))
		return mr_refuse(array, EINVAL, "the members have changed since the table was loaded; load it again");

	mr_map_doubt(&identity->map, identity->super, &identity->doubted);
	mr_lost_trim(&identity->map.lost, &array->spec.geo);
	mr_adopt(array, identity);
	if (identity->format)
		return format(array) ?: apply_table(array) ? commit(array, false) : 0;

	r = scan_journal(array, identity, &array->overlay);
	if (!r && array->spec.writable) {
		r = start_writable(array, identity, &array->overlay);
		mr_replay_free(&array->overlay);
	}
	return r;
}

void mr_start(struct mr_array *array)
{
	struct mr_identity *identity;
	int r;

	mr_replay_free(&array->overlay);
	identity = mr_identify(array);
	r = PTR_ERR_OR_ZERO(identity);
	if (!r) {
		r = start(array, identity);
		report_idle_members(array, identity);
		mr_identity_free(array, identity);
	}
	WRITE_ONCE(array->serving, !r);
	if (r) {
		mr_err(array, "cannot start (error %d), and resumes as failed", r);
		mr_members_reset(array->members, &array->spec.geo.all, &array->spec.geo.all);
		return;
	}

	if (array->spec.writable) {
		mr_claim_reach(array->claim, mr_super(array->superblock)->uuid,
			       mr_super(array->superblock)->generation);
		mr_claim_set_running(array->claim, true);
		mr_control_run(array->control);
		mr_paths_start(array->paths);
	}
	mr_health_start(array->health);
	mr_background_start(array->background);
	mr_reboot_watch(array);
}

/* A member is taken back only once its abandoned requests have ended. Most do so at once. */
static void await_abandoned(struct mr_array *array)
{
	const unsigned long deadline = jiffies + msecs_to_jiffies(ABANDONED_WAIT_MS);
	struct mr_member *member;

	mr_for_each_member(member, array->members)
		while (atomic_read(&member->abandoned) && time_before(jiffies, deadline))
			msleep(20);
}

void mr_stop(struct mr_array *array)
{
	mr_background_stop(array->background);
	mr_health_stop(array->health);
	mr_paths_stop(array->paths);
	mr_control_stop(array->control);
	mr_reboot_unwatch(array);
	mr_claim_set_running(array->claim, false);
	await_abandoned(array);
}
