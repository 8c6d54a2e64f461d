// SPDX-License-Identifier: GPL-2.0-only
/* Cases of the used map. Unless one says otherwise: raid4 3x3, with 16 stripes of garbage. */
#include "admin.h"
#include "cases.h"
#include "judge.h"
#include "load.h"
#include "run.h"
#include "story.h"

#define STRIPE	(4 * CHUNK)

static struct status status;

static void begin_empty(const char *shape, bool bitmap)
{
	story_begin(&(struct plan){ shape, .bitmap = bitmap, .chunk = CHUNK, .unit = UNIT, .block = 1,
				    .offsets = 16 * CHUNK, .grain = 1, .empty = true });
}

static uint64_t logged(void)
{
	uint64_t sectors = 0;

	for_each_member(slot, array.mesh.all)
		sectors += array.disk[slot]->logged;
	return sectors;
}

/* One request at a time, each ending in the middle of a stripe. */
static void fill_without_the_journal(void)
{
	const uint64_t before = logged();

	for (uint64_t at = 0; at < array.sectors; at += 5 * CHUNK)
		expect(load_write(at, min(5 * CHUNK, array.sectors - at), false));
	expect(load_flush() && logged() == before);
}

static void discarded_space_is_free_in_ten_seconds(void *unused)
{
	begin_empty("3x3", false);
	eject(one_in(2) ? ONE(0) | ONE(1) | ONE(4) : 0);
	fill_without_the_journal();
	expect(load_write(0, UNIT, false) && logged());
	expect(load_discard(0, array.sectors, one_in(2)));
	thread_sleep(10 * SECOND);
	fill_without_the_journal();
	story_cut();
	admin_start();
	end_whole();
}

static void stop_passes_discards_on(void *unused)
{
	begin_empty("3x3", false);
	fill_without_the_journal();
	expect(load_discard(STRIPE + UNIT, 3 * STRIPE, false));
	array_stop();
	for_each_member(slot, array.mesh.all)
		expect(array.disk[slot]->discarded ==
		       (bdev_max_discard_sectors(&array.disk[slot]->path[0].bdev) ? 2 * CHUNK : 0));
	admin_start();
	expect(judge_status(&status) && status.used == 14 * STRIPE);
	end_whole();
}

static void write_waits_for_the_trim(void *unused)
{
	struct disk *disk;

	begin_empty("3x3", false);
	disk = array.disk[0];
	disk->path[0].bdev.queue.limits.max_discard_sectors = DISK_SECTORS;
	disk->latency = 10 * MILLISECOND;
	for (unsigned int round = 0; round < 20; round++) {
		expect(load_discard(0, STRIPE, false));
		for (const uint64_t before = disk->discards; disk->discards == before;)
			thread_sleep(MILLISECOND / 10);
		expect(load_write(0, STRIPE, false));
		thread_sleep(SECOND);
		expect(load_read(0, STRIPE));
	}
	end_whole();
}

static void discard_ends_a_loss(void *unused)
{
	begin_empty("3", false);
	fill_without_the_journal();
	for (unsigned int slot = 0; slot < 2; slot++) {
		disk_add_flaw(array.disk[slot], DATA_START, BAD);
		judge_bad_sector(array.disk[slot], DATA_START);
	}
	expect(!load_read(0, UNIT) && judge_status(&status) && status.lost);
	expect(load_discard(0, 2 * CHUNK, false) && load_read(0, UNIT));
	thread_sleep(10 * SECOND);
	end_whole();
}

/* One line confirms nothing, so all that the missing member has in stale regions is lost. */
static void unused_space_is_never_in_doubt(void *unused)
{
	begin_empty("3", true);
	expect(load_write(0, UNIT, true) && load_write(0, UNIT, true));
	story_cut();
	array.disk[0]->dead = true;
	judge_member_out(0);
	admin_start();
	expect(admin_await_idle(&status) && status.lost == CHUNK);
	expect(load_verify(false) == CHUNK / UNIT);
	story_end();
}

/* In a mirror, the member that returns comes to hold the only copy. */
static void returning_member_gets_the_map(void *unused)
{
	begin_empty("2", false);
	expect(load_write(0, UNIT, true));
	eject(ONE(1));
	expect(load_write(CHUNK, UNIT, true) && load_write(2 * CHUNK, UNIT, true));
	admin_bring_back(1);
	expect(admin_reload(&array.table) && admin_await_idle(&status));
	story_cut();
	array.disk[0]->dead = true;
	judge_member_out(0);
	admin_start();
	expect(judge_status(&status) && status.used == 3 * CHUNK);
	end_whole();
}

/* A first write sets its region's changed bit only in memory, and the catch-up follows that. */
static void torn_catch_up_is_done_again(void *unused)
{
	const uint32_t last_region = DATA_START + 12 * CHUNK;

	begin_empty("3x3", false);
	for (uint64_t at = 0; at < array.sectors - STRIPE; at += STRIPE)
		expect(load_write(at, STRIPE, false));
	array_stop();
	admin_start();
	eject(ONE(8));
	expect(load_write(0, UNIT, true));
	array.table.max_rate = 1;
	admin_bring_back(8);
	expect(admin_reload(&array.table));
	expect(load_write(array.sectors - STRIPE, STRIPE, false));

	array.disk[8]->hangs_from = last_region;
	array.table.max_rate = 0;
	expect(array_message("max_recovery_rate 0"));
	thread_sleep(SECOND);
	expect(array.disk[8]->hung);
	story_cut();
	disk_scramble(array.disk[8], last_region, UNIT);
	admin_start();
	expect(admin_await_idle(&status));
	eject(ONE(0) | ONE(2) | ONE(6));
	expect(!load_verify(false));
	story_end();
}

static void dropped_page_hides_nothing(void *unused)
{
	static char older[2 * UNIT * 512];
	struct disk *disk;

	begin_empty("3x3", false);
	disk = array.disk[one_in(2) ? 0 : 8];
	expect(load_write(0, UNIT, true) && load_write(STRIPE, UNIT, true));
	disk_peek(disk, PAGE_START, 2 * UNIT, older);
	expect(load_write(2 * STRIPE, UNIT, true));
	array_stop();
	memcpy(disk->medium + PAGE_START * 512, older, sizeof(older));
	admin_start();
	end_whole();
}

const struct sim_case sim_used_cases[] = {
	CASE(discarded_space_is_free_in_ten_seconds),
	CASE(stop_passes_discards_on),
	CASE(write_waits_for_the_trim),
	CASE(discard_ends_a_loss),
	CASE(unused_space_is_never_in_doubt),
	CASE(returning_member_gets_the_map),
	CASE(torn_catch_up_is_done_again),
	CASE(dropped_page_hides_nothing),
	{}
};
