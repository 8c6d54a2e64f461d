// SPDX-License-Identifier: GPL-2.0-only
/* Cases of replacing a member. The array is raid4 3x3. */
#include "admin.h"
#include "cases.h"
#include "growth.h"
#include "judge.h"
#include "load.h"
#include "run.h"
#include "story.h"

#define OFFSETS		(40 * CHUNK)
#define WINDOW		(16 * CHUNK)

static struct status status;
static unsigned int slot;
static struct disk *heir;

/* The first window is copied at once, and the next after a quarter of an hour. */
static void begin_replacing(unsigned int member)
{
	slot = member;
	array.table.max_rate = 1;
	expect(growth_replace(ONE(slot)));
	heir = array.heir[slot];
	thread_sleep(30 * SECOND);
	expect(judge_status(&status) && status_is(&status, "replace") && status.done == WINDOW);
}

static void await_succession(void)
{
	expect(admin_await_idle(&status) && array.disk[slot] == heir);
}

static uint64_t three_others(void)
{
	uint64_t members = 0;

	while (__builtin_popcountll(members) < 3)
		members |= ONE(draw(9)) & ~ONE(slot);
	return members;
}

static void three_others_fail_while_a_member_is_replaced(void *unused)
{
	uint64_t others;

	begin_with("3x3", one_in(2), OFFSETS);
	begin_replacing(draw(9));
	others = three_others();
	load_start();
	lose(others);
	load_wait();
	expect(!load_verify(false));
	await_succession();
	expect(!(status.not_in_sync & ~others) && !load_verify(false));
	story_end();
}

static void replacement_goes_on_after_a_cut(void *unused)
{
	begin_with("3x3", one_in(2), OFFSETS);
	begin_replacing(draw(9));
	load_start();
	thread_sleep(draw_scale(100 * MILLISECOND));
	story_cut();
	admin_start();
	expect(judge_status(&status) && status.done >= WINDOW);
	await_succession();
	admin_audit();
	end_whole();
}

/* A write to the first stripe makes one region of 256 KiB due again. */
static void heir_is_rebuilt_from_where_it_was(void *unused)
{
	begin_with("3x3", one_in(2), OFFSETS);
	begin_replacing(0);
	expect(array_message("frozen"));
	lose(ONE(0));
	expect(load_write(0, UNIT, false));
	thread_sleep(5 * SECOND);
	expect(judge_status(&status) && array.disk[0] == heir && status.not_in_sync == ONE(0));
	expect(status.work == OFFSETS - WINDOW + 4 * CHUNK);
	await_succession();
	admin_audit();
	end_whole();
}

static void cut_while_an_heir_takes_its_slot(void *unused)
{
	begin_with("3x3", one_in(2), OFFSETS);
	begin_replacing(draw(9));
	disks_fuse = 1 + draw(200);
	admin_await_idle(&status);
	story_cut();
	lose(three_others());
	array.table.read_only = true;
	admin_start();
	expect(!load_verify(false));
	story_end();
}

static void heir_gets_what_its_member_cannot_read_or_write(void *unused)
{
	begin_with("3x3", false, OFFSETS);
	eject(ONE(8));
	array.table.hold = ONE(8);
	spoil(ONE(0), DATA_START + 20 * CHUNK, BAD);
	spoil(ONE(0), DATA_START + 30 * CHUNK, UNWRITABLE);
	expect(load_write(30 * 4 * CHUNK, UNIT, false));
	begin_replacing(0);
	await_succession();
	expect(!load_verify(false) && judge_status(&status) && !status.lost);
	story_end();
}

/* In one dimension the lie makes the whole unit suspect. A bad sector shares its window. */
static void heir_gets_what_reads_though_the_parity_lies(void *unused)
{
	begin_with("4", false, 8 * CHUNK);
	array.table.verify = true;
	expect(admin_reload(&array.table));
	disk_scramble(array.disk[3], DATA_START, 1);
	judge_wrong_bytes(array.disk[3], DATA_START, 1, LIE_AT_RANDOM);
	spoil(ONE(1), DATA_START + CHUNK, BAD);
	array.table.max_rate = 0;
	expect(growth_replace(ONE(1)) && admin_await_idle(&status));
	eject(ONE(3));
	expect(!load_verify(false));
	story_end();
}

static void replacement_waits_rather_than_lose_data(void *unused)
{
	begin_with("3x3", false, OFFSETS);
	begin_replacing(0);
	eject(ONE(1) | ONE(3) | ONE(4));
	spoil(ONE(0), DATA_START + 20 * CHUNK, BAD);
	expect(!admin_await_idle(&status) && status.done == WINDOW);
	admin_bring_back(4);
	disk_mend(array.disk[0], BAD);
	expect(admin_reload(&array.table));
	await_succession();
	expect(!load_verify(false));
	story_end();
}

static void write_first_unit(void *unused)
{
	expect(load_write(0, UNIT, false));
}

static void flush(void *unused)
{
	expect(load_flush());
}

/* The member's write ends before the first flush, and the heir's after it. */
static void slow_heir_is_flushed_again(void *unused)
{
	begin_with("3x3", false, OFFSETS);
	begin_replacing(0);
	for_each_member(member, array.mesh.all)
		array.disk[member]->latency = 20 * MICROSECOND;
	heir->latency = 20 * MICROSECOND;
	expect(load_write(OFFSETS, UNIT, false));
	heir->hung = true;
	thread_start("writer", write_first_unit, NULL);
	thread_sleep(10 * MILLISECOND);
	thread_start("flusher", flush, NULL);
	thread_sleep(10 * MILLISECOND);
	disk_wake(heir);
	thread_sleep(10 * MILLISECOND);
	expect(load_flush());
	eject(ONE(0));
	lose(ONE(0));
	story_cut();
	admin_start();
	await_succession();
	end_whole();
}

static void table_that_has_loaded_keeps_the_heirs_waiting(void *unused)
{
	const uint64_t square = ONE(0) | ONE(1) | ONE(3) | ONE(4);

	begin_with("3x3", false, OFFSETS);
	array.table.max_rate = 256;
	expect(growth_replace(square));
	memset(array.heir, 0, sizeof(array.heir));
	expect(array_load(&array.table));
	thread_sleep(60 * SECOND);
	array_resume(&array.table);
	expect(judge_status(&status) && !status.not_in_sync);
	end_whole();
}

static void released_disks_are_no_array(void *unused)
{
	struct disk *old[MAX_MEMBERS], *now[MAX_MEMBERS];

	begin_with("3x3", false, OFFSETS);
	memcpy(old, array.disk, sizeof(old));
	array.table.max_rate = 0;
	expect(growth_replace(array.mesh.all) && admin_await_idle(&status));
	array_stop();
	memcpy(now, array.disk, sizeof(now));
	memcpy(array.disk, old, sizeof(old));
	expect(!array_start());
	memcpy(array.disk, now, sizeof(now));
	admin_start();
	end_whole();
}

static void new_heirs_tear_no_page(void *unused)
{
	story_begin(&(struct plan){ "3", .chunk = CHUNK, .unit = UNIT, .block = 1,
				    .offsets = 8 * CHUNK, .grain = 1, .empty = true });
	expect(load_write(0, UNIT, true));
	array_stop();
	admin_start();
	for_each_member(member, array.mesh.all)
		disk_add_flaw(array.disk[member], PAGE_START, FAILS_ONE_WRITE);
	expect(growth_replace(array.mesh.all) && judge_status(&status) && !status.not_in_sync);
	story_end();
}

static void restart_outlasts_a_shortage_of_memory(void *unused)
{
	begin_with("3x3", false, OFFSETS);
	begin_replacing(0);
	memory_fails_in = 1 + draw(80);
	await_succession();
	memory_fails_in = 0;
	end_whole();
}

static void hung_heir_is_cancelled(void *unused)
{
	begin_with("3x3", one_in(2), OFFSETS);
	begin_replacing(0);
	heir->hung = true;
	load_start_flood();
	thread_sleep(SECOND);
	expect(array_message("cancel 0"));
	load_wait();
	expect(judge_status(&status) && !status.replacing && !status.not_in_sync);
	expect(admin_reload(&array.table) && !load_verify(false));
	end_whole();
}

static void heir_takes_over_from_a_hung_member(void *unused)
{
	begin_with("3x3", one_in(2), OFFSETS);
	begin_replacing(8);
	array.disk[8]->hung = true;
	judge_member_out(8);
	load_start_flood();
	thread_sleep(SECOND);
	expect(array_message("fail 8"));
	load_wait();
	expect(judge_status(&status) && status.done < OFFSETS);
	if (one_in(2))
		disk_wake(array.disk[8]);
	else
		expect(admin_reload(&array.table));
	await_succession();
	end_whole();
}

const struct sim_case sim_heir_cases[] = {
	CASE(three_others_fail_while_a_member_is_replaced),
	CASE(replacement_goes_on_after_a_cut),
	CASE(heir_is_rebuilt_from_where_it_was),
	CASE(cut_while_an_heir_takes_its_slot),
	CASE(heir_gets_what_its_member_cannot_read_or_write),
	CASE(heir_gets_what_reads_though_the_parity_lies),
	CASE(replacement_waits_rather_than_lose_data),
	CASE(slow_heir_is_flushed_again),
	CASE(table_that_has_loaded_keeps_the_heirs_waiting),
	CASE(released_disks_are_no_array),
	CASE(new_heirs_tear_no_page),
	CASE(restart_outlasts_a_shortage_of_memory),
	CASE(hung_heir_is_cancelled),
	CASE(heir_takes_over_from_a_hung_member),
	{}
};
