// SPDX-License-Identifier: GPL-2.0-only
/* Cases of growing an array. Unless a case says otherwise, it is raid4 3x3 and becomes 4x4. */
#include "../rig/crash/model.h"
#include "admin.h"
#include "cases.h"
#include "growth.h"
#include "judge.h"
#include "load.h"
#include "run.h"
#include "story.h"

#define STRIPES		24
#define STRIPE		(4 * CHUNK)

static struct status status;

static void begin_full(const struct plan *plan)
{
	story_begin(plan);
	for (uint64_t at = 0; at < array.sectors; at += plan->chunk)
		expect(load_write(at, plan->chunk, false));
	expect(load_flush());
}

static void begin(void)
{
	begin_full(&(struct plan){ "3x3", .chunk = CHUNK, .unit = UNIT, .block = 1,
				   .offsets = STRIPES * CHUNK, .grain = 1, .empty = true });
}

static void begin_reshaping(void)
{
	array.table.max_rate = 8;
	expect(growth_reshape("4x4"));
	thread_sleep(draw(60 * SECOND));
	expect(judge_status(&status) && status_is(&status, "reshape"));
}

/* Any shape, layout, policy and grain, and chunks that are wider than a band. Returns the next shape. */
static const char *begin_any(void)
{
	static const char * const shapes[][2] = {
		{ "3x3", "4x3" }, { "3x3", "3x4" }, { "3x3", "4x4" }, { "2x2", "4x3" }, { "4", "5" },
		{ "2x2x2", "3x2x3" },
	};
	const unsigned int pair = draw(COUNT_OF(shapes)), chunk = one_in(2) ? UNIT : 2 * CHUNK;

	begin_full(&(struct plan){ shapes[pair][0], .raid5 = one_in(2), .verify = one_in(4),
				   .chunk = chunk, .unit = UNIT, .block = 1, .offsets = 11 * chunk,
				   .grain = one_in(3) ? 2 : 1, .empty = true });
	return shapes[pair][1];
}

static void expect_laid_out_anew(void)
{
	static char sector[SECTOR];
	struct place place[2];

	expect(admin_await_idle(&status) && !status.reshaping);
	for (uint64_t at = 0; at < array.sectors; at += UNIT) {
		array_locate(at, place);
		disk_peek(array.disk[place->member], DATA_START + place->offset, 1, sector);
		expect(model_may_be_zero(at, 1) || !model_check(sector, at, 1, false));
	}
}

static void reshape_under_load_gives_the_usual_layout(void *unused)
{
	const char *shape = begin_any();

	load_start();
	expect(growth_reshape(shape));
	load_wait();
	expect_laid_out_anew();
	end_whole();
}

/* After each cut as many members as can be spared are left out of a read-only table. */
static void reshape_is_cut_at_every_stage(void *unused)
{
	const char *shape = begin_any();

	disks_tear = TEARS_BY_SECTOR | TEARS_DATA_TO_GARBAGE;
	disks_fuse = 1 + draw(200);
	growth_reshape(shape);
	for (unsigned int cuts = 0; cuts < 40 && !admin_await_idle(&status); cuts++) {
		story_cut();
		admin_start();
		expect(judge_status(&status));
		disks_fuse = 1 + draw(12 * array.mesh.members);
		admin_await_idle(&status);
		story_cut();

		array.table.read_only = true;
		array.table.absent = mesh_pick(&array.mesh, 0, 3, &run_random);
		expect(array_start() && !load_verify(false));
		array_stop();
		array.table.read_only = false;
		array.table.absent = 0;
		disks_fuse = 1 + draw(12 * array.mesh.members);
		admin_start();
	}
	story_cut();
	admin_start();
	end_whole();
}

/* Each range is zeroed and written again, around the data that has just been moved. */
static void discards_meet_the_watermark(void *unused)
{
	const char *shape = begin_any();

	array.table.max_rate = 1;
	expect(growth_reshape(shape));
	while (judge_status(&status) && status.reshaping) {
		const uint64_t width = array.plan.chunk * array.shape.data_members;
		const uint64_t near = status.done * array.before.data_members + draw(2 * width);
		const uint64_t sector = round_down(near - min(near, 2 * width), UNIT) % array.sectors;
		const uint32_t sectors = min(UNIT * draw_scale(3 * width / UNIT), array.sectors - sector);

		expect(load_discard(sector, sectors, one_in(2)) && !load_verify(false));
		for (uint32_t done = 0; done < sectors; done += CHUNK)
			expect(load_write(sector + done, min(CHUNK, sectors - done), false));
		thread_sleep(draw(array.plan.chunk * SECOND / 2));
	}
	end_whole();
}

static void members_fail_and_are_rebuilt_midway(void *unused)
{
	uint64_t dead;

	begin();
	begin_reshaping();
	dead = mesh_pick(&array.mesh, 0, 3, &run_random);
	load_start();
	lose(dead);
	load_wait();
	thread_sleep(draw(30 * SECOND));
	expect(!load_verify(false));
	for_each_member(slot, dead) {
		array_message("fail %d", (int)slot);
		expect(array_new_disk(slot));
		disk_scramble(array.disk[slot], DATA_START, array.plan.offsets);
	}
	expect(admin_reload(&array.table));
	expect_laid_out_anew();
	end_whole();
}

static void member_returns_from_before_the_array_grew(void *unused)
{
	begin();
	eject(ONE(4));
	array.table.absent = ONE(4);
	expect(load_write(3 * CHUNK, UNIT, false));
	begin_reshaping();
	if (one_in(2)) {
		expect(admin_await_idle(&status));
		growth_conclude();
		expect(growth_enlarge(1 << 27));
	}
	admin_bring_back(5);
	expect(admin_reload(&array.table));
	expect_laid_out_anew();
	expect(!status.not_in_sync);
	end_whole();
}

/* The four data members of a stripe are a rectangle. The first stripe is moved over itself. */
static void lost_sectors_stay_lost_and_no_others(void *unused)
{
	const uint32_t stripe = one_in(2) ? 0 : draw(STRIPES);

	begin();
	spoil(ONE(0) | ONE(1) | ONE(3) | ONE(4), DATA_START + stripe * CHUNK + UNIT, BAD);
	if (one_in(2))
		expect(load_verify(false) == 4);
	expect(growth_reshape("4x4") && admin_await_idle(&status));
	thread_sleep(10 * SECOND);
	expect(load_verify(false) == 4 && judge_status(&status) && status.lost == 4 * UNIT);
	for (unsigned int cell = 0; cell < 4; cell++)
		expect(!load_read(stripe * STRIPE + cell * CHUNK + UNIT, 1));
	story_end();
}

static void holes_outlast_the_renumbering(void *unused)
{
	begin_full(&(struct plan){ "3x3", .bitmap = true, .chunk = CHUNK, .unit = UNIT, .block = 1,
				   .offsets = 8 * CHUNK, .grain = 1 });
	array_stop();
	admin_start();
	crash_with_a_bitmap(true);
	lose(ONE(3));
	admin_start();
	expect(admin_await_idle(&status));
	replace(ONE(3));
	expect(load_verify(false) == 1);
	expect(growth_reshape("3x4") && load_verify(false) == 1);
	expect(admin_await_idle(&status) && load_verify(false) == 1);
	story_end();
}

static void lose_new_rows(void)
{
	lose(mesh_row(&array.mesh, 3) | mesh_row(&array.mesh, 4));
}

static void new_members_that_are_dead_on_arrival_cost_nothing(void *unused)
{
	begin();
	growth_before_resume = lose_new_rows;
	expect(growth_reshape("5x3"));
	thread_sleep(10 * SECOND);
	array_status(&status);
	expect(status_is(&status, "reshape") && !status.done);
	eject(ONE(0) | ONE(1) | ONE(3));
	expect(load_write(0, STRIPE, true) && !load_verify(false));
	story_cut();
	expect(array_start() && !load_verify(false));
	story_end();
}

static void reshape_waits_rather_than_lose_data(void *unused)
{
	begin();
	begin_reshaping();
	eject(ONE(1) | ONE(4) | ONE(5));
	spoil(ONE(0), DATA_START + (STRIPES - 1) * CHUNK, BAD);
	expect(!admin_await_idle(&status) && status.reshaping);
	thread_sleep(10 * SECOND);
	expect(judge_status(&status) && status.stuck);
	disk_mend(array.disk[0], BAD);
	expect(admin_await_idle(&status) && !status.stuck && !load_verify(false));
	story_end();
}

/* A row of failed members would leave room for only one more failure. */
static void void_members_cost_no_redundancy(void *unused)
{
	const uint32_t last = (STRIPES - 1) * CHUNK;

	begin();
	begin_reshaping();
	expect(array_message("frozen"));
	eject(mesh_row(&array.mesh, 3));
	spoil(ONE(0) | ONE(1) | ONE(4), DATA_START + last, BAD);
	expect(load_read(4 * last, STRIPE));
	story_end();
}

static void unused_space_is_not_moved(void *unused)
{
	begin();
	expect(load_discard(0, (STRIPES - 3) * STRIPE, false) && load_flush());
	array.table.keep_discards = true;
	expect(growth_reshape("4x4") && admin_await_idle(&status));
	expect(status.used == 2 * 9 * CHUNK - (11 * 9 - STRIPES * 4) * CHUNK);
	end_whole();
}

static void cut_while_the_members_grow(void *unused)
{
	begin();
	eject(ONE(0));
	array.table.hold = ONE(0);
	expect(admin_reload(&array.table) && load_write(5 * STRIPE, UNIT, true));
	disks_tear = TEARS_BY_SECTOR | TEARS_METADATA_TO_GARBAGE;
	disks_fuse = 1 + draw(300);
	growth_enlarge(1 << 27);
	story_cut();
	admin_bring_back(0);
	admin_start();
	admin_audit();
	end_whole();
}

static void expect_refusal(const char *line, uint64_t sectors, const char *cause)
{
	*kernel_errors = '\0';
	expect(!dm_load(array.device, sectors, line, false) && strstr(kernel_errors, cause));
}

static void growth_is_refused_with_its_cause(void *unused)
{
	begin();
	expect_refusal("raid4 3x2 128 1 reshape d0 d1 d3 d4 d6 d7", CHUNK, "only lengthens");
	expect_refusal("raid4 9 128 1 reshape d0 d1 d2 d3 d4 d5 d6 d7 d8", CHUNK, "only lengthens");
	expect_refusal("raid4 4x3 64 1 reshape d0 d1 d2 d3 d4 d5 d6 d7 d8 - - -", CHUNK, "only lengthens");
	expect_refusal("raid4 4x3 128 0 d0 d1 d2 d3 d4 d5 d6 d7 d8 - - -", CHUNK, "which say raid4 3x3");
	expect_refusal("raid4 4x3 128 1 reshape d0 d1 d2 d3 d4 d5 d6 d7 d8 - - -", CHUNK, "is new, and");
	expect_refusal("raid4 3x3 128 1 grow d0 d1 d2 d3 d4 d5 d6 d7 d8", 1 << 20, "give no more");
	expect_refusal("raid4 3x3 128 1 grow d0 d1 d2 d3 d4 d5 d6 d7 d8", 1ULL << 50, "covers at most");
	expect_refusal("raid4 3x3 128 3 replace 0 d8 d0 d1 d2 d3 d4 d5 d6 d7 -", CHUNK, "was a member");
	disk_scramble(array.disk[0], DATA_START, 1);
	judge_wrong_bytes(array.disk[0], DATA_START, 1, LIE_AT_RANDOM);
	expect(array_message("check") && admin_await_idle(&status));
	expect(!growth_reshape("4x4") && strstr(kernel_errors, "repair them first"));
	expect(array_message("repair") && admin_await_idle(&status));
	begin_reshaping();
	expect_refusal(array_line(&array.table), array.sectors + CHUNK, "until the reshape is finished");
	expect(!array_message("check") && !array_message("cancel 0"));
	end_whole();
}

const struct sim_case sim_reshape_cases[] = {
	CASE(reshape_under_load_gives_the_usual_layout),
	CASE(reshape_is_cut_at_every_stage),
	CASE(discards_meet_the_watermark),
	CASE(members_fail_and_are_rebuilt_midway),
	CASE(member_returns_from_before_the_array_grew),
	CASE(lost_sectors_stay_lost_and_no_others),
	CASE(holes_outlast_the_renumbering),
	CASE(new_members_that_are_dead_on_arrival_cost_nothing),
	CASE(reshape_waits_rather_than_lose_data),
	CASE(void_members_cost_no_redundancy),
	CASE(unused_space_is_not_moved),
	CASE(cut_while_the_members_grow),
	CASE(growth_is_refused_with_its_cause),
	{}
};
