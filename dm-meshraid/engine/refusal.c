// SPDX-License-Identifier: GPL-2.0-only
/*
 * By now the rest of the stripe may have its new content, so the write cannot be taken
 * back. To fail the member would cost all its other cells for the sake of one, and a
 * few such sectors on different members would stop the array. So the unit goes to the
 * member's annex. A member that cannot write there either is dead, and is failed.
 */
#include "base/log.h"
#include "engine/refusal.h"

#define UNIT_WRITE	(REQ_OP_WRITE | REQ_FUA | REQ_SYNC)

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

	refusal->dropped = true;
	mr_set_add(&member, refusal->member->index);
	mr_marks_add(refusal->marks, &member, MR_MARK_UNKNOWN, refusal->offset,
		     refusal->spec->fixed.unit);
}

/* Returns false if there is no request to wait for. */
static bool write_elsewhere(struct mr_refusal *refusal)
{
	const struct mr_layout_info *fixed = &refusal->spec->fixed;
	const unsigned int index = refusal->member->index;
	struct mr_set member = {};

	refusal->new_slot = refusal->slot < 0;
	if (refusal->new_slot) {
		if (refusal->replaying &&
		    mr_marks_cover(refusal->marks, index, MR_MARK_UNKNOWN, refusal->offset, 1))
			return false;
		refusal->slot = mr_marks_take_slot(refusal->marks);
	}
	if (refusal->slot >= 0) {
		write_unit(refusal, mr_annex_sector(fixed, refusal->slot), MR_WROTE_ANNEX);
		return true;
	}

	mr_set_add(&member, index);
	if (mr_health_eject(refusal->health, &member, "too many of its writes have failed"))
		return false;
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
