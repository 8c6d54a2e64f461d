// SPDX-License-Identifier: GPL-2.0-only
/*
 * The judge excuses whatever may have been unavoidable. These ask for more: the one
 * result that is right. Each seed gives another order of events.
 *
 * Unless a case says otherwise, the array is raid4 3x3 with chunks of 64 KiB. Members 0, 1,
 * 3 and 4 hold the data of a stripe, in that order.
 */
#include "admin.h"
#include "cases.h"
#include "judge.h"
#include "load.h"
#include "run.h"
#include "story.h"

#define STRIPE		(4 * CHUNK)
#define ROW_0		(ONE(0) | ONE(1) | ONE(2))
#define DATA		(ONE(0) | ONE(1) | ONE(3) | ONE(4))
#define OVER_0		(ONE(0) | ONE(2) | ONE(6) | ONE(8))	/* member 0, and its parity */

static struct status status;

static void settle(void)
{
	expect(admin_await_idle(&status));
}

void begin_with(const char *shape, bool bitmap, uint32_t offsets)
{
	story_begin(&(struct plan){ shape, .bitmap = bitmap, .chunk = CHUNK, .unit = UNIT, .block = 1,
				    .offsets = offsets, .grain = draw(2) });
	for (uint64_t at = 0; at < array.sectors; at += CHUNK)
		expect(load_write(at, CHUNK, false));
	expect(load_flush());
	array_stop();
	admin_start();
}

static void begin(bool bitmap)
{
	begin_with("3x3", bitmap, 8 * CHUNK);
}

static void expect_whole(void)
{
	settle();
	expect(!load_verify(false));
	expect(judge_status(&status) && !status.lost);
}

void end_whole(void)
{
	expect_whole();
	story_end();
}

void spoil(uint64_t members, uint32_t sector, enum flaw flaw)
{
	for_each_member(slot, members) {
		disk_add_flaw(array.disk[slot], sector, flaw);
		if (flaw == BAD)
			judge_bad_sector(array.disk[slot], sector);
	}
}

void lose(uint64_t members)
{
	for_each_member(slot, members) {
		array.disk[slot]->dead = true;
		judge_member_out(slot);
	}
}

void eject(uint64_t members)
{
	for_each_member(slot, members) {
		judge_member_out(slot);
		expect(array_message("fail %d", (int)slot));
	}
}

static void bring_all_back(void)
{
	for_each_member(slot, array.mesh.all)
		admin_bring_back(slot);
	expect(admin_reload(&array.table));
	settle();
	expect(!status.not_in_sync);
}

void replace(uint64_t members)
{
	for_each_member(slot, members) {
		expect(array_new_disk(slot));
		judge_member_out(slot);
		admin_bring_back(slot);
	}
	expect(admin_reload(&array.table));
	settle();
}

static void scrub(const char *kind)
{
	expect(array_message("%s", kind));
	settle();
}

static void repair_locates_before_it_heals(void *unused)
{
	const unsigned int bad = draw(9), liar = (bad + 1 + draw(8)) % 9;

	begin(false);
	expect(judge_lie(liar, 0));
	disk_scramble(array.disk[liar], DATA_START, UNIT);
	spoil(ONE(bad), DATA_START, BAD);
	scrub("repair");
	expect(status.mismatches == UNIT);
	judge_repaired(threads_now);
	scrub("check");
	expect(!status.mismatches);
	end_whole();
}

static void read_does_not_heal_from_a_liar(void *unused)
{
	begin(false);
	expect(judge_lie(1, 0));
	disk_scramble(array.disk[1], DATA_START, UNIT);
	spoil(ONE(0), DATA_START, BAD);
	load_read(0, UNIT);
	scrub("repair");
	judge_reset();
	end_whole();
}

static void repair_parity_keeps_away_from_bad_data(void *unused)
{
	begin(false);
	for (uint32_t offset = 0; offset < 2 * UNIT; offset += UNIT) {
		expect(judge_lie(6, offset));
		disk_scramble(array.disk[6], DATA_START + offset, UNIT);
		spoil(ONE(offset ? 0 : 2), DATA_START + offset, BAD);
	}
	scrub("repair parity");
	scrub("check");
	expect(status.mismatches == UNIT);
	scrub("repair");
	judge_repaired(threads_now);
	end_whole();
}

static void write_reads_again(void *unused)
{
	begin(false);
	eject(ONE(1) | ONE(6) | ONE(7));
	spoil(ONE(0), DATA_START, FAILS_ONE_READ);
	expect(load_write(0, UNIT, false));
	bring_all_back();
	end_whole();
}

static void write_fails_rather_than_cost_a_bystander(void *unused)
{
	begin(false);
	eject(ONE(1) | ONE(6) | ONE(7));
	spoil(ONE(0), DATA_START, BAD);
	expect(!load_write(0, UNIT, false) && !load_write(0, UNIT, false));
	expect(!load_read(CHUNK, UNIT));
	bring_all_back();
	end_whole();
}

/* Every region is stale after this, and with @tear one unit's parity is wrong. */
void crash_with_a_bitmap(bool tear)
{
	for (uint64_t at = CHUNK; at < array.sectors; at += STRIPE)
		expect(load_write(at, UNIT, true));
	story_cut();
	if (tear) {
		judge_write_interrupted(DATA_START + UNIT, UNIT);
		disk_scramble(array.disk[6], DATA_START + UNIT, UNIT);
	}
}

/* The resync takes its first step, and then waits for hours. */
void start_slowly(void)
{
	array.table.max_rate = 1;
	admin_start();
	expect(judge_status(&status) && status_is(&status, "resync"));
}

static void bad_sector_in_a_stale_region(void *unused)
{
	begin(true);
	crash_with_a_bitmap(false);
	spoil(ONE(draw(9)), DATA_START + draw(8 * CHUNK), BAD);
	array.table.read_only = true;
	admin_start();
	expect(!load_verify(false));
	array_stop();
	array.table.read_only = false;
	admin_start();
	end_whole();
}

static void idle_region_is_not_stale(void *unused)
{
	begin_with("3", true, 8 * CHUNK);
	expect(load_write(0, UNIT, false));
	for (unsigned int second = 0; second < 20; second++) {
		expect(load_write(array.sectors - UNIT, UNIT, false) && load_flush());
		thread_sleep(SECOND);
	}
	story_cut();
	lose(ONE(0));
	admin_start();
	expect(load_read(0, 4 * 2 * CHUNK) && load_verify(false) == 4 * CHUNK / UNIT);
	story_end();
}

static void force_loses_only_torn_units(void *unused)
{
	begin(true);
	crash_with_a_bitmap(true);
	lose(ONE(0));
	admin_start();
	expect(load_verify(false) == 1);
	settle();
	expect(status.lost == UNIT && !load_read(UNIT, UNIT));
	replace(ONE(0));
	expect(load_verify(false) == 1);
	story_end();
}

static void member_fails_in_the_resync(void *unused)
{
	begin_with("3x3", true, 40 * CHUNK);
	crash_with_a_bitmap(false);
	start_slowly();
	lose(ONE(0) | ONE(4));
	expect(load_write(array.sectors - UNIT, UNIT, true) && !load_verify(false));
	end_whole();
}

static void row_returns_after_the_resync(void *unused)
{
	begin_with("3x3", true, 40 * CHUNK);
	crash_with_a_bitmap(false);
	start_slowly();
	lose(ROW_0);
	expect(load_write(array.sectors - STRIPE + 1, 2, true));
	expect(load_read(array.sectors - STRIPE + 1, 2) && !load_read(array.sectors - STRIPE, 1));
	settle();
	expect(status.lost && load_write(array.sectors - 2 * STRIPE, UNIT, false));
	bring_all_back();
	end_whole();
}

/* Taking back member 0's data changes the parity in member 6, which must use its annex. */
static void row_returns_to_an_unwritable_sector(void *unused)
{
	begin(true);
	crash_with_a_bitmap(false);
	lose(ROW_0);
	admin_start();
	settle();
	spoil(ONE(6), DATA_START + UNIT * draw(16), UNWRITABLE);
	bring_all_back();
	expect(!load_verify(false));
	story_end();
}

/* As if a write had reached member 3 and its row, but not its column. */
static void tear_along_a_row(uint32_t offset)
{
	const uint64_t chance = run_random;

	judge_write_interrupted(DATA_START + offset, UNIT);
	disk_scramble(array.disk[6], DATA_START + offset, UNIT);
	run_random = chance;
	disk_scramble(array.disk[8], DATA_START + offset, UNIT);
}

static void write_beside_an_unchecked_cell(void *unused)
{
	const uint64_t last = 39 * STRIPE;

	begin_with("3x3", true, 40 * CHUNK);
	crash_with_a_bitmap(false);
	tear_along_a_row(39 * CHUNK);
	lose(ONE(0));
	spoil(ONE(2), DATA_START + 39 * CHUNK, BAD);
	start_slowly();
	expect(load_write(last + CHUNK, UNIT, false) && !load_read(last, UNIT));
	settle();
	expect(load_verify(false) == 1);
	story_end();
}

static void bad_sector_beside_an_unchecked_cell(void *unused)
{
	begin(true);
	crash_with_a_bitmap(false);
	lose(ONE(0) | ONE(6));
	spoil(ONE(1), DATA_START, BAD);
	admin_start();
	thread_sleep(10 * SECOND);
	expect(judge_status(&status) && status_is(&status, "idle"));
	bring_all_back();
	expect(load_verify(false) <= 2);
	story_end();
}

static void unreadable_data_outlasts_a_forced_resync(void *unused)
{
	begin_with("3", true, 8 * CHUNK);
	crash_with_a_bitmap(false);
	lose(ONE(0));
	spoil(ONE(1), DATA_START + UNIT, BAD);
	admin_start();
	thread_sleep(10 * SECOND);
	expect(!load_read(CHUNK + UNIT, UNIT));
	disk_mend(array.disk[1], BAD);
	expect(load_read(CHUNK + UNIT, UNIT));
	story_end();
}

static void member_returns_beside_a_bad_sector(void *unused)
{
	begin(true);
	crash_with_a_bitmap(false);
	lose(ONE(0));
	spoil(ONE(1), DATA_START, BAD);
	admin_start();
	thread_sleep(10 * SECOND);
	bring_all_back();
	expect(load_read(0, UNIT));
	story_end();
}

static void write_four_stripes(void)
{
	for (unsigned int i = 0; i < 4; i++)
		expect(load_write(i * STRIPE, STRIPE, one_in(2)));
}

static void unwritable_sectors_on_a_rectangle(void *unused)
{
	uint32_t offset = 0;

	begin(one_in(2));
	for_each_member(slot, DATA) {
		spoil(ONE(slot), DATA_START + offset + UNIT, UNWRITABLE);
		offset += CHUNK;
	}
	write_four_stripes();
	expect_whole();
	write_four_stripes();
	story_cut();
	admin_start();
	end_whole();
}

static void unwritable_chunks_on_a_rectangle(void *unused)
{
	uint32_t offset = 0;

	begin_with("3x3", false, 32 * CHUNK);
	for_each_member(slot, DATA)
		for (unsigned int i = 0; i < 8 * CHUNK / UNIT; i++, offset += UNIT)
			spoil(ONE(slot), DATA_START + offset, UNWRITABLE);
	for (uint64_t at = 0; at < array.sectors; at += STRIPE)
		expect(load_write(at, STRIPE, false));
	story_cut();
	admin_start();
	settle();
	expect(!load_verify(false));
	story_end();
}

static void unwritable_sector_that_is_needed(void *unused)
{
	begin(false);
	lose(DATA & ~ONE(4));
	spoil(ONE(4), DATA_START, UNWRITABLE);
	if (one_in(2))
		disks_fuse = draw_scale(100);
	expect(load_write(0, STRIPE, true) || !disks_have_power);
	story_cut();
	admin_start();
	expect_whole();
	replace(DATA & ~ONE(4));
	expect_whole();
	eject(ONE(4));
	replace(ONE(4));
	end_whole();
}

static void more_unwritable_sectors_than_the_annex_holds(void *unused)
{
	begin(false);
	eject(ONE(8));
	for (uint32_t offset = 0; offset < array.plan.offsets; offset += UNIT)
		spoil(ONE(0), DATA_START + offset, UNWRITABLE);
	for (uint64_t at = 0; at < array.sectors; at += STRIPE)
		expect(load_write(at, CHUNK, false));
	expect(!load_verify(false));
	expect(judge_status(&status) && status.failed == (ONE(0) | ONE(8)));
	story_end();
}

/* The write that finds no room fails. Every other stripe is still served. */
static void full_annex_on_a_member_that_is_needed(void *unused)
{
	unsigned int failed = 0;

	begin(false);
	eject(DATA & ~ONE(0));
	for (uint32_t offset = 0; offset < 65 * UNIT; offset += UNIT) {
		spoil(ONE(0), DATA_START + offset, UNWRITABLE);
		failed += !load_write(offset / CHUNK * STRIPE + offset % CHUNK, UNIT, false);
	}
	expect(failed == 1 && load_verify(false) == 4);
	story_end();
}

static void start_and_check(void)
{
	array.table.read_only = true;
	admin_start();
	expect(!load_verify(false));
	array_stop();
	array.table.read_only = false;
	admin_start();
	expect_whole();
	expect(!(status.not_in_sync & ~array.table.absent));
	scrub("check");
	expect(!status.mismatches);
	story_end();
}

static void bad_blocks_where_the_rings_go_on(void *unused)
{
	begin(false);
	expect(load_write(0, UNIT, true));
	story_cut();
	for_each_member(slot, OVER_0)
		spoil(ONE(slot), array.disk[slot]->ring_next, BAD);
	start_and_check();
}

static void bad_block_in_a_record(void *unused)
{
	uint32_t record[9];

	begin(false);
	expect(load_write(0, UNIT, true));
	for_each_member(slot, OVER_0)
		record[slot] = array.disk[slot]->ring_first;
	for (unsigned int more = draw(3); more; more--)
		expect(load_write(more * STRIPE, UNIT, true));
	story_cut();
	for_each_member(slot, OVER_0 & ~ONE(draw_member(OVER_0)))
		spoil(ONE(slot), record[slot] + draw(2) * UNIT, BAD);
	admin_start();
	expect_whole();
	expect(!status.not_in_sync);
	story_end();
}

/* Nobody can tell this from a write that was never begun, so it need only be all or nothing. */
static void bad_blocks_hide_a_whole_batch(void *unused)
{
	begin(false);
	for_each_member(slot, OVER_0)
		array.disk[slot]->has_cache = true;
	expect(load_write(0, UNIT, false));
	story_cut();
	for_each_member(slot, OVER_0)
		spoil(ONE(slot), array.disk[slot]->ring_first, BAD);
	start_and_check();
}

/* To drop the second write would put the first one's parity back beside its data. */
static void bad_header_of_a_write_that_is_in_place(void *unused)
{
	begin_with("4", false, 8 * CHUNK);
	eject(ONE(2));
	expect(load_write(CHUNK, UNIT, false) && load_write(0, UNIT, false) && load_flush());
	story_cut();
	array.table.absent = ONE(2);
	spoil(ONE(0), array.disk[0]->ring_first, BAD);
	admin_start();
	expect(load_verify(false) == 2);
	story_end();
}

/* One line cannot check itself, but the replay has just written its parity. */
static void bad_record_in_a_stale_region(void *unused)
{
	begin_with("3", true, 40 * CHUNK);
	crash_with_a_bitmap(false);
	array.table.bitmap = false;
	start_slowly();
	expect(load_write(array.sectors - UNIT, UNIT, true));
	story_cut();
	spoil(ONE(1), array.disk[1]->ring_first, BAD);
	admin_start();
	end_whole();
}

static void start_in_vain(void *unused)
{
	array_start();
	array_stop();
}

/* The first replay leaves the corner as garbage, and then too many records go bad. */
static void replay_that_has_begun_goes_on(void *unused)
{
	begin(false);
	expect(load_write(0, UNIT, true));
	story_cut();
	spoil(ONE(0), RING_START, BAD);
	array.disk[8]->hangs_from = DATA_START;
	thread_start("admin", start_in_vain, NULL);
	thread_sleep(SECOND);
	expect(array.disk[8]->hung);
	disks_cut_power();
	while (array.device)
		thread_sleep(MILLISECOND);
	story_cut();
	disk_scramble(array.disk[8], DATA_START, UNIT);
	spoil(ONE(2) | ONE(6), RING_START, BAD);
	lose(ONE(1) | ONE(7));
	admin_start();
	load_verify(false);
	story_end();
}

static void spoil_whole_rings(uint64_t members)
{
	for (uint32_t sector = RING_START; sector < RING_END; sector += UNIT)
		spoil(members, sector, BAD);
}

static void one_ring_is_unreadable(void *unused)
{
	begin(false);
	expect(load_write(0, STRIPE, true));
	story_cut();
	spoil_whole_rings(ONE(0));
	judge_member_out(0);
	admin_start();
	expect_whole();
	expect(status.failed == ONE(0));
	story_end();
}

static void rings_are_unreadable_on_a_rectangle(void *unused)
{
	begin(false);
	expect(load_write(0, UNIT, false) && load_flush());
	story_cut();
	spoil_whole_rings(OVER_0);
	start_and_check();
}

static void torn_record_on_the_last_corner(void *unused)
{
	begin(false);
	disks_tear = TEARS_TO_BAD;
	lose(DATA & ~ONE(0));
	array.table.absent = DATA & ~ONE(0);
	expect(admin_reload(&array.table));
	disks_fuse = draw_scale(60);
	load_write(0, UNIT, false);
	story_cut();
	start_and_check();
}

/* The healed cells tear into garbage, and the healed members lose their records of that. */
static void torn_healing_is_known_to_other_members(void *unused)
{
	const uint64_t healed = ONE(draw(2)) | (one_in(2) ? ONE(3 + draw(2)) : 0);

	begin(one_in(2));
	spoil(healed, DATA_START, BAD);
	expect(load_read(0, STRIPE));
	thread_sleep(SECOND / 2);
	story_cut();
	for_each_member(slot, healed) {
		disk_mend(array.disk[slot], BAD);
		disk_scramble(array.disk[slot], DATA_START, UNIT);
		spoil(ONE(slot), array.disk[slot]->ring_first, BAD);
		judge_member_out(slot);
	}
	start_and_check();
}

static void overwrite_every_other_sector(uint32_t first)
{
	for (uint64_t stripe = 0; stripe < array.sectors; stripe += 2 * CHUNK)
		for (uint32_t at = first; at < CHUNK; at += 2)
			expect(load_write(stripe + at, 1, false));
}

static void overwriting_lost_data_always_works(void *unused)
{
	begin_with("3", true, 28 * CHUNK);
	crash_with_a_bitmap(false);
	lose(ONE(0));
	admin_start();
	replace(ONE(0));
	expect(status.lost == array.plan.offsets);
	overwrite_every_other_sector(1);
	story_cut();
	admin_start();
	for (uint64_t at = 0; at < array.sectors; at += 2 * CHUNK + 2)
		expect(at % (2 * CHUNK) >= CHUNK || (!load_read(at, 1) && load_read(at + 1, 1)));
	overwrite_every_other_sector(0);
	end_whole();
}

/* Write the map as the first release did after a forced start: one mark, and no holes. */
static void doubt_member_0_the_old_way(struct disk *disk, uint32_t sector)
{
	const struct { u64 start, end; u32 member, kind; } mark = { 0, array.plan.offsets, 0, 1 };
	u32 *map = (u32 *)(disk->medium + sector * 512), *bytes = &map[3], *marks = &map[14];

	memcpy((char *)map + *bytes, &mark, sizeof(mark));
	*bytes += sizeof(mark);
	*marks = 1;
	map[2] = ~crc32c(~0U, bytes, *bytes - 12);
}

static void overwriting_what_the_first_release_lost(void *unused)
{
	begin_with("3", true, 28 * CHUNK);
	array_stop();
	for_each_member(slot, array.mesh.all) {
		doubt_member_0_the_old_way(array.disk[slot], 256);
		doubt_member_0_the_old_way(array.disk[slot], 384);
	}
	judge_member_out(0);
	judge_unclean_stop();
	array.table.max_rate = 1000;
	admin_start();
	expect(!load_read(array.sectors - 2 * CHUNK, 1) && load_write(1, 1, true));
	thread_sleep(draw(2 * SECOND));
	story_cut();
	admin_start();
	settle();
	expect(load_read(1, 1) && load_verify(false) == array.plan.offsets / UNIT);
	overwrite_every_other_sector(1);
	overwrite_every_other_sector(0);
	end_whole();
}

static void more_unknown_ranges_than_marks(void *unused)
{
	begin_with("4", false, 144 * CHUNK);
	eject(ONE(0));
	for (uint32_t offset = 0; offset < array.plan.offsets; offset += 2 * UNIT)
		spoil(ONE(1 + offset % 3), DATA_START + offset, BAD);
	replace(ONE(0));
	for (uint32_t offset = 0; offset < array.plan.offsets; offset += 2 * UNIT) {
		const uint64_t sector = offset / CHUNK * 3 * CHUNK + offset % CHUNK;

		expect(load_read(sector + UNIT, UNIT) && !load_read(sector, UNIT));
		expect(load_write(sector, UNIT, false) && load_read(sector, UNIT));
	}
	/* With no marks left, so many read errors would cost a member its place. */
	for_each_member(slot, array.mesh.all)
		disk_mend(array.disk[slot], BAD);
	story_end();
}

static void unreadable_data_is_listed(void *unused)
{
	begin(false);
	spoil(DATA, DATA_START, BAD);
	expect(!load_read(0, UNIT));
	expect(judge_status(&status) && status.lost == 4 * UNIT && judge_lost_list(0));
	thread_sleep(SECOND);
	story_cut();
	admin_start();
	expect(judge_lost_list(3 * CHUNK) && load_write(0, UNIT, false) && load_read(0, UNIT));
	story_end();
}

static void hold_in_the_resync(void *unused)
{
	struct table table;

	begin_with("3x3", true, 40 * CHUNK);
	crash_with_a_bitmap(false);
	start_slowly();
	table = array.table;
	table.hold = ONE(0);
	expect(admin_reload(&table) && !load_verify(false));
	table.hold |= ONE(1);
	expect(!admin_reload(&table) && array_force_wanted() && !load_verify(false));
	end_whole();
}

static void held_member_is_needed_by_the_resume(void *unused)
{
	struct table table;

	begin(false);
	table = array.table;
	table.hold = ONE(0);
	expect(array_load(&table));
	lose(DATA & ~ONE(0));
	expect(load_write(0, STRIPE, true));
	array_resume(&table);
	array.table.hold = 0;
	end_whole();
}

static void hung_member_holds_up_no_resume(void *unused)
{
	uint64_t began;

	begin(false);
	array.disk[3]->hung = true;
	eject(ONE(3));
	began = threads_now;
	dm_suspend(array.device);
	array_resume(&array.table);
	expect(admin_reload(&array.table) && threads_now - began < 20 * SECOND);
	end_whole();
}

const struct sim_case sim_cases[] = {
	CASE(repair_locates_before_it_heals),
	CASE(read_does_not_heal_from_a_liar),
	CASE(repair_parity_keeps_away_from_bad_data),
	CASE(write_reads_again),
	CASE(write_fails_rather_than_cost_a_bystander),
	CASE(bad_sector_in_a_stale_region),
	CASE(idle_region_is_not_stale),
	CASE(force_loses_only_torn_units),
	CASE(member_fails_in_the_resync),
	CASE(row_returns_after_the_resync),
	CASE(row_returns_to_an_unwritable_sector),
	CASE(write_beside_an_unchecked_cell),
	CASE(bad_sector_beside_an_unchecked_cell),
	CASE(unreadable_data_outlasts_a_forced_resync),
	CASE(member_returns_beside_a_bad_sector),
	CASE(unwritable_sectors_on_a_rectangle),
	CASE(unwritable_chunks_on_a_rectangle),
	CASE(unwritable_sector_that_is_needed),
	CASE(more_unwritable_sectors_than_the_annex_holds),
	CASE(full_annex_on_a_member_that_is_needed),
	CASE(bad_blocks_where_the_rings_go_on),
	CASE(bad_block_in_a_record),
	CASE(bad_blocks_hide_a_whole_batch),
	CASE(bad_header_of_a_write_that_is_in_place),
	CASE(bad_record_in_a_stale_region),
	CASE(replay_that_has_begun_goes_on),
	CASE(one_ring_is_unreadable),
	CASE(rings_are_unreadable_on_a_rectangle),
	CASE(torn_record_on_the_last_corner),
	CASE(torn_healing_is_known_to_other_members),
	CASE(overwriting_lost_data_always_works),
	CASE(overwriting_what_the_first_release_lost),
	CASE(more_unknown_ranges_than_marks),
	CASE(unreadable_data_is_listed),
	CASE(hold_in_the_resync),
	CASE(held_member_is_needed_by_the_resume),
	CASE(hung_member_holds_up_no_resume),
	{}
};
