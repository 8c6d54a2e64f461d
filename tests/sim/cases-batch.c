// SPDX-License-Identifier: GPL-2.0-only
/* Cases of long batches, on a 3x3 array of rotating disks. */
#include "admin.h"
#include "cases.h"
#include "judge.h"
#include "kernel/machine.h"
#include "load.h"
#include "run.h"
#include "story.h"

static void begin_rotating(void)
{
	begin_with("3x3", false, 64 * CHUNK);
	for_each_member(slot, array.mesh.all) {
		array.disk[slot]->path[0].bdev.rotates = true;
		array.disk[slot]->latency = 5 * MILLISECOND;
	}
}

static void extra_buffers_come_and_go(void *unused)
{
	unsigned long at_rest;

	begin_rotating();
	at_rest = memory_blocks;
	load_start_flood();
	load_wait();
	expect(memory_blocks > at_rest + 100);
	thread_sleep(20 * SECOND);
	expect(memory_blocks <= at_rest);
	end_whole();
}

static void flood_needs_no_extra_buffers(void *unused)
{
	begin_rotating();
	memory_short = true;
	load_start_flood();
	load_wait();
	memory_short = false;
	end_whole();
}

static void flood_survives_failures_and_cuts(void *unused)
{
	begin_rotating();
	disks_tear = TEARS_BY_SECTOR | TEARS_METADATA_TO_GARBAGE | TEARS_DATA_TO_GARBAGE;
	for (unsigned int slot = 0; slot < 3; slot++) {
		load_start_flood();
		thread_sleep(draw(300 * MILLISECOND));
		array.disk[slot * 4]->dead = true;
		judge_member_out(slot * 4);
		thread_sleep(draw(300 * MILLISECOND));
		story_cut();
		admin_start();
		expect(!load_verify(true));
	}
	story_end();
}

/* A long record goes into the cache, where its blocks in place could overtake it. */
static void flood_leaves_no_write_hole(void *unused)
{
	begin_rotating();
	for (unsigned int cuts = 0; cuts < 8; cuts++) {
		load_start_flood();
		thread_sleep(draw(600 * MILLISECOND));
		story_cut();
		admin_start();
		expect(!load_verify(true));
	}
	end_whole();
}

const struct sim_case sim_batch_cases[] = {
	CASE(flood_leaves_no_write_hole),
	CASE(extra_buffers_come_and_go),
	CASE(flood_needs_no_extra_buffers),
	CASE(flood_survives_failures_and_cuts),
	{}
};
