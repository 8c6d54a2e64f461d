// SPDX-License-Identifier: GPL-2.0-only
#include <inttypes.h>
#include <stdlib.h>

#include "../rig/crash/model.h"
#include "admin.h"
#include "growth.h"
#include "judge.h"
#include "load.h"
#include "run.h"

static void mend_disk(struct disk *disk)
{
	disk->dead = false;
	disk->fails_a_commit = false;
	disk->deaf_to = 0;
	disk->path[0].down = false;
	disk->path[1].down = false;
	disk_wake(disk);
}

/* A disk that the array has given up loses its cache. Any other was only cut off. */
static void revive(unsigned int slot, bool given_up)
{
	struct disk *disk = array.disk[slot], *heir = array.heir[slot];

	if (disk->dead && given_up)
		disk_lose_cache(disk);
	if (array.device && ((disk->dead && !given_up) || (heir && heir->dead)))
		judge_member_back(slot);
	mend_disk(disk);
	if (heir)
		mend_disk(heir);
	array.table.absent &= ~ONE(slot);
	array.table.hold &= ~ONE(slot);
}

void admin_bring_back(unsigned int slot)
{
	struct status status = {};

	trace("member %u is back", slot);
	if (array.device)
		array_status(&status);
	revive(slot, status.failed & ONE(slot) && !status_is(&status, "failed"));
}

static bool follow_advice(void)
{
	const char *member = strstr(kernel_errors, "member ");
	const uint64_t named = member ? ONE(atoi(member + strlen("member "))) : 0;

	if (growth_follow_advice())
		return true;
	if (array_force_wanted() && !array.table.force && judge_may_ask_force()) {
		array.table.force = array_force_wanted();
		return true;
	}
	if (strstr(kernel_errors, "has diverged") && named & judge_unsure() & ~array.table.rebuild) {
		array.table.rebuild |= named;
		array.table.force = 0;
		return true;
	}
	/* A new disk whose first superblock was torn cannot be told from somebody's data. */
	if (strstr(kernel_errors, "is not blank") && named & judge_unsure() & ~array.table.absent &&
	    disks_tear) {
		array.table.absent |= named;
		array.table.force = 0;
		return true;
	}
	return false;
}

void admin_start(void)
{
	if (!judge_survives(0))
		for_each_member(slot, array.mesh.all)
			revive(slot, false);
	/* A start waits for a hung disk rather than ask for force. */
	if (judge_may_ask_force())
		array_wake_all();
	array.table.force = 0;
	while (!array_start() && disks_have_power)
		if (!follow_advice())
			sim_fail("stopped: the array survives without members %#" PRIx64 ", but: %s",
				 judge_unsure(), kernel_errors);
}

void admin_clear_wreck(void)
{
	load_wait();
	array_stop();
	for_each_member(slot, array.mesh.all)
		if (array.disk[slot]->dead)
			disk_lose_cache(array.disk[slot]);
	model_crash();
	judge_unclean_stop();
}

bool admin_look(struct status *status)
{
	if (!disks_have_power || judge_status(status) || !disks_have_power)
		return disks_have_power;

	array_wake_all();
	admin_clear_wreck();
	for_each_member(slot, array.mesh.all)
		revive(slot, false);
	if (disks_have_power)
		admin_start();
	if (disks_have_power && !judge_status(status) && disks_have_power)
		sim_fail("stopped: all members are back, but: %s", kernel_errors);
	return disks_have_power;
}

bool admin_reload(const struct table *table)
{
	struct status status;

	/* Such a table may need a hung disk instead, and its load would wait for that. */
	if (!judge_survives(table->absent | table->hold))
		array_wake_all();
	if (!array_load(table))
		return false;
	if (table->bitmap)
		judge_bitmap_chosen();
	if (!table->verify)
		judge_verify_chosen(false);
	for_each_member(slot, table->absent | table->hold)
		judge_member_out(slot);
	if (one_in(4))
		thread_sleep(draw_scale(6000) * MILLISECOND);

	/* An array that stops on the way loses what was not flushed, as in a crash. */
	if (!judge_survives(0)) {
		load_wait();
		dm_suspend(array.device);
		array_status(&status);
		if (status_is(&status, "failed")) {
			model_crash();
			judge_unclean_stop();
		}
	}
	array_resume(table);
	judge_verify_chosen(table->verify);
	return true;
}

/* Background work may wait for a disk that does not answer, if it cannot be spared. */
static bool needs_a_silent_disk(void)
{
	bool silent = false;

	for_each_member(slot, array.mesh.all) {
		const struct disk *disk = array.disk[slot];

		silent |= disk->dead || disk->path[0].down || disk->path[1].down ||
			  (array.heir[slot] && array.heir[slot]->dead);
	}
	return silent && (!judge_survives(0) || judge_stale());
}

bool admin_await_idle(struct status *status)
{
	if (array.table.read_only || !array_message("max_recovery_rate 0"))
		return false;
	for (uint64_t pause = MILLISECOND; judge_status(status); pause = min(2 * pause, SECOND)) {
		if (status_is(status, "idle"))
			return true;
		if (status_is(status, "frozen"))
			array_message("idle");
		/* The initial sync does not pass a unit that only a failed member can mend. */
		if (pause == SECOND && (needs_a_silent_disk() || growth_may_wait(status) ||
					(array.plan.dirty && status->failed && status->lost)))
			break;
		thread_sleep(pause);
	}
	return false;
}

static void must_settle(struct status *status)
{
	if (!admin_await_idle(status) && !growth_may_wait(status))
		sim_fail("stopped: all members are well, but: %s", kernel_errors);
}

static void scrub(const char *kind, struct status *status)
{
	if (!array_message("%s", kind))
		sim_fail("refused: %s", kernel_errors);
	must_settle(status);
}

static void restart(struct status *status)
{
	array_stop();
	admin_start();
	must_settle(status);
}

static void restore_members(struct status *status)
{
	for_each_member(slot, array.mesh.all) {
		admin_bring_back(slot);
		disk_mend(array.disk[slot], ALL_FLAWS & ~BAD);
	}
	load_wait();
	admin_look(status);
	array.table.read_only = false;
	array.table.rebuild |= judge_unsure();
	for_each_member(slot, array.mesh.all)
		array.disk[slot]->untrustworthy = false;
	restart(status);
	if (!status->failed)
		return;
	for_each_member(slot, status->failed)
		sim_assert(array_new_disk(slot));
	array.table.absent = 0;
	restart(status);
	if (status->not_in_sync)
		sim_fail("ejected: new disks %#" PRIx64 " are not in sync", status->not_in_sync);
}

/*
 * What cannot be read is listed by now, so each of these writes must succeed. Only a write
 * that brings a hidden lie to light may fail once, and list it.
 */
static bool overwrite(uint64_t sector)
{
	return load_write(sector, array.plan.unit, false) ||
	       (array.table.verify && judge_spoilt(sector) &&
		load_write(sector, array.plan.unit, false));
}

static void overwrite_damage(void)
{
	for (uint64_t sector = 0; sector < array.sectors; sector += array.plan.unit)
		if (judge_damaged(sector) && !overwrite(sector))
			sim_fail("refused: lost sector %" PRIu64 " cannot be overwritten", sector);
}

void admin_mend(void)
{
	struct status status;
	uint64_t began;

	trace("mend");
	restore_members(&status);
	growth_conclude();
	admin_audit();
	began = threads_now;
	scrub("repair", &status);
	judge_repaired(began);
	load_verify(false);
	judge_lost_list(0);

	overwrite_damage();
	/* Such a lie may have cost what was overwritten before it. */
	if (array.table.verify)
		overwrite_damage();
	if (status.mismatches || status.lost) {
		scrub("repair parity", &status);
		scrub("check", &status);
	}
	if (status.mismatches || status.lost)
		sim_fail("wrong: %" PRIu64 " sectors mismatch and %" PRIu64 " are lost after mending",
			 status.mismatches, status.lost);
	load_flush();
	restart(&status);
	for_each_member(slot, array.mesh.all)
		disk_mend(array.disk[slot], ALL_FLAWS);
	array.before.axes = 0;
	judge_reset();
}

static void audit_block(uint32_t offset, uint64_t out)
{
	static uint64_t sum[64][BLOCK_SECTORS * SECTOR / 8], block[BLOCK_SECTORS * SECTOR / 8];
	static const uint64_t zero[COUNT_OF(block)];
	uint64_t lines = 0;

	for_each_member(slot, array.mesh.all)
		lines |= array.mesh.lines[slot];
	for_each_member(slot, out | judge_suspects(offset))
		lines &= ~array.mesh.lines[slot];
	for_each_member(slot, array.mesh.all) {
		disk_peek(array.disk[slot], DATA_START + offset, BLOCK_SECTORS, block);
		for_each_member(line, array.mesh.lines[slot] & lines)
			for (unsigned int i = 0; i < COUNT_OF(block); i++)
				sum[line][i] ^= block[i];
	}
	for_each_member(line, lines)
		if (memcmp(sum[line], zero, sizeof(zero)))
			sim_fail("wrong: line %" PRIu64 " is not zero at offset %u", line, offset);
}

void admin_audit(void)
{
	struct status status;

	load_wait();
	if (!admin_await_idle(&status))
		return;
	trace("audit");
	for (uint64_t at = 0; at < array.sectors; at += array_grain_sectors()) {
		const uint32_t end = min(at + array_grain_sectors(), array.sectors) /
				     array.mesh.data_members;

		if (dm_can_discard(array.device) && model_may_be_zero(at, array_grain_sectors()))
			continue;
		for (uint32_t offset = at / array.mesh.data_members; offset < end;
		     offset += BLOCK_SECTORS)
			audit_block(offset, judge_unsure());
	}
}
