// SPDX-License-Identifier: GPL-2.0-only
/*
 * Only units whose lines are not zero are written. Any write since the format, or
 * since the crash, has made its whole unit agree. So these units protect nothing
 * yet, a torn write to them does no harm, and they need no journal.
 *
 * That is enough while all data can be read. A cell that must be decoded from suspect
 * parity may be lost, and that is left to bands.
 */
#include "core/locate.h"
#include "upkeep/resync.h"

static void write_parity(struct mr_inspection *inspection, u32 from, u32 sectors)
{
	const struct mr_geometry *geo = &inspection->spec->geo;
	struct mr_window *window = inspection->window;
	struct mr_roles roles;
	struct mr_set parity;

	mr_roles_of(geo, (window->offset + from) >> geo->chunk_shift, &roles);
	mr_parity_cells(geo, &roles, &parity);
	mr_encode(geo, &roles, &parity, window->piece[from / MR_BAND_SECTORS],
		  from % MR_BAND_SECTORS * MR_SECTOR, sectors * MR_SECTOR);
	mr_set_and(&parity, &inspection->readable);
	mr_window_io(window, REQ_OP_WRITE, &parity, from, sectors);
}

static bool enter_gate(struct mr_inspection *inspection, struct mr_gate *gate)
{
	const struct mr_pass pass = { inspection->offset, inspection->sectors, MR_NO_LOG };
	struct mr_waiter waiter;
	enum mr_go go;

	mr_waiter_init(&waiter);
	while ((go = mr_gate_admit(gate, &pass, &waiter.task)) == MR_WAIT)
		mr_wait(&waiter);
	return go == MR_GO;
}

/* Returns false if the gate or a member has refused. */
static bool write_mismatches(struct mr_inspection *inspection, struct mr_gate *gate,
			     struct mr_holds *holds)
{
	struct mr_window *window = inspection->window;
	u32 from = 0, sectors = mr_inspection_next(inspection, &from);
	struct blk_plug plug;
	bool written;

	/*
	 * A member that is out may disagree though the others do not. So go through the
	 * gate even with nothing to write: that sets the range's changed bits.
	 */
	if (!sectors && mr_set_equal(&inspection->readable, &inspection->spec->geo.all))
		return true;
	if (!enter_gate(inspection, gate))
		return false;

	mr_group_begin(&window->group);
	window->group.lenient = true;
	blk_start_plug(&plug);
	for (; sectors; from += sectors, sectors = mr_inspection_next(inspection, &from))
		write_parity(inspection, from, sectors);
	blk_finish_plug(&plug);
	written = mr_group_wait(&window->group);

	mr_holds_written(holds, window->offset, window->sectors);
	mr_gate_leave(gate);
	return written;
}

/* A band is given up if new parity would cost data that the old can still decode. */
static const struct mr_band_orders resync_orders = { .all_parity = true, .punch = true };

static bool resync_by_bands(struct mr_inspection *inspection)
{
	mr_window_close(inspection->window);
	return mr_inspection_by_bands(inspection, &resync_orders);
}

/* Whether the window has a missing cell that is in doubt and has no second line. */
static bool has_literal_doubt(struct mr_inspection *inspection)
{
	struct mr_marked marked;
	struct mr_set cells;

	mr_marks_find(inspection->marks, inspection->offset, inspection->sectors, &marked);
	inspection->doubt = marked.kind[MR_MARK_DOUBT];
	mr_uncheckable(&inspection->spec->geo, &inspection->decoder->lost, &cells);
	return mr_set_meets(&cells, &inspection->doubt);
}

/* Where the lines agree, the missing cells are confirmed. */
static bool mismatches_by_bands(struct mr_inspection *inspection)
{
	u32 from = 0, good = 0, sectors;

	mr_bands_begin(&inspection->bands, &inspection->readable);
	for (; (sectors = mr_inspection_next(inspection, &from)); from += sectors, good = from) {
		mr_inspection_tidy(inspection, good, from);
		mr_bands_add(&inspection->bands, inspection->offset + from, sectors, &resync_orders);
	}
	mr_inspection_tidy(inspection, good, inspection->sectors);
	return mr_bands_wait(&inspection->bands);
}

/*
 * Pass the gate with nothing to write. That sets the changed bits for the members that
 * are out, and waits for the commit that puts doubt on them.
 */
static bool note_absentees(struct mr_inspection *inspection, struct mr_gate *gate)
{
	if (!enter_gate(inspection, gate))
		return false;
	mr_gate_leave(gate);
	return true;
}

static bool resync_whole(struct mr_inspection *inspection, enum mr_suspicion suspicion,
			 struct mr_gate *gate, struct mr_holds *holds)
{
	if (suspicion != MR_TRUSTED && !mr_set_empty(&inspection->decoder->lost)) {
		if (!note_absentees(inspection, gate))
			return false;
		if (suspicion == MR_STALE_PARITY && has_literal_doubt(inspection))
			return resync_by_bands(inspection);
		return mismatches_by_bands(inspection);
	}
	mr_inspection_tidy(inspection, 0, inspection->sectors);
	return write_mismatches(inspection, gate, holds) || resync_by_bands(inspection);
}

bool mr_resync_window(struct mr_inspection *inspection, enum mr_suspicion suspicion,
		      struct mr_gate *gate, struct mr_holds *holds)
{
	const enum mr_reading reading = mr_inspection_read(inspection, false);
	bool done;

	if (reading != MR_READ_WHOLE)
		return reading == MR_READ_TROUBLE && resync_by_bands(inspection);

	mr_holds_take(holds, inspection->offset, inspection->sectors);
	done = resync_whole(inspection, suspicion, gate, holds);
	mr_holds_release(holds, inspection->offset, inspection->sectors);
	return done;
}
