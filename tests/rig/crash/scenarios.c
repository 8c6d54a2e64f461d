// SPDX-License-Identifier: GPL-2.0-only
/*
 * Where the power fails. What must hold afterwards is checked by the steps. These show that
 * the real kernel keeps the order that the module counts on; the simulator has all other stories.
 */
#include "scenarios.h"
#include "steps.h"

#define RING_BYTES	(3 << 20)
#define SLOW_RATE	256	/* KiB/s */

static void begin_zeroed(void)
{
	prepare_disks(true);
	start();
}

static void begin_filled(void)
{
	begin_zeroed();
	if (!load_write(0, array.sectors) || !load_flush())
		damage("a new array cannot be written");
}

/* The disks hold garbage, which the used map must hide. */
static void begin_unused(void)
{
	prepare_disks(false);
	start();
}

/* A few writes of superblocks or maps to every member. */
static void light_short_fuse(void)
{
	light_fuse(array.mesh.all, array.mesh.members << draw(4));
}

/* The table is refused if the power fails while its constructor reads. */
static void reload_on_the_fuse(void)
{
	if (!array_reload() && !disks_off(array.mesh.all))
		damage("the new table is refused");
}

static void cut_and_recover(void)
{
	cut_under_load();
	lose_members_and_recover();
}

/* Mostly from a whole array, sometimes from what the last cut left. */
static void round_load(void)
{
	cut_and_recover();
	if (!one_in(4))
		heal();
}

/* A reload makes what was discarded free at once; otherwise its next writes are journaled. */
static void round_unused(void)
{
	const uint64_t width = array.chunk * array.mesh.data_members, stripes = array.sectors / width;

	for (unsigned int left = 1 + draw(3); left; left--) {
		const uint64_t first = draw(stripes);

		if (!load_discard(first * width, (1 + draw(stripes - first)) * width))
			damage("a discard fails");
	}
	if (one_in(2) && !array_reload())
		damage("the new table is refused");
	cut_and_recover();
	heal();
}

/* The same cut, and every member is still there. */
static void round_plain(void)
{
	cut_under_load();
	recover();
	if (one_in(2))
		heal();
}

static void round_wrap(void)
{
	uint64_t last = ONE(63 - __builtin_clzll(array.mesh.all & ~array.away));
	uint64_t bytes = RING_BYTES + draw(RING_BYTES / 2);

	disks_do(last, "reset");
	load_start(LOAD_BULK, LOAD_ENDLESS, draw(UINT64_MAX));
	while (disks_count(last, "meta_write_bytes") < bytes)
		load_advance(4);
	light_fuse(array.mesh.all, 100);
	load_wait();
	finish_cut(true);
	lose_members_and_recover();
	heal();
}

/* A start that is refused for want of force has written nothing, so there is nothing to cut. */
static void cut_a_start(void)
{
	uint64_t away = array.away;

	array.away |= pick_victims(draw(3));
	light_fuse(array.mesh.all, 2 * array.mesh.members << draw(4));
	if (array_start(false, 0) || (array_force_offered() &&
				      array_start(false, array_force_offered())))
		finish_cut(true);
	else
		damage("the start is refused");
	array.away = away;
}

/* Each start after the first cut sees other members, and all but the last are cut short. */
static void round_replay(void)
{
	cut_under_load();
	for (uint64_t starts = 1 + draw(2); starts--;)
		cut_a_start();
	lose_members_and_recover();
	heal();
}

static void replace_members(void)
{
	uint64_t victims = pick_victims(1 + draw(2));

	array.away |= victims;
	reload();
	for (unsigned int places = 0; places < 3; places++)
		run_load(10);
	if (one_in(2)) {
		disks_do(victims, "wipe");
		array.rebuild |= victims;
	}
}

/*
 * The cut comes while members are being taken in, or while they catch up. A slow machine
 * may never be in time for that, so the first rebuilds all but stop after one step.
 */
static void round_rebuild(void)
{
	replace_members();
	array.rate = rig.count.midway ? SLOW_RATE << draw(6) : 1;
	if (rig.count.midway && one_in(3)) {
		light_short_fuse();
		array.away = 0;
		rig.unjournalled |= array.bitmap;
		reload_on_the_fuse();
		finish_cut(true);
	} else {
		bring_back(0);
		run_load(draw(60));
		if (one_in(2))
			reload();
		cut_under_load();
	}
	lose_members_and_recover();
	heal();
}

/* If not one superblock was completed, a torn one cannot be told from somebody's data. */
static void round_format(void)
{
	bool any_superblock;

	stop_cleanly();
	prepare_disks(true);
	any_superblock = light_fuse(array.mesh.all, 6 * array.mesh.members) > array.mesh.members;
	if (!array_start(false, 0))
		damage("blank members are refused");
	finish_cut(true);
	if (!array_start(false, 0)) {
		if (any_superblock)
			damage("an interrupted format does not go on");
		begin_zeroed();
	}
	take_stock();
	run_load(20);
	load_verify(ERRORS_NONE, true);
	heal();
}

static bool has_failed(void)
{
	return array_action_is("failed");
}

/* Together, or one so soon after the other that the first may or may not have been recorded. */
static void cut_two_rows(void)
{
	unsigned int rows = array.mesh.members / array.mesh.row_length, row = draw(rows);
	uint64_t first = mesh_row(&array.mesh, row);
	uint64_t second = mesh_row(&array.mesh, (row + 1 + draw(rows - 1)) % rows);

	if (mesh_survives(&array.mesh, first | second))
		errx(EXIT_USAGE, "%s survives the loss of two rows", array.shape);
	load_start(LOAD_MIXED, LOAD_ENDLESS, draw(UINT64_MAX));
	if (one_in(2)) {
		light_fuse(first | second, 300);
	} else {
		load_advance(20);
		rig.unsure = first;
		disks_do(first, "off");
		light_fuse(second, 60);
	}
	load_wait();
}

/* The host lives on: the array must stop, having recorded nothing that keeps it from starting. */
static void round_rows(void)
{
	cut_two_rows();
	if (load_write(0, array.chunk * array.mesh.data_members) && load_flush())
		damage("a stripe was written without two rows");
	array_wait(has_failed, "the array to stop");
	load_verify(ERRORS_ANY, false);
	array_stop();
	restore_power();
	start();
	load_verify(ERRORS_NONE, true);
	heal();
}

const struct scenario scenarios[] = {
	{ "load", begin_filled, round_load },
	{ "plain", begin_filled, round_plain },
	{ "wrap", begin_zeroed, round_wrap },
	{ "replay", begin_filled, round_replay },
	{ "rebuild", begin_filled, round_rebuild },
	{ "unused", begin_unused, round_unused },
	{ "format", begin_zeroed, round_format },
	{ "rows", begin_filled, round_rows },
	{ "soak", begin_filled, soak_round },
	{}
};
