// SPDX-License-Identifier: GPL-2.0-only
#include <inttypes.h>
#include <stdio.h>

#include "model.h"
#include "steps.h"

/* Of a 16 MiB member, in sectors. */
#define RING_START	2048
#define RING_SECTORS	6016
#define DATA_OFFSET	8192

#define WRITES_PER_CUT	600

struct rig rig;

uint64_t draw(uint64_t limit)
{
	return random_below(&rig.random, limit);
}

bool one_in(unsigned int odds)
{
	return random_one_in(&rig.random, odds);
}

uint64_t pick_victims(unsigned int count)
{
	uint64_t victims = mesh_pick(&array.mesh, rig.unsure, count, &rig.random);

	rig.unsure |= victims;
	return victims;
}

void prepare_disks(bool zeroed)
{
	uint64_t all = array.mesh.all;

	disks_do(all, "ok");
	disks_do(all, "wipe");
	disks_do(all, "seed %" PRIu64, draw(UINT32_MAX));
	disks_do(all, "split %d", DATA_OFFSET);
	if (!zeroed)
		disks_do(all, "corrupt %d %" PRIu64, DATA_OFFSET,
			 array.sectors / array.mesh.data_members);
	if (rig.break_ordering)
		disks_do(all, "ignore-fua %d %d", RING_START, RING_SECTORS);
	model_reset(array.sectors, true);
	array.nosync = zeroed;
	array.away = array.rebuild = rig.unsure = 0;
	rig.unjournalled = false;
}

void take_stock(void)
{
	const struct array_status *status = array_read_status();

	if (array_action_is("failed"))
		damage("the array has failed");
	if (status->data_offset != DATA_OFFSET)
		errx(EXIT_USAGE, "the rig needs members of 16 MiB");
	if (status->bitmap != array.bitmap)
		damage("the policy is not the table's");
	if (array.mesh.all & ~status->in_sync & ~rig.unsure)
		damage("a member that did no wrong is out of sync");
	rig.unjournalled |= array.bitmap && !array.away;
}

/* Every member is in sync, catching up or away, and no fault is waiting to strike. */
static void trust_status(void)
{
	take_stock();
	rig.unsure = array.mesh.all & ~array.status.in_sync;
	array.rebuild &= rig.unsure;
}

void start(void)
{
	if (!array_start(false, 0))
		damage("the table is refused");
	trust_status();
}

void reload(void)
{
	bool clean;

	array_read_status();
	clean = array_action_is("idle");
	if (!array_reload())
		damage("the new table is refused");
	rig.unjournalled &= !clean;
	take_stock();
}

void stop_cleanly(void)
{
	array_read_status();
	rig.unjournalled &= !array_action_is("idle");
	array_stop();
	model_end_flush(model_begin_flush());
}

void run_load(uint64_t requests)
{
	load_start(LOAD_MIXED, requests, draw(UINT64_MAX));
	load_wait();
}

/*
 * Without the journal nothing can bring back a data block that was torn to garbage, just as on a
 * plain disk, so then only metadata is torn that badly.
 */
uint64_t light_fuse(uint64_t disks, uint64_t writes)
{
	uint64_t chosen = 1 + draw(writes);

	disks_do(array.mesh.all, "tear %s", rig.unjournalled ? "metadata" : "blocks");
	disks_do(array.mesh.all, "async %" PRIu64, draw(60));
	disks_do(array.mesh.all, "stall %d 4", one_in(3) ? 3 : 0);
	disks_do(disks, "cut-after %" PRIu64, chosen);
	return chosen;
}

void restore_power(void)
{
	disks_do(array.mesh.all, "on");
	disks_do(array.mesh.all, "stall 0 0");
	disks_do(array.mesh.all, "async 10");
	model_crash();
	printf("that was cut %" PRIu64 "\n", ++rig.count.cuts);
}

void finish_cut(bool running)
{
	disks_do(array.mesh.all, "off");
	if (running)
		array_stop();
	restore_power();
}

void cut_under_load(void)
{
	const struct array_status *status = array_read_status();

	rig.count.midway += status->done && status->done < status->total;
	light_fuse(array.mesh.all, WRITES_PER_CUT);
	run_load(LOAD_ENDLESS);
	finish_cut(true);
}

static void expect_no_writes(const char *by)
{
	uint64_t all = array.mesh.all;

	if (disks_count(all, "writes") || disks_count(all, "meta_writes"))
		damage("%s wrote to a member", by);
}

/* Nothing is settled by this: a start with other members may replay more, or less. */
static void inspect_read_only(void)
{
	uint64_t rebuild = array.rebuild;

	array.away |= rebuild;
	array.rebuild = 0;
	disks_do(array.mesh.all, "reset");
	if (!array_start(true, 0))
		damage("the read-only start is refused");
	load_verify(rig.unjournalled && rig.unsure ? ERRORS_IF_LOST : ERRORS_NONE, false);
	array_stop();
	expect_no_writes("a read-only start");
	array.away &= ~rebuild;
	array.rebuild = rebuild;
	rig.count.read_only++;
}

static bool could_run_alone(uint64_t members)
{
	return mesh_survives(&array.mesh, array.mesh.all & ~members);
}

static void start_with_force(void)
{
	uint64_t generation = array_force_offered();

	expect_no_writes("a refusal");
	if (!could_run_alone(rig.unsure) && !(rig.unjournalled && rig.unsure))
		damage("the start is refused, with nothing in doubt");
	if (!generation)
		damage("the refusal does not offer force");
	inspect_read_only();
	if (!array_start(false, generation))
		damage("the start is refused in spite of force");
	rig.count.forced++;
}

static void overwrite(uint64_t sector, uint64_t sectors)
{
	if (!load_write(sector, sectors))
		damage("the lost range at %" PRIu64 " cannot be overwritten", sector);
}

static void still_lost(uint64_t sector, uint64_t sectors)
{
	damage("%" PRIu64 " sectors from %" PRIu64 " are still lost", sectors, sector);
}

static void overwrite_lost_ranges(void)
{
	array_visit_lost(overwrite);
	if (!load_flush())
		damage("a flush fails");
	array_visit_lost(still_lost);
	rig.count.lost++;
}

void recover(void)
{
	bool doubt = rig.unjournalled && rig.unsure;

	disks_do(array.mesh.all, "reset");
	if (!array_start(false, 0))
		start_with_force();
	trust_status();
	if (load_verify(doubt ? ERRORS_IF_LOST : ERRORS_NONE, true))
		overwrite_lost_ranges();
}

void lose_members_and_recover(void)
{
	unsigned int most = array.mesh.members - array.mesh.data_members;
	uint64_t victims = pick_victims(one_in(6) ? 0 : 1 + draw(most));

	rig.count.removed += __builtin_popcountll(victims);
	array.away |= victims;
	if (one_in(5))
		inspect_read_only();
	recover();
}

void bring_back(uint64_t staying_away)
{
	array.away = staying_away;
	reload();
	if (array.mesh.all & ~array.away & ~array.status.in_sync & ~array.status.catching_up)
		damage("a member is not taken back");
}

static bool is_whole(void)
{
	return array_action_is("idle") && array.status.in_sync == (array.mesh.all & ~array.away);
}

void wait_until_whole(void)
{
	if (array.rate)
		array_message("max_recovery_rate 0");
	array_wait(is_whole, "all members to be in sync");
	trust_status();
}

uint64_t scrub(const char *message)
{
	if (!array_message("%s", message))
		damage("the message is refused");
	array_wait(is_whole, "it to end");
	rig.count.checks++;
	return array.status.mismatches;
}

void heal(void)
{
	if (array.away)
		bring_back(0);
	wait_until_whole();
	if (scrub("check"))
		damage("%" PRIu64 " sectors have wrong parity", array.status.mismatches);
	if (array.status.lost)
		damage("lost marks remain on a whole array");
}
