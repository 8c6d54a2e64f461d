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

static void write_parity(struct meshr_inspection *inspection, u32 from, u32 sectors)
{
	const struct meshr_geometry *geo = &inspection->spec->geo;
	struct meshr_window *window = inspection->window;
	struct meshr_roles roles;
	struct meshr_set parity;

	meshr_roles_at(geo, window->offset + from, &roles);
	meshr_parity_cells(geo, &roles, &parity);
	meshr_encode(geo, &roles, &parity, window->piece[from / MESHR_BAND_SECTORS],
		     from % MESHR_BAND_SECTORS * MESHR_SECTOR, sectors * MESHR_SECTOR);
	meshr_set_and(&parity, &inspection->readable);
	meshr_window_io(window, REQ_OP_WRITE, &parity, from, sectors);
}

static bool enter_gate(struct meshr_inspection *inspection, struct meshr_gate *gate,
		       struct meshr_pass *pass)
{
	struct meshr_waiter waiter;
	enum meshr_go go;

	*pass = (struct meshr_pass){ inspection->offset, inspection->sectors, MESHR_NO_LOG };
	meshr_waiter_init(&waiter);
	while ((go = meshr_gate_admit(gate, pass, &waiter.task)) == MESHR_WAIT)
		meshr_wait(&waiter);
	return go == MESHR_GO;
}

/* Returns false if the gate or a member has refused. */
static bool write_mismatches(struct meshr_inspection *inspection, struct meshr_gate *gate,
			     struct meshr_holds *holds)
{
	struct meshr_window *window = inspection->window;
	u32 from = 0, sectors = meshr_inspection_next(inspection, &from);
	struct meshr_pass pass;
	struct blk_plug plug;
	bool written;

	/*
	 * A member that is out may disagree though the others do not. So go through the
	 * gate even with nothing to write: that sets the range's changed bits.
	 */
	if (!sectors && meshr_set_equal(&inspection->readable, &inspection->spec->geo.all))
		return true;
	if (!enter_gate(inspection, gate, &pass))
		return false;

	meshr_group_begin(&window->group);
	window->group.lenient = true;
	blk_start_plug(&plug);
	for (; sectors; from += sectors, sectors = meshr_inspection_next(inspection, &from))
		write_parity(inspection, from, sectors);
	blk_finish_plug(&plug);
	written = meshr_group_wait(&window->group);

	meshr_holds_written(holds, window->offset, window->sectors);
	meshr_gate_leave(gate, &pass);
	return written;
}

/* A band is given up if new parity would cost data that the old can still decode. */
static const struct meshr_band_orders resync_orders = {
	.all_parity = true,
	.unverified = true,
	.punch = true,
};

static bool resync_by_bands(struct meshr_inspection *inspection)
{
	meshr_window_close(inspection->window);
	return meshr_inspection_by_bands(inspection, &resync_orders);
}

/* Whether the window has a missing cell that is in doubt and has no second line. */
static bool has_literal_doubt(struct meshr_inspection *inspection)
{
	struct meshr_marked marked;
	struct meshr_set cells;

	meshr_marks_find(inspection->marks, inspection->offset, inspection->sectors, &marked);
	inspection->doubt = marked.kind[MESHR_MARK_DOUBT];
	meshr_uncheckable(&inspection->spec->geo, &inspection->decoder->lost, &cells);
	return meshr_set_meets(&cells, &inspection->doubt);
}

/* Where the lines agree, the missing cells are confirmed. */
static bool mismatches_by_bands(struct meshr_inspection *inspection)
{
	u32 from = 0, good = 0, sectors;

	meshr_bands_begin(&inspection->bands, &inspection->readable);
	for (; (sectors = meshr_inspection_next(inspection, &from)); from += sectors, good = from) {
		meshr_inspection_tidy(inspection, good, from);
		meshr_bands_add(&inspection->bands, inspection->offset + from, sectors,
				&resync_orders);
	}
	meshr_inspection_tidy(inspection, good, inspection->sectors);
	return meshr_bands_wait(&inspection->bands);
}

/*
 * Pass the gate with nothing to write. That sets the changed bits for the members that
 * are out, and waits for the commit that puts doubt on them.
 */
static bool note_absentees(struct meshr_inspection *inspection, struct meshr_gate *gate)
{
	struct meshr_pass pass;

	if (!enter_gate(inspection, gate, &pass))
		return false;
	meshr_gate_leave(gate, &pass);
	return true;
}

static bool resync_whole(struct meshr_inspection *inspection, enum meshr_suspicion suspicion,
			 struct meshr_gate *gate, struct meshr_holds *holds)
{
	if (suspicion != MESHR_TRUSTED && !meshr_set_empty(&inspection->decoder->lost)) {
		if (!note_absentees(inspection, gate))
			return false;
		if (suspicion == MESHR_STALE_PARITY && has_literal_doubt(inspection))
			return resync_by_bands(inspection);
		return mismatches_by_bands(inspection);
	}
	meshr_inspection_tidy(inspection, 0, inspection->sectors);
	return write_mismatches(inspection, gate, holds) || resync_by_bands(inspection);
}

bool meshr_resync_window(struct meshr_inspection *inspection, enum meshr_suspicion suspicion,
			 struct meshr_gate *gate, struct meshr_holds *holds)
{
	const enum meshr_reading reading = meshr_inspection_read(inspection, false);
	bool done;

	if (reading != MESHR_READ_WHOLE)
		return reading == MESHR_READ_TROUBLE && resync_by_bands(inspection);

	meshr_holds_take(holds, inspection->offset, inspection->sectors);
	done = resync_whole(inspection, suspicion, gate, holds);
	meshr_holds_release(holds, inspection->offset, inspection->sectors);
	return done;
}
