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

bool meshr_review_due(const struct meshr_review_pass *pass, struct meshr_marks *marks)
{
	/* A pass is running before the marks stop asking for it, so one of these always holds. */
	return meshr_marks_review_due(marks, pass->kind) || smp_load_acquire(&pass->running);
}

/* To try what is known to be lost would only make the members grind on bad sectors. */
static bool may_be_decoded(struct meshr_inspection *inspection)
{
	struct meshr_marked marked;
	struct meshr_set lost;

	meshr_members_absent(inspection->members, inspection->offset, &lost);
	meshr_marks_find(inspection->marks, inspection->offset, inspection->sectors, &marked);
	meshr_set_subtract(&marked.kind[MESHR_MARK_UNKNOWN], &marked.annexed);
	meshr_set_or(&lost, &marked.kind[MESHR_MARK_UNKNOWN]);
	meshr_set_or(&lost, &marked.kind[MESHR_MARK_UNREADABLE]);
	return meshr_solve(inspection->decoder, &lost);
}

static bool review_range(struct meshr_review_pass *pass, struct meshr_inspection *inspection)
{
	struct meshr_band_orders orders = { .checked = true, .unannex = true };
	struct meshr_marked marked;

	meshr_marks_find(inspection->marks, inspection->offset, inspection->sectors, &marked);
	if (pass->kind == MESHR_REVIEW_DOUBT) {
		orders = (struct meshr_band_orders){ .punch = true };
		meshr_bands_begin(&inspection->bands, &marked.kind[MESHR_MARK_DOUBT]);
	} else if (pass->crowded || may_be_decoded(inspection)) {
		orders.forfeit = pass->crowded;
		meshr_bands_begin(&inspection->bands, &marked.kind[MESHR_MARK_UNREADABLE]);
	} else {
		return true;
	}
	meshr_bands_add(&inspection->bands, inspection->offset, inspection->sectors, &orders);
	return meshr_bands_wait(&inspection->bands);
}

u32 meshr_review_step(struct meshr_review_pass *pass, struct meshr_inspection *inspection)
{
	const enum meshr_mark_kind kind = pass->kind == MESHR_REVIEW_DOUBT ? MESHR_MARK_DOUBT :
									     MESHR_MARK_UNKNOWN;
	const struct meshr_spec *spec = inspection->spec;
	struct meshr_marks *marks = inspection->marks;
	u64 start, end;

	if (!pass->running) {
		smp_store_mb(pass->running, true);	/* see meshr_review_due() */
		meshr_marks_begin_review(marks, pass->kind);
		pass->crowded = meshr_marks_crowded(marks);
		pass->incomplete = false;
		pass->position = 0;
	}
	start = pass->position;
	if (!meshr_marks_next(marks, kind, &start, &end) || start >= spec->data_sectors) {
		if (kind == MESHR_MARK_DOUBT && !pass->incomplete)
			meshr_marks_doubt_reviewed(marks);
		return 0;
	}

	if (meshr_inspection_begin(inspection, MESHR_NOT_VACANT, round_down(start, spec->fixed.unit),
				   min(round_up(end, spec->fixed.unit), spec->data_sectors)))
		pass->incomplete |= !review_range(pass, inspection);
	pass->position = inspection->offset + inspection->sectors;
	meshr_inspection_end(inspection);
	return max(inspection->sectors, 1U);
}

void meshr_review_end(struct meshr_review_pass *pass)
{
	WRITE_ONCE(pass->running, false);
}
