// SPDX-License-Identifier: GPL-2.0-only
/*
 * Unknown marks are reviewed at each start, and healed where they can be decoded. They
 * must be exact, so they cannot be merged. When there are too many, the data under them
 * that cannot be decoded is given up for holes, whose marks can be.
 *
 * Marks of doubt are reviewed when they may cover more than the holes, and once to put
 * holes under those that an earlier release made.
 */
#include "upkeep/review.h"

bool mr_review_due(const struct mr_review_pass *pass, struct mr_marks *marks)
{
	/* A pass is running before the marks stop asking for it, so one of these always holds. */
	return mr_marks_review_due(marks, pass->kind) || smp_load_acquire(&pass->running);
}

/* To try what is known to be lost would only make the members grind on bad sectors. */
static bool may_be_decoded(struct mr_inspection *inspection)
{
	struct mr_marked marked;
	struct mr_set lost;

	mr_members_absent(inspection->members, inspection->offset, &lost);
	mr_marks_find(inspection->marks, inspection->offset, inspection->sectors, &marked);
	mr_set_subtract(&marked.kind[MR_MARK_UNKNOWN], &marked.annexed);
	mr_set_or(&lost, &marked.kind[MR_MARK_UNKNOWN]);
	mr_set_or(&lost, &marked.kind[MR_MARK_UNREADABLE]);
	return mr_solve(inspection->decoder, &lost);
}

static bool review_range(struct mr_review_pass *pass, struct mr_inspection *inspection)
{
	struct mr_band_orders orders = { .checked = true, .unannex = true };
	struct mr_marked marked;

	mr_marks_find(inspection->marks, inspection->offset, inspection->sectors, &marked);
	if (pass->kind == MR_REVIEW_DOUBT) {
		orders = (struct mr_band_orders){ .punch = true };
		mr_bands_begin(&inspection->bands, &marked.kind[MR_MARK_DOUBT]);
	} else if (pass->crowded || may_be_decoded(inspection)) {
		orders.forfeit = pass->crowded;
		mr_bands_begin(&inspection->bands, &marked.kind[MR_MARK_UNREADABLE]);
	} else {
		return true;
	}
	mr_bands_add(&inspection->bands, inspection->offset, inspection->sectors, &orders);
	return mr_bands_wait(&inspection->bands);
}

u32 mr_review_step(struct mr_review_pass *pass, struct mr_inspection *inspection)
{
	const enum mr_mark_kind kind = pass->kind == MR_REVIEW_DOUBT ? MR_MARK_DOUBT : MR_MARK_UNKNOWN;
	const struct mr_spec *spec = inspection->spec;
	struct mr_marks *marks = inspection->marks;
	u64 start, end;

	if (!pass->running) {
		smp_store_mb(pass->running, true);	/* see mr_review_due() */
		mr_marks_begin_review(marks, pass->kind);
		pass->crowded = mr_marks_crowded(marks);
		pass->incomplete = false;
		pass->position = 0;
	}
	start = pass->position;
	if (!mr_marks_next(marks, kind, &start, &end) || start >= spec->data_sectors) {
		if (kind == MR_MARK_DOUBT && !pass->incomplete)
			mr_marks_doubt_reviewed(marks);
		return 0;
	}

	mr_inspection_begin(inspection, round_down(start, spec->fixed.unit),
			    min(round_up(end, spec->fixed.unit), spec->data_sectors));
	pass->incomplete |= !review_range(pass, inspection);
	pass->position = inspection->offset + inspection->sectors;
	mr_inspection_end(inspection);
	return inspection->sectors;
}

void mr_review_end(struct mr_review_pass *pass)
{
	WRITE_ONCE(pass->running, false);
}
