// SPDX-License-Identifier: GPL-2.0-only
/*
 * By now the rest of the stripe may have its new content, so the write cannot be taken
 * back. To fail the member would cost all its other cells for the sake of one, and a
 * few such sectors on different members would stop the array. So the unit goes to the
 * member's annex. A member that cannot write there either is dead, and is failed.
 *
 * The annex is small. Half of it is kept for units that cannot be decoded, and any other
 * that finds no room is marked, and decoded from then on.
 */
#include "base/log.h"
#include "engine/refusal.h"

#define UNIT_WRITE	(REQ_OP_WRITE | REQ_FUA | REQ_SYNC)
#define MOST_REFUSALS	64

static void write_unit(struct meshr_refusal *refusal, sector_t sector, int state)
{
	refusal->state = state;
	meshr_group_begin(refusal->group);
	refusal->group->lenient = state == MESHR_WROTE_IN_PLACE;
	meshr_io(refusal->member, refusal->group, UNIT_WRITE, sector, refusal->spec->fixed.unit,
		 refusal->data);
}

static void mark_unit(struct meshr_refusal *refusal)
{
	struct meshr_set member = {};

	refusal->dropped |= refusal->needed;
	meshr_set_add(&member, refusal->member->index);
	meshr_marks_add(refusal->marks, &member, MESHR_MARK_UNKNOWN, refusal->offset,
			refusal->spec->fixed.unit);
}

static bool is_needed(struct meshr_refusal *refusal)
{
	struct meshr_marked marked;
	struct meshr_set lost;

	meshr_members_absent(refusal->member->members, refusal->offset, &lost);
	meshr_marks_find(refusal->marks, refusal->offset, refusal->spec->fixed.unit, &marked);
	meshr_set_subtract(&marked.kind[MESHR_MARK_UNKNOWN], &marked.annexed);
	meshr_set_or(&lost, &marked.kind[MESHR_MARK_UNKNOWN]);
	meshr_set_or(&lost, &marked.kind[MESHR_MARK_UNREADABLE]);
	meshr_set_add(&lost, refusal->member->index);
	return !meshr_solve(refusal->decoder, &lost);
}

/* A member that keeps refusing goes, if that leaves room for another's bad sectors. */
static bool eject_if_worn(struct meshr_refusal *refusal)
{
	struct meshr_member *member = refusal->member;
	struct meshr_set alone = {}, out;
	struct meshr_marked marked;

	if (atomic_read(&member->errors[MESHR_WRITE_ERRORS]) < MOST_REFUSALS)
		return false;
	meshr_set_add(&alone, member->index);
	meshr_members_out(member->members, &out);
	meshr_marks_find(refusal->marks, 0, refusal->spec->data_sectors, &marked);
	meshr_set_or(&out, &marked.kind[MESHR_MARK_UNKNOWN]);
	meshr_set_or(&out, &alone);
	return (meshr_set_equal(&out, &alone) ||
		meshr_tolerance(refusal->decoder, &out, NULL) > 0) &&
	       meshr_health_eject(refusal->health, &alone, "too many of its writes have failed");
}

/* Returns false if there is no request to wait for. */
static bool write_elsewhere(struct meshr_refusal *refusal)
{
	const struct meshr_layout_info *fixed = &refusal->spec->fixed;
	const unsigned int index = refusal->member->index;

	refusal->new_slot = refusal->slot < 0;
	if (refusal->new_slot) {
		if (refusal->replaying && meshr_marks_cover(refusal->marks, index,
							    MESHR_MARK_UNKNOWN, refusal->offset, 1))
			return false;
		if (eject_if_worn(refusal))
			return false;
		refusal->needed = is_needed(refusal);
		refusal->slot = meshr_marks_take_slot(refusal->marks, refusal->needed);
	}
	if (refusal->slot >= 0) {
		write_unit(refusal, meshr_annex_sector(fixed, refusal->slot), MESHR_WROTE_ANNEX);
		return true;
	}

	/* A mark would outlast the member's return, so first see that it is still there. */
	write_unit(refusal, meshr_annex_sector(fixed, meshr_annex_slots(fixed)), MESHR_WROTE_TEST);
	return true;
}

static bool begin_unit(struct meshr_refusal *refusal)
{
	refusal->slot = meshr_marks_annex_slot(refusal->marks, refusal->member->index,
					       refusal->offset);
	if (refusal->replaying && refusal->slot >= 0)
		return write_elsewhere(refusal);
	write_unit(refusal, refusal->spec->fixed.data_offset + refusal->offset,
		   MESHR_WROTE_IN_PLACE);
	return true;
}

static void enter_in_annex(struct meshr_refusal *refusal, bool written)
{
	const struct meshr_member *member = refusal->member;

	if (!written) {
		meshr_marks_give_slot(refusal->marks, refusal->slot);
		return;
	}
	meshr_marks_annex(refusal->marks, refusal->slot, member->index, refusal->offset);
	meshr_warn_limit(refusal->spec, "member %u (%s) cannot write at %llu, and keeps that block in its annex; replace it",
			 member->index, member->label,
			 refusal->spec->fixed.data_offset + refusal->offset);
}

/* Take the unit's next step. Returns false if it has none left. */
static bool step(struct meshr_refusal *refusal)
{
	const struct meshr_member *member = refusal->member;

	switch (refusal->state) {
	case MESHR_NEXT_UNIT:
		return begin_unit(refusal);
	case MESHR_WROTE_IN_PLACE:
		if (refusal->group->any_failed)
			return !READ_ONCE(member->faulty) && write_elsewhere(refusal);
		if (!refusal->replaying)
			meshr_marks_remove(refusal->marks, member->index, MESHR_MARK_UNKNOWN,
					   refusal->offset, refusal->spec->fixed.unit);
		break;
	case MESHR_WROTE_ANNEX:
		if (refusal->new_slot)
			enter_in_annex(refusal, !refusal->group->any_failed);
		break;
	case MESHR_WROTE_TEST:
		if (!refusal->group->any_failed)
			mark_unit(refusal);
		break;
	}
	return false;
}

bool meshr_refusal_mend(struct meshr_refusal *refusal, struct meshr_task *task)
{
	const u32 unit = refusal->spec->fixed.unit;

	while (refusal->sectors) {
		while (step(refusal))
			if (!meshr_group_end(refusal->group, task))
				return false;
		if (READ_ONCE(refusal->member->faulty))
			break;
		refusal->state = MESHR_NEXT_UNIT;
		refusal->offset += unit;
		refusal->sectors -= unit;
		refusal->data += unit * MESHR_SECTOR;
	}
	return true;
}
