// SPDX-License-Identifier: GPL-2.0-only
/*
 * Cases of "verify on". Unless one says otherwise, the array is raid4 3x3, and members
 * 0, 1, 3 and 4 hold the data of a stripe.
 */
#include "admin.h"
#include "cases.h"
#include "judge.h"
#include "load.h"
#include "run.h"
#include "story.h"

static struct status status;

static void set_verify(bool verify)
{
	struct table table = array.table;

	table.verify = verify;
	expect(admin_reload(&table));
}

static void begin(const char *shape, uint32_t stripes)
{
	begin_with(shape, false, stripes * CHUNK);
	set_verify(true);
}

static void garble(uint64_t members, uint32_t offset, uint32_t sectors)
{
	for_each_member(slot, members) {
		disk_scramble(array.disk[slot], DATA_START + offset, sectors);
		judge_wrong_bytes(array.disk[slot], DATA_START + offset, sectors, LIE_AT_RANDOM);
	}
}

static void scrub(const char *kind)
{
	expect(array_message("%s", kind) && admin_await_idle(&status));
}

static void expect_healed(uint64_t liars)
{
	expect(judge_status(&status) && status.accused == liars && !status.lost);
	scrub("check");
	expect(!status.mismatches);
	judge_repaired(threads_now);
}

static void read_corrects_and_heals(void *unused)
{
	const unsigned int liar = draw(2) * 3 + draw(2);

	begin("3x3", 4);
	if (one_in(2))
		eject(ONE((liar + 1 + draw(8)) % 9));
	garble(ONE(liar), draw(4 * CHUNK), 1);
	expect(!load_verify(false));
	expect_healed(ONE(liar));
	story_end();
}

/* Each of the four cells that a small write reads may be the wrong one. */
static void write_builds_on_no_lie(void *unused)
{
	static const unsigned int corners[] = { 0, 3, 12, 15 };
	const unsigned int liar = draw_from(corners);

	begin("4x4", 2);
	garble(ONE(liar), 0, UNIT);
	expect(load_write(0, 1 + draw(UNIT), false));
	expect_healed(ONE(liar));
	end_whole();
}

static void rebuild_copies_no_lie(void *unused)
{
	static const unsigned int sources[] = { 1, 2, 3, 6 };
	const unsigned int liar = draw_from(sources);

	begin("3x3", 4);
	eject(ONE(0));
	garble(ONE(liar), draw(4 * CHUNK), 1);
	expect(array_new_disk(0) && admin_reload(&array.table) && admin_await_idle(&status));
	expect(!status.not_in_sync);
	expect_healed(ONE(liar));
	end_whole();
}

static void wrong_answer_that_passes_is_counted(void *unused)
{
	begin("3x3", 2);
	disk_add_flaw(array.disk[1], DATA_START, GARBLES_ONE_READ);
	expect(load_read(CHUNK, UNIT));
	expect_healed(ONE(1));
	end_whole();
}

static void bad_sector_leaves_the_rest_of_its_band_checked(void *unused)
{
	begin("3", 1);
	disk_add_flaw(array.disk[2], DATA_START, BAD);
	judge_bad_sector(array.disk[2], DATA_START);
	garble(ONE(0), UNIT, 1);
	expect(!load_read(0, CHUNK));
	story_end();
}

static void passing_error_does_not_end_the_checking(void *unused)
{
	begin("3", 1);
	disk_add_flaw(array.disk[2], DATA_START, FAILS_ONE_READ);
	garble(ONE(0), 0, 1);
	expect(!load_read(0, UNIT));
	story_end();
}

static void three_liars_in_three_dimensions(void *unused)
{
	uint64_t liars = 0;

	begin("3x3x3", 1);
	while (__builtin_popcountll(liars) < 3)
		liars |= ONE(draw(27));
	garble(liars, 0, UNIT);
	expect(!load_verify(false));
	scrub("repair");
	expect_healed(liars);
	end_whole();
}

static void write_sees_equal_errors_in_three_dimensions(void *unused)
{
	static const unsigned int parity[] = { 2, 6, 18 };
	const uint64_t liars = ONE(0) | ONE(draw_from(parity));

	begin("3x3x3", 1);
	for_each_member(slot, liars)
		disk_add_flaw(array.disk[slot], DATA_START, LOSES_ONE_WRITE);
	expect(load_write(0, UNIT, true) && load_write(0, UNIT, true));
	expect_healed(liars);
	judge_reset();
	end_whole();
}

static void two_liars_give_an_error(void *unused)
{
	begin("3x3", 2);
	garble(ONE(0) | ONE(4), 0, UNIT);
	expect(load_verify(false) == 4);
	expect(judge_lost_list(0) && judge_status(&status) && !status.accused);

	/* To overwrite one of the suspects must not make the others look right. */
	expect(load_write(CHUNK, UNIT, false) || load_write(CHUNK, UNIT, false));
	expect(!load_read(0, UNIT) && !load_read(3 * CHUNK, UNIT));
	story_end();
}

/* Nothing is given up for good, so naming the liars brings all data back. */
static void failing_two_liars_ends_the_errors(void *unused)
{
	begin("3x3", 2);
	garble(ONE(0) | ONE(4), 0, 2 * CHUNK);
	expect(!load_read(0, CHUNK));
	eject(ONE(0) | ONE(4));
	expect(!load_verify(false));
	story_end();
}

static void garbage_member_is_failed_and_rebuilt_in_full(void *unused)
{
	begin("3x3", 80);
	judge_member_out(1);
	array.disk[1]->untrustworthy = true;
	garble(ONE(1), 0, 80 * CHUNK);
	expect(!load_verify(false));
	expect(judge_status(&status) && status.failed == ONE(1));
	expect(admin_reload(&array.table) && admin_await_idle(&status) && !status.not_in_sync);
	expect_healed(ONE(1));
	story_end();
}

static void liar_is_kept_beside_lost_data(void *unused)
{
	begin("3x3", 80);
	garble(ONE(1) | ONE(3), 0, UNIT);
	expect(!load_read(0, UNIT));
	garble(ONE(0), CHUNK, 79 * CHUNK);
	expect(load_verify(false) == 4);
	expect(judge_status(&status) && !status.failed && status.checking);
	story_end();
}

static void member_drops_all_writes_before_a_cut(void *unused)
{
	struct disk *disk;

	begin("3x3", 4);
	disks_tear = TEARS_BY_SECTOR;
	disk = array.disk[draw(9)];
	expect(load_write(0, UNIT, true));
	judge_member_out(disk->slot);
	disk->untrustworthy = true;
	disk->deaf_from = one_in(2) ? 0 : RING_START;
	disk->deaf_to = disk->deaf_from ? RING_END : DISK_SECTORS;
	judge_wrong_bytes(disk, DATA_START, 4 * CHUNK, LIE_IN_THE_RING);
	for (unsigned int cuts = 0; cuts < 8; cuts++) {
		expect(load_write(draw(4) * CHUNK, UNIT, !one_in(4)));
		if (one_in(4))
			expect(load_flush());
		story_cut();
		admin_start();
		expect(!load_verify(true) && admin_await_idle(&status));
	}
	story_end();
}

static void clean_scrub_earns_checked_parity(void *unused)
{
	begin("3x3", 2);
	garble(ONE(8), 0, 1);
	scrub("check");
	expect(status.mismatches == 1 && !status.parity_checked);
	scrub("repair");
	eject(ONE(0));
	scrub("check");
	expect(!status.mismatches && !status.parity_checked);
	expect(admin_reload(&array.table) && admin_await_idle(&status));
	scrub("check");
	array_stop();
	admin_start();
	expect(judge_status(&status) && status.parity_checked);

	/* Now there is one right answer, whichever repair is asked for. */
	garble(ONE(0), 0, 1);
	scrub("repair parity");
	judge_repaired(threads_now);
	expect(!load_verify(false));
	set_verify(false);
	set_verify(true);
	expect(judge_status(&status) && !status.parity_checked);
	end_whole();
}

const struct sim_case sim_verify_cases[] = {
	CASE(read_corrects_and_heals),
	CASE(write_builds_on_no_lie),
	CASE(rebuild_copies_no_lie),
	CASE(wrong_answer_that_passes_is_counted),
	CASE(bad_sector_leaves_the_rest_of_its_band_checked),
	CASE(passing_error_does_not_end_the_checking),
	CASE(three_liars_in_three_dimensions),
	CASE(write_sees_equal_errors_in_three_dimensions),
	CASE(two_liars_give_an_error),
	CASE(failing_two_liars_ends_the_errors),
	CASE(garbage_member_is_failed_and_rebuilt_in_full),
	CASE(liar_is_kept_beside_lost_data),
	CASE(member_drops_all_writes_before_a_cut),
	CASE(clean_scrub_earns_checked_parity),
	{}
};
