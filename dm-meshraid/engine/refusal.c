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

static void write_unit(struct mr_refusal *refusal, sector_t sector, int state)
{
	refusal->state = state;
	mr_group_begin(refusal->group);
	refusal->group->lenient = state == MR_WROTE_IN_PLACE;
	mr_io(refusal->member, refusal->group, UNIT_WRITE, sector, refusal->spec->fixed.unit,
	      refusal->data);
}

static void mark_unit(struct mr_refusal *refusal)
{
	struct mr_set member = {};

	refusal->dropped |= refusal->needed;
	mr_set_add(&member, refusal->member->index);
	mr_marks_add(refusal->marks, &member, MR_MARK_UNKNOWN, refusal->offset,
		     refusal->spec->fixed.unit);
}

static bool is_needed(struct mr_refusal *refusal)
{
	struct mr_marked marked;
	struct mr_set lost;

	mr_members_absent(refusal->member->members, refusal->offset, &lost);
	mr_marks_find(refusal->marks, refusal->offset, refusal->spec->fixed.unit, &marked);
	mr_set_subtract(&marked.kind[MR_MARK_UNKNOWN], &marked.annexed);
	mr_set_or(&lost, &marked.kind[MR_MARK_UNKNOWN]);
	mr_set_or(&lost, &marked.kind[MR_MARK_UNREADABLE]);
	mr_set_add(&lost, refusal->member->index);
	return !mr_solve(refusal->decoder, &lost);
}

/* A member that keeps refusing goes, if that leaves room for another's bad sectors. */
static bool eject_if_worn(struct mr_refusal *refusal)
{
	struct mr_member *member = refusal->member;
	struct mr_set alone = {}, out;
	struct mr_marked marked;

	if (atomic_read(&member->errors[MR_WRITE_ERRORS]) < MOST_REFUSALS)
		return false;
	mr_set_add(&alone, member->index);
	mr_members_out(member->members, &out);
	mr_marks_find(refusal->marks, 0, refusal->spec->data_sectors, &marked);
	mr_set_or(&out, &marked.kind[MR_MARK_UNKNOWN]);
	mr_set_or(&out, &alone);
	return (mr_set_equal(&out, &alone) || mr_tolerance(refusal->decoder, &out, NULL) > 0) &&
	       mr_health_eject(refusal->health, &alone, "too many of its writes have failed");
}

/* Returns false if there is no request to wait for. */
static bool write_elsewhere(struct mr_refusal *refusal)
{
	const struct mr_layout_info *fixed = &refusal->spec->fixed;
	const unsigned int index = refusal->member->index;

	refusal->new_slot = refusal->slot < 0;
	if (refusal->new_slot) {
		if (refusal->replaying &&
		    mr_marks_cover(refusal->marks, index, MR_MARK_UNKNOWN, refusal->offset, 1))
			return false;
		if (eject_if_worn(refusal))
			return false;
		refusal->needed = is_needed(refusal);
		refusal->slot = mr_marks_take_slot(refusal->marks, refusal->needed);
	}
	if (refusal->slot >= 0) {
		write_unit(refusal, mr_annex_sector(fixed, refusal->slot), MR_WROTE_ANNEX);
		return true;
	}

	/* A mark would outlast the member's return, so first see that it is still there. */
	write_unit(refusal, mr_annex_sector(fixed, mr_annex_slots(fixed)), MR_WROTE_TEST);
	return true;
}

static bool begin_unit(struct mr_refusal *refusal)
{
	refusal->slot = mr_marks_annex_slot(refusal->marks, refusal->member->index, refusal->offset);
	if (refusal->replaying && refusal->slot >= 0)
		return write_elsewhere(refusal);
	write_unit(refusal, refusal->spec->fixed.data_offset + refusal->offset, MR_WROTE_IN_PLACE);
	return true;
}

static void enter_in_annex(struct mr_refusal *refusal, bool written)
{
	const struct mr_member *member = refusal->member;

	if (!written) {
		mr_marks_give_slot(refusal->marks, refusal->slot);
		return;
	}
	mr_marks_annex(refusal->marks, refusal->slot, member->index, refusal->offset);
	mr_warn_limit(refusal->spec, "member %u (%s) cannot write at %llu, and keeps that block in its annex; replace it",
		      member->index, member->label,
		      refusal->spec->fixed.data_offset + refusal->offset);
}

/* Take the unit's next step. Returns false if it has none left. */
static bool step(struct mr_refusal *refusal)
{
	const struct mr_member *member = refusal->member;

	switch (refusal->state) {
	case MR_NEXT_UNIT:
		return begin_unit(refusal);
	case MR_WROTE_IN_PLACE:
		if (refusal->group->any_failed)
			return !READ_ONCE(member->faulty) && write_elsewhere(refusal);
		if (!refusal->replaying)
			mr_marks_remove(refusal->marks, member->index, MR_MARK_UNKNOWN,
					refusal->offset, refusal->spec->fixed.unit);
		break;
	case MR_WROTE_ANNEX:
		if (refusal->new_slot)
			enter_in_annex(refusal, !refusal->group->any_failed);
		break;
	case MR_WROTE_TEST:
		if (!refusal->group->any_failed)
			mark_unit(refusal);
		break;
	}
	return false;
}

bool mr_refusal_mend(struct mr_refusal *refusal, struct mr_task *task)
{
	const u32 unit = refusal->spec->fixed.unit;

	while (refusal->sectors) {
		while (step(refusal))
			if (!mr_group_end(refusal->group, task))
				return false;
		if (READ_ONCE(refusal->member->faulty))
			break;
		refusal->state = MR_NEXT_UNIT;
		refusal->offset += unit;
		refusal->sectors -= unit;
		refusal->data += unit * MR_SECTOR;
	}
	return true;
}
