// SPDX-License-Identifier: GPL-2.0-only
/* Cases in which a start must choose between waiting for a silent disk and going on without it. */
#include "admin.h"
#include "cases.h"
#include "judge.h"
#include "load.h"
#include "run.h"
#include "story.h"

#define SPIN_UP		(10 * SECOND)
#define PAST_PATIENCE	(50 * SECOND)

static struct timer alarm_clock;
static struct disk *sleeper;

static void ring(struct timer *timer)
{
	disk_wake(sleeper);
}

static void wake_after(unsigned int slot, uint64_t time)
{
	sleeper = array.disk[slot];
	timer_set(&alarm_clock, time, ring);
}

static void hang_for(unsigned int slot, uint64_t time)
{
	array.disk[slot]->hung = true;
	wake_after(slot, time);
}

/* The start that has just ended has waited for the sleeper, and has lost no member. */
static void expect_awaited(void)
{
	struct status status;

	array_status(&status);
	expect(!alarm_clock.place && !status.failed && !status_is(&status, "failed"));
}

/* In a mirror, member 0 lists member 1 as failed, but that runs alone and has the newer data. */
static void run_the_failed_half(void)
{
	begin_with("2", false, 8 * CHUNK);
	eject(ONE(1));
	array_stop();
	array.table.absent = ONE(0);
	expect(!array_start());
	array.table.force = array_force_wanted();
	expect(array_start());
	judge_reset();
	judge_member_out(0);
	for (unsigned int i = 0; i < 4; i++) {
		expect(load_write(0, UNIT, true));
		expect(admin_reload(&array.table));
	}
	array.table.absent = 0;
}

static void diverged_half_spins_up(void *unused)
{
	run_the_failed_half();
	array_stop();
	hang_for(1, SPIN_UP);
	expect(!array_start() && strstr(kernel_errors, "has diverged"));
	array.table.rebuild = ONE(0);
	admin_start();
	end_whole();
}

static void stale_half_is_no_quorum(void *unused)
{
	run_the_failed_half();
	array.table.rebuild = ONE(0);
	expect(array_load(&array.table));
	dm_suspend(array.device);
	hang_for(1, PAST_PATIENCE);
	array_resume(&array.table);
	expect_awaited();
	end_whole();
}

static void member_hangs_on_a_replayed_write(void *unused)
{
	struct status status;

	begin_with("3x3", false, 8 * CHUNK);
	expect(load_write(0, 4 * CHUNK, true));
	story_cut();
	array.disk[0]->hangs_from = DATA_START;
	judge_member_out(0);
	expect(array_start());
	expect(judge_status(&status) && status.failed == ONE(0));
	expect(!load_verify(false));
	end_whole();
}

static void resume_waits_for_what_the_resync_needs(void *unused)
{
	begin_with("3", true, 40 * CHUNK);
	crash_with_a_bitmap(false);
	start_slowly();
	dm_suspend(array.device);
	hang_for(0, PAST_PATIENCE);
	array_resume(&array.table);
	expect_awaited();
	end_whole();
}

static void newcomer_stands_in_for_nobody(void *unused)
{
	begin_with("3", false, 8 * CHUNK);
	eject(ONE(1));
	expect(load_write(CHUNK, UNIT, true));
	dm_suspend(array.device);
	array.disk[0]->hangs_from = 1;
	wake_after(0, PAST_PATIENCE);
	array_resume(&array.table);
	expect_awaited();
	end_whole();
}

static void write_a_stripe(void *sector)
{
	expect(load_write((uintptr_t)sector, 4 * CHUNK, false));
}

static void hung_member_keeps_its_reserve(void *unused)
{
	story_begin(&(struct plan){ "3x3", .bitmap = true, .chunk = UNIT, .unit = UNIT, .block = 1,
				    .offsets = 8 * CHUNK });
	expect(load_write(0, 16 * CHUNK, false));
	memory_short = true;
	array.disk[0]->hung = true;
	judge_member_out(0);
	for (uintptr_t at = 0; at < 16 * CHUNK; at += 4 * CHUNK)
		thread_start("user", write_a_stripe, (void *)at);
	thread_sleep(SECOND / 10);
	expect(array_message("fail 0"));
	expect(!load_verify(false));
	memory_short = false;
	end_whole();
}

static void wrong_uuid_is_refused_beside_a_hung_member(void *unused)
{
	begin_with("3", false, 8 * CHUNK);
	hang_for(0, 2 * PAST_PATIENCE);
	expect(!dm_load(array.device, array.sectors,
			"raid4 3 128 2 uuid 01234567-89ab-cdef-0123-456789abcdef d0 d1 d2", false));
	expect(alarm_clock.place);
	thread_sleep(2 * PAST_PATIENCE);
	end_whole();
}

const struct sim_case sim_hang_cases[] = {
	CASE(diverged_half_spins_up),
	CASE(stale_half_is_no_quorum),
	CASE(member_hangs_on_a_replayed_write),
	CASE(resume_waits_for_what_the_resync_needs),
	CASE(newcomer_stands_in_for_nobody),
	CASE(hung_member_keeps_its_reserve),
	CASE(wrong_uuid_is_refused_beside_a_hung_member),
	{}
};
