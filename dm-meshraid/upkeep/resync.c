// SPDX-License-Identifier: GPL-2.0-only
/*
 * Only units whose lines are not zero are written. Any write since the format, or
 * since the crash, has made its whole unit agree. So these units protect nothing
 * yet, a torn write to them does no harm, and they need no journal.
 */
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

static bool write_mismatches(struct mr_inspection *inspection, struct mr_gate *gate,
			     struct mr_holds *holds)
{
	struct mr_window *window = inspection->window;
	u32 from = 0, sectors = mr_inspection_next(inspection, &from);
	struct blk_plug plug;

	/*
	 * A member that is out may disagree though the others do not. So go through the
	 * gate even with nothing to write: that sets the range's changed bits.
	 */
	if (!sectors && mr_set_equal(&inspection->readable, &inspection->spec->geo.all))
		return true;
	if (!enter_gate(inspection, gate))
		return false;

	mr_group_begin(&window->group);
	blk_start_plug(&plug);
	for (; sectors; from += sectors, sectors = mr_inspection_next(inspection, &from))
		write_parity(inspection, from, sectors);
	blk_finish_plug(&plug);
	mr_group_wait(&window->group);

	mr_holds_written(holds, window->offset, window->sectors);
	mr_gate_leave(gate);
	return true;
}

/* A band is given up if new parity would cost data that the old can still decode. */
static bool resync_by_bands(struct mr_inspection *inspection)
{
	const struct mr_band_orders orders = { .all_parity = true, .list_losses = true };

	return mr_inspection_by_bands(inspection, &orders);
}

bool mr_resync_window(struct mr_inspection *inspection, struct mr_gate *gate,
		      struct mr_holds *holds)
{
	const enum mr_reading reading = mr_inspection_read(inspection, false);
	bool done;

	if (reading != MR_READ_WHOLE)
		return reading == MR_READ_TROUBLE && resync_by_bands(inspection);

	mr_holds_take(holds, inspection->offset, inspection->sectors);
	done = write_mismatches(inspection, gate, holds);
	mr_holds_release(holds, inspection->offset, inspection->sectors);
	return done;
}
