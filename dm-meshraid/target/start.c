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
#include "target/recover.h"
#include "target/start.h"

#define ABANDONED_WAIT_MS	1000

/* All but @live are faulty. A newcomer counts as recovering even before it is listed so. */
static void set_members(struct mr_array *array, const struct mr_set *live)
{
	struct mr_set faulty = array->spec.geo.all, recovering = {};
	unsigned int i;

	mr_set_subtract(&faulty, live);
	mr_set_for_each(i, live)
		if (mr_super(array->superblock)->entry[i].state != MR_IN_SYNC)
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

static int start_writable(struct mr_array *array, const struct mr_identity *identity)
{
	struct mr_set newcomers = identity->returning;
	int r = 0;

	mr_superblock_level(array->superblock, &identity->verdict.voters);

	mr_set_or(&newcomers, &identity->joining);
	if (mr_super(array->superblock)->flags & MR_SUPER_ACTIVE)
		r = mr_recover(array, identity->decoder);
	else if (identity->forced || !mr_set_empty(&identity->doubted) ||
		 mr_set_meets(&newcomers, &identity->verdict.missing))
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

	mr_lost_doubt(&identity->map.lost, identity->super, identity->map.intent, 0,
		      &identity->doubted);
	mr_lost_trim(&identity->map.lost, &array->spec.geo);
	mr_adopt(array, identity);
	if (identity->format)
		return format(array) ?: apply_table(array) ? commit(array, false) : 0;

	r = mr_recover_scan(array, identity->decoder, &identity->verdict.voters);
	if (!r && array->spec.writable) {
		r = start_writable(array, identity);
		mr_replay_free(&array->overlay);
	}
	return r;
}

/* Members may have failed since the table was loaded, so that it needs those that it holds. */
static struct mr_identity *identify(struct mr_array *array)
{
	struct mr_identity *identity = mr_identify(array);
	const struct mr_set held = array->table.hold;

	if (!IS_ERR(identity) || mr_set_empty(&held) ||
	    mr_claim_handover(array->claim) == MR_NOT_SERVING)
		return identity;
	mr_set_clear(&array->table.hold);
	identity = mr_identify(array);
	if (IS_ERR(identity))
		array->table.hold = held;
	else
		mr_warn(array, "the array can no longer spare the members that the table holds, and goes on with them");
	return identity;
}

static enum mr_handover how_it_runs(void *context)
{
	struct mr_array *array = context;

	if (mr_gate_failed(array->gate))
		return MR_NOT_SERVING;
	return mr_intent_any_stale(array->intent) ? MR_SERVING_STALE : MR_SERVING;
}

void mr_start(struct mr_array *array)
{
	struct mr_identity *identity;
	int r;

	mr_replay_free(&array->overlay);
	identity = identify(array);
	r = PTR_ERR_OR_ZERO(identity);
	if (!r) {
		r = start(array, identity);
		report_idle_members(array, identity);
		mr_identity_free(array, identity);
	}
	WRITE_ONCE(array->serving, !r);
	mr_claim_stop(array->claim, MR_NOT_SERVING);
	if (r) {
		mr_err(array, "cannot start (error %d), and resumes as failed", r);
		mr_members_reset(array->members, &array->spec.geo.all, &array->spec.geo.all);
		return;
	}

	mr_marks_adopt(array->marks);
	if (array->spec.writable) {
		mr_claim_reach(array->claim, mr_super(array->superblock)->uuid,
			       mr_super(array->superblock)->generation);
		mr_claim_run(array->claim, how_it_runs, array);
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
	if (array->serving && array->spec.writable)
		mr_claim_stop(array->claim,
			      mr_gate_failed(array->gate) ? MR_NOT_SERVING : MR_SUSPENDED_WELL);
	await_abandoned(array);
}
