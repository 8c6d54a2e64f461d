// SPDX-License-Identifier: GPL-2.0-only
/* What admins do to a running array, wisely or not. The volume's users go on meanwhile. */
#include <stdio.h>

#include "actions.h"
#include "admin.h"
#include "judge.h"
#include "load.h"
#include "run.h"

void chore_pause(void)
{
	thread_sleep(one_in(3) ? draw(12 * SECOND) : draw_scale(SECOND));
}

void chore_verify(void)
{
	load_verify(false);
	judge_lost_list(0);
}

/* The module refuses what it knows to be fatal. It may not know yet of a disk that has died. */
void chore_fail(void)
{
	const unsigned int slot = draw(array.mesh.members);

	if (!judge_survives(ONE(slot)) && !one_in(4))
		return;
	judge_member_out(slot);
	array_message("fail %u", slot);
}

void chore_bring_back(void)
{
	for_each_member(slot, array.plan.two_paths ? array.mesh.all : judge_unsure())
		if (!one_in(4))
			admin_bring_back(slot);
	if (!one_in(4))
		admin_reload(&array.table);
}

void chore_replace(void)
{
	struct status status;

	if (!judge_status(&status) || !status.failed || array.table.read_only ||
	    array.disk[array.mesh.members - 1]->number > MOST_DISKS / 2)
		return;
	for_each_member(slot, status.failed) {
		struct disk *old = array.disk[slot];

		/* Until its failure is recorded, the old disk may turn out to be needed. */
		if (one_in(3) || !judge_survives(0) || old->number > MOST_DISKS / 2 ||
		    !array_new_disk(slot))
			continue;
		trace("member %u gets a new disk", (unsigned int)slot);
		judge_member_out(slot);
		admin_bring_back(slot);
		disk_wake(old);
	}
	admin_reload(&array.table);
}

void chore_leave_out(void)
{
	struct table table = array.table;
	const unsigned int slot = draw(array.mesh.members);

	/* With a bad record on one member too many, nobody could know that its write was made. */
	if (table.read_only && !judge_survives(ONE(slot)))
		return;
	*(one_in(2) ? &table.hold : &table.absent) |= ONE(slot);
	if (admin_reload(&table) || !array_force_wanted() || !judge_survives(ONE(slot)) || one_in(2))
		return;
	table.force = array_force_wanted();
	admin_reload(&table);
}

void chore_retune(void)
{
	struct table table = array.table;

	table.race_ms = one_in(2) ? draw_scale(20) : 0;
	table.keep_discards = one_in(4);
	table.max_rate = one_in(2) ? 64 * draw_scale(1000) : 0;
	admin_reload(&table);
}

void chore_switch_policy(void)
{
	struct table table = array.table;

	table.bitmap = !table.bitmap;
	admin_reload(&table);
}

void chore_switch_verify(void)
{
	struct table table = array.table;

	table.verify = !table.verify;
	admin_reload(&table);
}

void chore_upgrade(void)
{
	struct table table = array.table;

	table.upgrade = true;
	admin_reload(&table);
}

/* From then on each start and stop writes, and some lives have a heartbeat. */
void chore_move(void)
{
	struct table table = array.table;

	table.host = 1 + draw(3);
	table.adopt = true;
	table.heartbeat = one_in(4) ? 1 + draw(10) : table.heartbeat;
	admin_reload(&table);
}

/* Enough long tags take a superblock beyond one block. */
void chore_tag(void)
{
	const unsigned int length = 1 + draw(159);

	for_each_member(slot, array.mesh.all)
		if (!one_in(4))
			array_message("tag %d %0*d", (int)slot, length, 0);
	array_message(one_in(2) ? "name other" : "tags");
}

void chore_suspend(void)
{
	char line[4096];

	if (!judge_survives(0))
		return;
	trace("suspend");
	dm_suspend(array.device);
	dm_status(array.device, true, line, sizeof(line));
	if (array_message("check"))
		sim_fail("wrong: a suspended device took a message");
	array_resume(&array.table);
}

/* After a cut, this is also how a read-only array comes to be started writable. */
void chore_restart(void)
{
	if (!judge_survives(0))
		return;
	load_wait();
	array_stop();
	array.table.read_only = false;
	if (disks_have_power)
		admin_start();
}

void chore_scrub(void)
{
	const uint64_t began = threads_now;
	const bool repair = !one_in(3);
	struct status status;

	if (!judge_status(&status) || !status_is(&status, "idle") ||
	    !array_message(repair ? "repair" : "check") || one_in(3) || !admin_await_idle(&status))
		return;
	array_message("suspects");
	if (repair)
		judge_repaired(began);
}

void chore_steer(void)
{
	static const char * const messages[] = {
		"frozen", "idle", "idle", "min_recovery_rate 100000", "min_recovery_rate 500",
		"max_recovery_rate 256", "max_recovery_rate 0", "suspects", "lost",
	};

	array_message("%s", draw_from(messages));
}

/* Put @word in place of the last word of @line. */
static void replace_last(char *line, const char *word)
{
	strcpy(strrchr(line, ' ') + 1, word);
}

static void spoil_line(char *line)
{
	static const char * const options[] = {
		"1 fast", "1 hold", "2 hold 512", "2 consistency none", "2 uuid 1234", "2 force 0",
		"2 block_size 100", "2 race_reads 0", "4 force 1 force 1", "2 min_recovery_rate x",
		"2 uuid 01234567-89ab-cdef-0123-456789ABCDEF", "600", "2 used_map 3",
		"2 discard_passdown no", "3 upgrade used_map off", "2 verify 1", "2 host 12",
		"2 host_name h", "2 heartbeat 0",
	};
	static const char * const heads[] = {
		"raid6 3x3 8", "raid4 3x 8", "raid4 1x3 8", "raid5 30x30 8", "raid5 2x2x2x2x2 8",
		"raid4 3x3 12", "raid4 7x7 8",
	};
	char members[2048], word[16];

	strcpy(members, strstr(line, " consistency ") + strlen(" consistency bitmap"));
	sprintf(word, "d%u", array.disk[0]->number);
	switch (draw(5)) {
	case 0:
		sprintf(line, "raid4 %s 8 %s%s", array.shape.text, draw_from(options), members + 1);
		break;
	case 1:
		sprintf(line, "%s 0 d0 d1", draw_from(heads));
		break;
	case 2:
		line[strlen("raid")] ^= '4' ^ '5';
		break;
	case 3:
		replace_last(line, one_in(2) ? "nowhere" : "-,-,-");
		break;
	default:
		replace_last(line, array.table.absent & 1 ? "d0," : word);
	}
}

/* A wrong table is refused, as is a right one when memory is short. The volume goes on. */
void chore_mistake(void)
{
	char line[4096];

	strcpy(line, array_line(&array.table));
	if (one_in(2)) {
		memory_fails_in = draw_scale(3000);
		array_load(&array.table);
		memory_fails_in = 0;
		dm_clear(array.device);
		return;
	}
	spoil_line(line);
	trace("load %s", line);
	if (dm_load(array.device, array.sectors, line, false) && disks_have_power)
		sim_fail("wrong: the table '%s' was loaded", line);
	dm_clear(array.device);
	if (array_message(one_in(2) ? "fail 600" : one_in(2) ? "repair all" : "rest"))
		sim_fail("wrong: a senseless message was accepted");
}
