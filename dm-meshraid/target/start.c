// SPDX-License-Identifier: GPL-2.0-only
/*
 * A writable start takes these steps, each durable before the next, and each
 * skipped if there is nothing to do:
 *
 *   1. grow the layout, or give every current member the newest superblock;
 *   2. record the missing members, so that a later replay does not ask their rings;
 *   3. replay the journal, and take a checkpoint;
 *   4. admit returning and new members and heirs, and what else the table changes;
 *   5. upgrade the format.
 *
 * So a clean array with nothing to change is started without a write, and a member
 * that is absent then stays in sync until the first one. owner.c has the exception.
 */
#include <linux/delay.h>

#include "base/log.h"
#include "member/heir.h"
#include "target/admit.h"
#include "target/expand.h"
#include "target/owner.h"
#include "target/recover.h"
#include "target/settings.h"
#include "target/start.h"
#include "target/succession.h"
#include "target/usage.h"

#define ABANDONED_WAIT_MS	1000

void meshr_adopt(struct meshr_array *array, const struct meshr_identity *identity)
{
	const struct meshr_super *super = identity->super;
	struct meshr_member *member;

	array->spec.data_sectors = meshr_data_sectors(&array->spec.fixed, super->volume_sectors);
	array->spec.verify = array->table.verify ? array->table.verify == MESHR_ON :
						   super->settings.verify;
	meshr_superblock_adopt(array->superblock, super, identity->probe);
	meshr_notebook_adopt(array->notebook, super);
	meshr_mapblock_adopt(array->block, &identity->map, identity->map_slot);
	meshr_intent_adopt(array->intent, &identity->verdict.unusable);
	meshr_journal_reset(array->journal);
	meshr_control_reset(array->control);
	meshr_for_each_member(member, array->members)
		for (unsigned int i = 0; i < MESHR_COUNTERS; i++)
			atomic_set(&member->errors[i], super->entry[member->index].errors[i]);
	meshr_set_members(array, &identity->verdict.voters);
	meshr_add_members(array, &identity->added);
	meshr_succession_adopt(array, identity);
}

static int commit(struct meshr_array *array, bool active)
{
	return meshr_control_commit(array->control, active) ? 0 : -EIO;
}

/* If two devices are one disk, both hold the later one's superblock, and a survey refuses. */
static int verify_format(struct meshr_array *array)
{
	struct meshr_identity *identity = meshr_identify(array);

	if (IS_ERR(identity))
		return PTR_ERR(identity);
	meshr_identity_free(array, identity);
	return 0;
}

/* Until every member has a superblock, they all say that the format is under way. */
static int format(struct meshr_array *array)
{
	int r;

	meshr_superblock_level(array->superblock, &array->spec.geo.all);
	meshr_superblock_write(array->superblock);
	r = meshr_degraded(array->members) ? 0 : verify_format(array);
	if (r)
		return r;
	if (meshr_degraded(array->members) || !meshr_usage_format(array))
		return meshr_refuse(array, EIO,
				    "a member failed while it was formatted; replace it");
	meshr_info(array, "formatting array %pU", meshr_super(array->superblock)->uuid);
	return commit(array, false);
}

/* Commit what the table changes of the stored state, or anyway if it has @changed. */
static int apply_table(struct meshr_array *array, bool changed)
{
	struct meshr_super *super = meshr_super(array->superblock);
	const u64 before = array->spec.data_sectors;
	struct meshr_member *member;
	int r;

	changed |= meshr_settings_apply(array);
	changed |= meshr_notebook_dirty(array->notebook);
	if (array->ti->len > super->volume_sectors) {
		super->volume_sectors = array->ti->len;
		array->spec.data_sectors =
			meshr_data_sectors(&array->spec.fixed, super->volume_sectors);
		changed = true;
	}
	meshr_for_each_member(member, array->members)
		changed |= !READ_ONCE(member->faulty) &&
			   super->entry[member->index].two_paths != (member->paths > 1);

	r = meshr_usage_grow(array, before);
	if (!r && changed)
		r = commit(array, false);
	return r ?: meshr_usage_upgrade(array);
}

static int start_writable(struct meshr_array *array, const struct meshr_identity *identity)
{
	struct meshr_set newcomers = identity->returning, inherited = {}, succeeded = {};
	bool changed;
	int r;

	meshr_succession_rewind(array);
	r = identity->expands ? meshr_expand(array, identity) : 0;
	if (r)
		return r;
	meshr_superblock_level(array->superblock, &identity->verdict.voters);
	meshr_superblock_promise_heirs(array->superblock);
	meshr_set_or(&newcomers, &identity->joining);
	if (meshr_super(array->superblock)->flags & MESHR_SUPER_ACTIVE)
		r = meshr_recover(array, identity->decoder);
	else if (identity->forced || !meshr_set_empty(&identity->doubted) ||
		 meshr_set_meets(&newcomers, &identity->verdict.missing) ||
		 meshr_set_meets(&identity->heirs, &identity->verdict.missing))
		r = commit(array, false);
	if (r)
		return r;

	changed = meshr_succession_advance(array, identity, &succeeded, &inherited);
	meshr_set_or(&newcomers, &inherited);
	if (!meshr_set_empty(&newcomers))
		meshr_admit(array, identity, &inherited);
	r = apply_table(array, changed || !meshr_set_empty(&newcomers));
	if (!r)
		meshr_succession_disown(array, identity, &succeeded);
	return r;
}

static void report_idle_members(struct meshr_array *array, const struct meshr_identity *identity)
{
	static const char * const why[] = {
		[MESHR_UNREADABLE] = "cannot be read, or is held",
		[MESHR_BLANK] = "is blank; name it in a rebuild option to fill it",
		[MESHR_STALE] = "is stale",
		[MESHR_REPLACED] = "was replaced by another disk; name it in a rebuild option to fill it",
		[MESHR_DIVERGED] = "has diverged",
		[MESHR_IS_SPARE] = "is a spare; name it in a rebuild option to fill it",
	};
	struct meshr_member *member;

	meshr_for_each_member(member, array->members) {
		const enum meshr_standing standing = identity->probe[member->index].standing;

		if (!identity->format && READ_ONCE(member->faulty) && standing < ARRAY_SIZE(why) &&
		    why[standing])
			meshr_warn(array, "member %u (%s) is not used: it %s", member->index,
				   member->label, why[standing]);
	}
	meshr_for_each_heir(member, array->members)
		if (array->spec.writable && !member->released && !member->held &&
		    !meshr_set_has(&identity->heirs, member->index))
			meshr_warn(array, "the new disk for member %u (%s) is not used: it cannot be read, or is not blank",
				   member->index, member->label);
}

static int start(struct meshr_array *array, struct meshr_identity *identity)
{
	int r;

	if (!meshr_layout_equal(&identity->super->fixed, &array->spec.fixed))
		return meshr_refuse(array, EINVAL, "the members have changed since the table was loaded; load it again");

	r = meshr_owner_check_start(array, identity);
	if (r)
		return r;

	meshr_lost_doubt(&identity->map.lost, identity->super, identity->map.intent, 0,
			 &identity->doubted);
	meshr_lost_trim(&identity->map.lost, &array->spec.geo);
	meshr_adopt(array, identity);
	if (array->spec.writable)
		meshr_owner_take(array, identity);
	r = meshr_usage_load(array, identity);
	if (r)
		return r;
	if (identity->format)
		return format(array) ?: apply_table(array, false);

	r = meshr_recover_scan(array, identity->decoder, &identity->verdict.voters);
	if (!r && array->spec.writable) {
		r = start_writable(array, identity);
		meshr_replay_free(&array->overlay);
	}
	return r;
}

/* Members may have failed since the table was loaded, so that it needs those that it holds. */
static struct meshr_identity *identify(struct meshr_array *array)
{
	struct meshr_identity *identity = meshr_identify(array);
	const struct meshr_set held = array->table.hold;

	if (!IS_ERR(identity) || meshr_set_empty(&held) ||
	    meshr_claim_handover(array->claim) == MESHR_NOT_SERVING)
		return identity;
	meshr_set_clear(&array->table.hold);
	identity = meshr_identify(array);
	if (IS_ERR(identity))
		array->table.hold = held;
	else
		meshr_warn(array, "the array can no longer spare the members that the table holds, and goes on with them");
	return identity;
}

static enum meshr_handover how_it_runs(void *context)
{
	struct meshr_array *array = context;

	if (meshr_gate_failed(array->gate))
		return MESHR_NOT_SERVING;
	return meshr_intent_any_stale(array->intent) ? MESHR_SERVING_STALE : MESHR_SERVING;
}

static int try_to_start(struct meshr_array *array)
{
	struct meshr_identity *identity;
	int r;

	meshr_replay_free(&array->overlay);
	identity = identify(array);
	if (IS_ERR(identity))
		return PTR_ERR(identity);
	r = start(array, identity);
	report_idle_members(array, identity);
	meshr_identity_free(array, identity);
	return r;
}

void meshr_start(struct meshr_array *array,
		 bool (*try_again)(struct meshr_array *array, int error, unsigned int tries))
{
	struct meshr_member *heir;
	unsigned int tries = 0;
	int r;

	do
		r = try_to_start(array);
	while (r && try_again && try_again(array, r, ++tries));
	WRITE_ONCE(array->serving, !r);
	meshr_claim_stop(array->claim, MESHR_NOT_SERVING);
	if (r) {
		meshr_err(array, "cannot start (error %d), and resumes as failed", r);
		meshr_members_reset(array->members, &array->spec.geo.all, &array->spec.geo.all);
		meshr_for_each_heir(heir, array->members)
			meshr_heir_leave(heir);
		return;
	}

	if (array->spec.verify && array->table.race_ms)
		meshr_warn(array, "race_reads has no effect while verify is on");
	/* A crash undoes first writes, but not the marks that they made. */
	if (meshr_used_exists(array->used) && !meshr_intent_any_stale(array->intent))
		meshr_marks_forget(array->marks, array->space, 0, array->spec.data_sectors);
	meshr_marks_adopt(array->marks);
	if (array->spec.writable) {
		meshr_claim_reach(array->claim, meshr_super(array->superblock)->uuid,
				  meshr_super(array->superblock)->generation);
		meshr_claim_run(array->claim, how_it_runs, array);
		meshr_heartbeat_start(array->heartbeat);
		meshr_control_run(array->control);
		meshr_paths_start(array->paths);
	}
	meshr_health_start(array->health);
	meshr_background_start(array->background);
}

/* A member is taken back only once its abandoned requests have ended. Most do so at once. */
static void await_abandoned(struct meshr_array *array)
{
	const unsigned long deadline = jiffies + msecs_to_jiffies(ABANDONED_WAIT_MS);
	struct meshr_member *member;

	meshr_for_each_disk(member, array->members)
		while (atomic_read(&member->abandoned) && time_before(jiffies, deadline))
			msleep(20);
}

void meshr_stop(struct meshr_array *array)
{
	meshr_background_stop(array->background);
	meshr_release_stop(array->release);
	meshr_health_stop(array->health);
	meshr_paths_stop(array->paths);
	meshr_control_stop(array->control);
	meshr_heartbeat_stop(array->heartbeat);
	if (array->serving && array->spec.writable)
		meshr_claim_stop(array->claim, meshr_gate_failed(array->gate) ?
						       MESHR_NOT_SERVING :
						       MESHR_SUSPENDED_WELL);
	await_abandoned(array);
}
