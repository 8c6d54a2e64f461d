// SPDX-License-Identifier: GPL-2.0-only
/*
 * The soak test: everything that can happen to an array, in random order, under a verified load.
 * No action takes more members than the array can spare, so no request may fail.
 */
#include <inttypes.h>
#include <stdio.h>

#include "dm.h"
#include "scenarios.h"
#include "steps.h"

/* Members with a fault that has not been mended. They stay unsure whatever the status says. */
static uint64_t faulty;

static void resume_load(void)
{
	load_start(LOAD_MIXED, LOAD_ENDLESS, draw(UINT64_MAX));
}

static bool is_resynced(void)
{
	return !array_action_is("resync");
}

/* A member that fails while a crash's regions await their resync stops the array, by design. */
static uint64_t pick_when_resynced(unsigned int count)
{
	array_wait(is_resynced, "the end of the resync");
	return pick_victims(count);
}

static void break_members(void)
{
	static const char *const faults[] = {
		"dead", "dead-after 7", "write-errors", "flush-errors", "read-errors",
	};
	uint64_t victims = pick_when_resynced(1 + draw(2));

	faulty |= victims;
	disks_do(victims, "%s", faults[draw(COUNT_OF(faults))]);
}

static void fail_member(void)
{
	uint64_t victim = pick_when_resynced(1);

	faulty |= victim;
	if (victim && !array_message("fail %d", __builtin_ctzll(victim)))
		damage("a survivable fail message is refused");
}

/* Those that are catching up fail again. */
static void break_unsure_members(void)
{
	uint64_t victims = rig.unsure & ~array.away & draw(UINT64_MAX);

	array_wait(is_resynced, "the end of the resync");
	faulty |= victims;
	disks_do(victims, "dead");
}

/* While the array is suspended no request can meet a fault that is about to be mended. */
static void mend_faults(void)
{
	dm_suspend(one_in(2));
	disks_do(faulty, "ok");
	faulty = 0;
	dm_resume();
	take_stock();
}

static void return_members(void)
{
	mend_faults();
	bring_back(array.away & draw(UINT64_MAX));
}

static void replace_member(void)
{
	uint64_t victim = array.away & -array.away;

	if (!victim)
		return;
	disks_do(victim, "ok");
	disks_do(victim, "wipe");
	faulty &= ~victim;
	array.rebuild |= victim;
	array.away &= ~victim;
	reload();
}

static void remove_member(void)
{
	mend_faults();
	array.away |= pick_when_resynced(1);
	reload();
}

static void switch_policy(void)
{
	mend_faults();
	array.bitmap = !array.bitmap;
	array.rate = one_in(2) ? 0 : 2048;
	reload();
}

static void suspend_and_resume(void)
{
	dm_suspend(one_in(2));
	dm_resume();
	take_stock();
}

static void freeze_for_a_while(void)
{
	array_message("frozen");
	load_advance(20);
	array_message("idle");
}

/* It may be refused, or be cut short by what comes next, but it must never find anything. */
static void begin_scrub(void)
{
	array_message(one_in(2) ? "check" : "repair");
}

static void make_whole(void)
{
	mend_faults();
	heal();
}

static void mend_bad_sectors(void)
{
	uint64_t sectors = array.sectors / array.mesh.data_members, victims;

	make_whole();
	victims = mesh_pick(&array.mesh, 0, 1 + draw(3), &rig.random);
	disks_do(victims, "bad %" PRIu64 " 8", array.status.data_offset + draw(sectors / 8) * 8);
	load_advance(20);
	scrub("repair");
	disks_do(victims, "reset");
	if (scrub("check") || disks_count(victims, "errors"))
		damage("repair has left a bad sector");
}

static void mend_corruption(void)
{
	uint64_t sectors = array.sectors / array.mesh.data_members;

	make_whole();
	load_stop();
	disks_do(ONE(draw(array.mesh.members)), "corrupt %" PRIu64 " 8",
		 array.status.data_offset + draw(sectors / 8) * 8);
	if (!scrub("repair") || scrub("check"))
		damage("repair has not mended a corrupt block");
	load_verify(ERRORS_NONE, true);
	resume_load();
}

static void restart(void)
{
	load_stop();
	mend_faults();
	stop_cleanly();
	start();
	load_verify(ERRORS_NONE, true);
	resume_load();
}

static void cut_power(void)
{
	light_fuse(array.mesh.all, 200);
	load_wait();
	finish_cut(true);
	disks_do(faulty, "ok");
	faulty = 0;
	if (one_in(2))
		lose_members_and_recover();
	else
		recover();
	resume_load();
}

static const struct {
	const char *name;
	void (*act)(void);
} actions[] = {
	{ "break members", break_members },
	{ "fail a member", fail_member },
	{ "break unsure members", break_unsure_members },
	{ "mend faults", mend_faults },
	{ "return members", return_members },
	{ "replace a member", replace_member },
	{ "remove a member", remove_member },
	{ "switch the policy", switch_policy },
	{ "suspend and resume", suspend_and_resume },
	{ "freeze", freeze_for_a_while },
	{ "begin a scrub", begin_scrub },
	{ "make whole", make_whole },
	{ "mend bad sectors", mend_bad_sectors },
	{ "mend corruption", mend_corruption },
	{ "restart", restart },
	{ "cut the power", cut_power },
	{ "cut the power", cut_power },
};

void soak_round(void)
{
	resume_load();
	for (unsigned int count = 1 + draw(8); count--; rig.count.actions++) {
		unsigned int action = draw(COUNT_OF(actions));

		load_advance(draw(40));
		printf("soak: %s\n", actions[action].name);
		actions[action].act();
		take_stock();
		if (array.status.mismatches)
			damage("a scrub reports mismatches");
	}
	load_stop();
	mend_faults();
	load_verify(ERRORS_NONE, true);
}
