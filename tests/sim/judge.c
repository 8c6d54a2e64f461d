// SPDX-License-Identifier: GPL-2.0-only
/*
 * The judge looks at one write unit across all members at a time. A cell is missing
 * from it if its member is out, or has had a fault there. If the missing cells can
 * be decoded, nothing may be refused. If they ever could not, they may stay lost.
 * Under "verify on", a cell that lies counts as two that are missing.
 *
 * It does not follow a reshape. It takes each sector to be in both of its places.
 *
 * It cannot see when the module heals a cell, so it forgets no fault until the story
 * has mended the whole array. It errs towards the module, and stories are short.
 */
#include <inttypes.h>
#include <stdlib.h>

#include "growth.h"
#include "judge.h"
#include "run.h"

#define MOST_UNITS	(DISK_SECTORS / BLOCK_SECTORS)

static struct unit {
	uint64_t scars;		/* members with a lasting fault here */
	uint64_t lost;		/* cells that may be gone for good */
	uint64_t shaky;		/* members with a read error here that passed */
	uint64_t shaky_time;
	uint64_t liar, lie_time;
	uint64_t liar_with_data;
	bool spoilt;		/* something may have been built on the lie */
	bool torn;		/* a write to it may be only partly in place */
	bool discarded;		/* a scrub may pass over it, and a crash then bring it back */
	bool logged;		/* a write to it may be in the rings */
} units[MOST_UNITS];

static struct {
	uint64_t out;		/* dead, failed or not yet rebuilt */
	uint64_t broken;	/* of them, those that did not merely fail a write of data */
	uint64_t hurt;		/* have failed a write of data, and may be ejected for it */
	uint64_t out_time[MAX_MEMBERS];
	uint64_t excused_until;	/* the array could be stopped up to this time */
	uint64_t generation;	/* the first that was seen after the last crash, or 0 */
	bool bitmap, stale;
	bool ring_damaged, map_lost;
	bool verify, ring_lies;
} known;

/* The members that may have been counted as corrupt. Those counts outlast a mending. */
static uint64_t blamable;

#define for_each_unit(u) \
	for (struct unit *u = units; u < units + array.plan.offsets / array.plan.unit; u++)

static struct unit *unit_at(uint32_t offset)
{
	return &units[offset / array.plan.unit];
}

/* Each unit @u in which a volume sector may lie, and the member @m that has it there. */
#define for_each_place(u, m, sector) \
	for (struct place _place[2], *_end = _place + array_locate(sector, _place), *_at = _place; \
	     _at < _end && (u = unit_at(_at->offset), m = _at->member, (void)m, true); _at++)

#define for_each_piece(at, sector, sectors) \
	for (uint64_t at = round_down(sector, array.plan.unit); at < (sector) + (sectors); \
	     at += array.plan.unit)

/* The missing cells that lack a second whole line, by which to check the first. */
static uint64_t unchecked(uint64_t missing)
{
	uint64_t cells = 0;

	for_each_member(cell, missing) {
		uint64_t whole = array.mesh.lines[cell];

		for_each_member(other, missing & ~ONE(cell))
			whole &= ~array.mesh.lines[other];
		if (__builtin_popcountll(whole) < 2)
			cells |= ONE(cell);
	}
	return cells;
}

uint64_t judge_unsure(void)
{
	return known.out | known.hurt;
}

bool judge_survives(uint64_t more)
{
	return mesh_survives(&array.mesh, judge_unsure() | more);
}

/* Members that are too many stop the array, which loses nothing. */
static uint64_t may_lose(const struct unit *unit, uint64_t more)
{
	const uint64_t missing = unit->scars | more | judge_unsure();

	if (unit->lost || ((unit->scars | more) && !mesh_survives(&array.mesh, missing)))
		return missing;
	/* A recheck cannot tell what was unused from a write that was hidden. */
	if (known.ring_damaged && known.map_lost)
		return missing;
	if (known.stale)
		return unit->torn || !mesh_survives(&array.mesh, missing) ? missing :
									    unchecked(missing);
	return 0;
}

static bool parity_is_suspect(void)
{
	return known.stale || known.map_lost || known.ring_damaged || array.plan.dirty;
}

/* Within the code's distance a lie is detected, and within half of it corrected. */
static void reckon_verified(struct unit *unit)
{
	const uint64_t missing = unit->scars | unit->shaky | judge_unsure();
	const int distance = 1 << array.shape.axes, liars = __builtin_popcountll(unit->liar);
	const int cells = __builtin_popcountll(missing | unit->liar);

	if (cells + liars >= distance) {
		unit->lost = array.mesh.all;
		unit->scars |= missing & ~unit->liar;
	}
	unit->spoilt |= cells >= distance || parity_is_suspect() ||
			__builtin_popcountll(unit->liar_with_data) > 1 ||
			(known.ring_lies && (unit->lost || liars > 1));
}

static void reckon_unit(struct unit *unit)
{
	unit->lost |= may_lose(unit, 0);
	if (unit->liar && known.verify)
		reckon_verified(unit);
	else if (unit->liar && (known.stale || judge_unsure() || unit->shaky || array.before.axes ||
				__builtin_popcountll(unit->scars) > 1))
		unit->spoilt = true;
	blamable |= unit->liar;
	if (unit->spoilt || unit->lost || parity_is_suspect() || known.ring_lies)
		blamable = array.mesh.all;
}

static void reckon(void)
{
	for_each_unit(unit)
		reckon_unit(unit);
}

static bool may_have_stopped(void)
{
	return known.broken && !judge_survives(0);
}

void judge_reset(void)
{
	memset(units, 0, array.plan.offsets / array.plan.unit * sizeof(*units));
	memset(&known, 0, sizeof(known));
	known.bitmap = array.table.bitmap;
	known.verify = array.table.verify;
	if (!array.device)
		blamable = array.plan.dirty ? array.mesh.all : 0;
	for_each_unit(unit)
		unit->torn = array.plan.dirty && !array.device;
}

static void scar(struct unit *unit, uint64_t members)
{
	unit->scars |= members;
	reckon_unit(unit);
}

/* A member whose record cannot be read may lack any write in the rings, a resync's too. */
void judge_bad_sector(const struct disk *disk, uint32_t sector)
{
	if (disk->slot == NO_SLOT)
		return;
	if (sector >= DATA_START) {
		scar(unit_at(sector - DATA_START), ONE(disk->slot));
	} else if (sector >= RING_START && sector < RING_END) {
		known.ring_damaged = true;
		for_each_unit(unit)
			if (unit->logged || unit->scars || unit->liar || unit->lost ||
			    judge_may_show_torn_writes())
				scar(unit, ONE(disk->slot));
		reckon();
	}
}

/*
 * To read a cell again is all that can be asked. So a passing error counts as lasting if it is
 * the second, or if the unit is being read again for errors that are too many already.
 */
void judge_error(const struct disk *disk, uint32_t sector, enum flaw flaws)
{
	struct unit *unit;

	if (disk->slot == NO_SLOT || sector < DATA_START)
		return;
	unit = unit_at(sector - DATA_START);
	if (flaws & FAILS_ONE_READ) {
		const bool again = unit->shaky || unit->lost;

		unit->shaky |= ONE(disk->slot);
		unit->shaky_time = threads_now;
		scar(unit, again ? unit->shaky : 0);
	}
	if (flaws & (UNWRITABLE | FAILS_ONE_WRITE)) {
		unit->scars |= ONE(disk->slot);
		known.hurt |= ONE(disk->slot);
		reckon();
	}
}

void judge_write_interrupted(uint32_t sector, uint32_t sectors)
{
	for (uint32_t at = sector; at >= DATA_START && at < sector + sectors; at += BLOCK_SECTORS)
		unit_at(at - DATA_START)->torn = true;
}

void judge_wrong_bytes(const struct disk *disk, uint32_t sector, uint32_t sectors, enum lie lie)
{
	const uint32_t end = min(sector + sectors - DATA_START, array.plan.offsets);

	if (disk->slot == NO_SLOT)
		return;
	known.ring_lies |= lie == LIE_IN_THE_RING;
	for (uint32_t at = sector - DATA_START; at < end; at += BLOCK_SECTORS) {
		struct unit *unit = unit_at(at);

		/* What was lost may have left marks, which nothing here counts. */
		unit->spoilt |= !known.verify || unit->lost;
		unit->liar |= ONE(disk->slot);
		unit->liar_with_data |= lie == LIE_AT_RANDOM ? 0 : ONE(disk->slot);
		unit->lie_time = threads_now;
		reckon_unit(unit);
	}
}

void judge_verify_chosen(bool verify)
{
	for_each_unit(unit)
		unit->spoilt |= unit->liar && known.verify && !verify;
	known.verify = verify;
	reckon();
}

bool judge_verifies(void)
{
	return known.verify && !parity_is_suspect();
}

/* A reshape may write, and discard, anywhere. */
void judge_shape_changed(const struct shape *from)
{
	uint64_t *sets[] = { &known.out, &known.broken, &known.hurt, &blamable };

	for (unsigned int i = 0; i < COUNT_OF(sets); i++)
		*sets[i] = shape_renumber_set(from, &array.shape, *sets[i]);
	for_each_member(slot, known.out)
		known.out_time[slot] = threads_now + 30 * MILLISECOND;
	for_each_unit(unit) {
		uint64_t *cells[] = { &unit->scars, &unit->lost, &unit->shaky, &unit->liar,
				      &unit->liar_with_data };

		for (unsigned int i = 0; i < COUNT_OF(cells); i++)
			*cells[i] = shape_renumber_set(from, &array.shape, *cells[i]);
		unit->logged = unit->discarded = true;
	}
	reckon();
}

void judge_member_out(unsigned int slot)
{
	if (slot == NO_SLOT)
		return;
	known.out |= ONE(slot);
	known.broken |= ONE(slot);
	known.out_time[slot] = threads_now;
	reckon();
}

/* The array may yet hear of requests that failed just before. */
void judge_member_back(unsigned int slot)
{
	known.out_time[slot] = threads_now + 30 * MILLISECOND;
}

void judge_bitmap_chosen(void)
{
	known.bitmap = true;
}

/* A block that went bad earlier, where the last record was to go, now hides that record. */
static void note_bad_rings(void)
{
	for_each_member(slot, known.ring_damaged ? array.mesh.all : 0) {
		const struct disk *disk = array.disk[slot];

		for (uint32_t at = disk->ring_first; at <= min(disk->ring_next, RING_END - 1);
		     at += BLOCK_SECTORS)
			if (disk_is_bad(disk, at))
				judge_bad_sector(disk, at);
	}
}

void judge_unclean_stop(void)
{
	note_bad_rings();
	known.stale |= known.bitmap;
	known.generation = 0;
	for_each_unit(unit)
		unit->spoilt |= unit->liar && !known.verify;
	reckon();
}

/* As before an initial sync, any line may be wrong, and is then made to agree with the data. */
void judge_used_map_lost(void)
{
	known.map_lost = true;
	for_each_unit(unit) {
		unit->torn = true;
		unit->spoilt |= !!unit->liar;
	}
	reckon();
}

bool judge_stale(void)
{
	return known.stale;
}

bool judge_may_show_torn_writes(void)
{
	return known.stale || known.map_lost;
}

bool judge_may_ask_force(void)
{
	return known.stale || mesh_survives(&array.mesh, growth_voters() & ~judge_unsure());
}

bool judge_lie(unsigned int slot, uint32_t offset)
{
	struct unit *unit = unit_at(offset);

	if (array.shape.axes < 2 || unit->liar || unit->scars || unit->torn || known.stale ||
	    judge_unsure())
		return false;
	unit->liar = ONE(slot);
	unit->lie_time = threads_now;
	reckon_unit(unit);
	return true;
}

void judge_repaired(uint64_t began)
{
	for_each_unit(unit)
		if (!unit->spoilt && unit->lie_time < began &&
		    (!known.verify || (!unit->lost && !unit->discarded &&
				       !(unit->liar & judge_unsure()))))
			unit->liar = 0;
}

bool judge_spoilt(uint64_t sector)
{
	const struct unit *unit;
	unsigned int member;

	for_each_place(unit, member, sector)
		if (unit->spoilt || (unit->liar & ONE(member) && !known.verify))
			return true;
	return false;
}

bool judge_damaged(uint64_t sector)
{
	const struct unit *unit;
	unsigned int member;

	for_each_place(unit, member, sector)
		if (unit->lost || unit->spoilt)
			return true;
	return false;
}

uint64_t judge_suspects(uint32_t offset)
{
	const struct unit *unit = unit_at(offset);

	return unit->lost || unit->spoilt ? array.mesh.all : unit->scars | unit->liar;
}

static bool is_frail(const struct disk *disk)
{
	return disk->dead || disk->hung || disk->fails_a_commit || disk->untrustworthy ||
	       disk_is_bad(disk, 0) || disk_is_bad(disk, ROOT_START) || disk_is_bad(disk, ROOT_START + 128) ||
	       disk_is_bad(disk, PAGE_START) || disk_is_bad(disk, RING_END);
}

/* Its heir may take the slot at any time. */
static bool may_yet_fail(unsigned int slot)
{
	return is_frail(array.disk[slot]) || (array.heir[slot] && is_frail(array.heir[slot])) ||
	       (array.table.absent | array.table.hold) & ONE(slot);
}

static void note_members(const struct status *status, uint64_t asked)
{
	if (may_have_stopped())
		known.excused_until = threads_now;
	/* Until the array writes, members that are away may have recorded a failure alone. */
	known.generation = known.generation ?: status->generation;
	for_each_member(slot, known.out & ~status->not_in_sync)
		if (known.out_time[slot] < asked && !may_yet_fail(slot) &&
		    (!status->failed || status->generation > known.generation + 1))
			known.out &= ~ONE(slot);
	known.broken &= known.out;
	known.out |= status->not_in_sync;
}

bool judge_status(struct status *status)
{
	const uint64_t asked = threads_now;

	array_status(status);
	if (!disks_have_power)
		return false;
	if (status_is(status, "failed")) {
		if (!may_have_stopped())
			sim_fail("stopped: the array survives without members %#" PRIx64 ", but: %s",
				 judge_unsure(), kernel_errors);
		return false;
	}
	if (status->not_in_sync & ~judge_unsure())
		sim_fail("ejected: members %#" PRIx64 " are out for no reason",
			 status->not_in_sync & ~judge_unsure());
	if (status->accused & ~blamable)
		sim_fail("wrong: members %#" PRIx64 " are counted as corrupt, and never lied",
			 status->accused & ~blamable);
	if (array.table.read_only)
		return true;

	growth_note(status);
	note_members(status, asked);
	if (!status_is(status, "resync") && !status_is(status, "frozen"))
		known.stale = false;
	return true;
}

/* A reshape marks a whole band before it writes a hole, and a crash may leave that mark. */
static bool may_be_listed(uint64_t sector)
{
	const struct unit *unit;
	unsigned int member;

	for_each_place(unit, member, sector)
		if (unit->lost & ONE(member) || unit->spoilt)
			return true;
	for_each_unit(any)
		if (array.before.axes && (any->lost || any->spoilt))
			return true;
	/* Until the resync has been there, a missing member is in doubt. */
	return known.stale || may_have_stopped();
}

bool judge_lost_list(uint64_t wanted)
{
	bool listed = false;

	if (!array_message("lost") || !disks_have_power)
		return true;
	for (char *line = array.reply; *line >= '0' && *line <= '9'; line++) {
		const uint64_t sector = strtoull(line, &line, 10), sectors = strtoull(line, &line, 10);

		listed |= sector < wanted + array.plan.unit && wanted < sector + sectors;
		for_each_piece(at, sector, sectors)
			if (at < array.sectors && !may_be_listed(at))
				sim_fail("lost: sector %" PRIu64 " is listed, but could be decoded", at);
	}
	return listed || known.stale || may_have_stopped();
}

static void visit_units(uint64_t sector, uint32_t sectors, void (*visit)(struct unit *unit))
{
	unsigned int member;
	struct unit *unit;

	for_each_piece(at, sector, sectors)
		for_each_place(unit, member, at)
			visit(unit);
}

static void note_read(struct unit *unit)
{
	unit->spoilt |= unit->liar && !known.verify && unit->scars;
}

static void note_write(struct unit *unit)
{
	unit->logged = true;
	unit->spoilt |= unit->liar && !known.verify;
}

static void note_discard(struct unit *unit)
{
	unit->discarded = true;
}

static void note_tear(struct unit *unit)
{
	unit->torn = true;
}

void judge_request_begins(uint64_t sector, uint32_t sectors, bool write)
{
	visit_units(sector, sectors, write ? note_write : note_read);
}

void judge_discard_begins(uint64_t sector, uint32_t sectors)
{
	visit_units(sector, sectors, note_discard);
}

void judge_write_unfinished(uint64_t sector, uint32_t sectors)
{
	visit_units(sector, sectors, note_tear);
}

static bool may_fail(uint64_t sector, bool write, uint64_t began)
{
	const struct unit *unit;
	unsigned int member;

	for_each_place(unit, member, sector) {
		const uint64_t lost = unit->lost |
				      (unit->shaky_time >= began ? may_lose(unit, unit->shaky) : 0);

		if (unit->spoilt || (write ? lost : lost & ONE(member)))
			return true;
	}
	return false;
}

void judge_request_failed(uint64_t sector, uint32_t sectors, bool write, uint64_t began)
{
	if (may_have_stopped() || (known.excused_until && known.excused_until >= began))
		return;
	for_each_piece(at, sector, sectors)
		if (may_fail(at, write, began))
			return;
	sim_fail("refused: a %s of %" PRIu64 "+%u failed, but all of it could be decoded",
		 !sectors ? "flush" : write ? "write" : "read", sector, sectors);
}
