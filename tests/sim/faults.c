// SPDX-License-Identifier: GPL-2.0-only
/*
 * What goes wrong with disks. Faults of sectors are dealt freely, and may be too many
 * for a stripe. Whole members go only while the array can spare them, except in an overrun.
 */
#include <inttypes.h>

#include "../rig/crash/model.h"
#include "actions.h"
#include "admin.h"
#include "judge.h"
#include "load.h"
#include "run.h"

static uint64_t spare_members(unsigned int most)
{
	return judge_survives(0) ? mesh_pick(&array.mesh, judge_unsure(), most, &run_random) : 0;
}

static void let_die(uint64_t members)
{
	for_each_member(slot, members) {
		trace("member %" PRIu64 " dies", slot);
		array.disk[slot]->dead = true;
		judge_member_out(slot);
		if (!array.device && one_in(2))
			array.table.absent |= ONE(slot);
	}
}

void fault_death(void)
{
	const uint64_t row = mesh_row(&array.mesh, draw(array.mesh.members / array.mesh.row_length));

	let_die(one_in(6) && judge_survives(row) ? row : spare_members(draw_scale(array.mesh.members)));
}

void fault_overrun(void)
{
	uint64_t members = 0;

	if (!array.device)
		return;
	/* A member that is merely frail does not keep the array from recording the others. */
	for_each_member(slot, array.mesh.all)
		members |= array.disk[slot]->dead ? ONE(slot) : 0;
	while (mesh_survives(&array.mesh, members))
		members |= ONE(draw(array.mesh.members));
	let_die(members);
}

/* The admin fails a member that hangs. It goes on hanging until it is brought back. */
void fault_hang(void)
{
	if (!array.device)
		return;
	for_each_member(slot, spare_members(1)) {
		struct disk *disk = array.disk[slot];

		trace("member %" PRIu64 " hangs", slot);
		disk->hung = true;
		judge_member_out(slot);
		thread_sleep(draw_scale(3000) * MILLISECOND);
		if (!array_message("fail %" PRIu64, slot))
			disk_wake(disk);
		for (unsigned int i = 0; i < 50 && disk->hung; i++) {
			disk_time_out_reads(disk);
			thread_sleep(MILLISECOND);
		}
		/* A caller's read that is still queued for the disk needs its timeout too. */
		if (disk->depth >= bdev_get_queue(&disk->path[0].bdev)->nr_requests &&
		    !array.table.race_ms && load_running())
			disk_wake(disk);
	}
}

void fault_commit(void)
{
	for_each_member(slot, spare_members(1)) {
		trace("member %" PRIu64 " will fail a commit", slot);
		array.disk[slot]->fails_a_commit = true;
		judge_member_out(slot);
	}
}

/* A member outlives one path, once the other is shown to reach the same disk. */
void fault_path(void)
{
	const unsigned int slot = draw(array.mesh.members), path = draw(2);
	struct disk *disk = array.disk[slot];
	struct status status = { .two_paths = array.mesh.all };

	if (array.device)
		array_status(&status);
	if (!array.plan.two_paths || !(status.two_paths & ONE(slot)) || disk->path[!path].down)
		return;
	trace("member %u loses path %u", slot, path);
	disk->path[path].down = true;
}

static void add_flaw(unsigned int slot, uint32_t offset, enum flaw flaw, const char *what)
{
	trace("member %u: offset %u %s", slot, offset, what);
	disk_add_flaw(array.disk[slot], DATA_START + offset, flaw);
	if (flaw == BAD)
		judge_bad_sector(array.disk[slot], DATA_START + offset);
}

void fault_bad_sectors(void)
{
	const uint32_t offset = load_draw_offset();

	for (unsigned int count = one_in(4) ? draw_scale(array.mesh.members) : 1; count; count--)
		add_flaw(draw(array.mesh.members), offset, BAD, "is bad");
}

void fault_passing_error(void)
{
	add_flaw(draw(array.mesh.members), load_draw_offset(), FAILS_ONE_READ, "will fail a read");
}

void fault_unwritable(void)
{
	for (unsigned int count = draw_scale(array.mesh.members); count; count--) {
		const unsigned int slot = draw(array.mesh.members);

		if (one_in(4))
			add_flaw(slot, load_draw_offset(), FAILS_ONE_WRITE, "will fail a write");
		else
			add_flaw(slot, load_draw_offset(), UNWRITABLE, "is unwritable");
	}
}

void fault_lie(void)
{
	const unsigned int slot = draw(array.mesh.members);
	const uint32_t offset = load_draw_offset();

	if (!array.device || load_running() || !judge_lie(slot, offset))
		return;
	trace("member %u: offset %u is silently wrong", slot, offset);
	disk_scramble(array.disk[slot], DATA_START + offset + draw(array.plan.unit), 1);
}

static void spoil_ring(struct disk *disk, uint32_t sector, enum flaw flaw)
{
	trace("member %u: ring sector %u %s", disk->slot, sector,
	      flaw == BAD ? "is bad" : "will fail a read");
	disk_add_flaw(disk, sector, flaw);
	if (flaw == BAD)
		judge_bad_sector(disk, sector);
}

/*
 * Any number of members may have a bad block where their rings go on. If too many
 * lost a record that was written whole, nobody could know that its write was made.
 */
void fault_ring(void)
{
	if (array.device)
		return;
	if (one_in(2)) {
		for_each_member(slot, array.mesh.all)
			if (!one_in(3) && array.disk[slot]->ring_next < RING_END)
				spoil_ring(array.disk[slot], array.disk[slot]->ring_next, BAD);
		return;
	}
	for_each_member(slot, spare_members(draw_scale(3))) {
		struct disk *disk = array.disk[slot];
		const uint32_t back = draw_scale(disk->ring_next - RING_START + 1) - 1;

		spoil_ring(disk, one_in(2) ? disk->ring_first : disk->ring_next - back,
			   one_in(4) ? FAILS_ONE_READ : BAD);
		judge_member_out(slot);
	}
}

/* With its newer superblock unreadable, a member may look stale. */
void fault_superblock(void)
{
	static const uint32_t places[] = { 0, 256, 384, RING_END, ROOT_START, ROOT_START + 128,
					   PAGE_START };

	for_each_member(slot, spare_members(1)) {
		const uint32_t sector = draw_from(places);

		if (__builtin_popcountll(judge_unsure()) + 2 >= (int)array.mesh.members)
			return;
		trace("member %" PRIu64 ": metadata sector %u is bad", slot, sector);
		disk_add_flaw(array.disk[slot], sector, BAD);
		judge_member_out(slot);
	}
}

/* Every copy of the used map's root, or of its one page, goes bad. */
void fault_lost_page(void)
{
	const bool root = one_in(3);
	const uint32_t first = root ? ROOT_START : PAGE_START, step = root ? 128 : array.plan.unit;
	char start[SECTOR];

	/* The resync would read all of a page's grains, which enlarged disks cannot store. */
	if (array.device || (!array.plan.grain && !array.table.upgrade) || array.enlargements)
		return;
	trace("the used map's %s is lost", root ? "root" : "page");
	for_each_member(slot, array.mesh.all & ~array.table.rebuild) {
		/* A new disk that has no superblock yet must stay blank. */
		disk_peek(array.disk[slot], 0, 1, start);
		if (!*start)
			continue;
		for (uint32_t sector = first; sector < first + 2 * step; sector += step) {
			if (one_in(2))
				disk_add_flaw(array.disk[slot], sector, BAD);
			else
				disk_scramble(array.disk[slot], sector, BLOCK_SECTORS);
		}
	}
	array.plan.dirty = true;
	model_forget_zeros();
	judge_used_map_lost();
}
