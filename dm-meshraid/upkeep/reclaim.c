// SPDX-License-Identifier: GPL-2.0-only
/*
 * When a member leaves during a resync, those of its sectors that the parity cannot
 * vouch for become holes of absence. Any write since has replaced its hole. So where
 * one is left, the member's own sector is the right one. It is written to the array
 * like new data, while the member is still absent there, and then rebuilt as usual.
 */
#include "upkeep/reclaim.h"

#define TRIES	3

struct reclaim {
	struct meshr_bands bands;	/* the bands' client */
	struct meshr_window *window;
	struct meshr_marks *marks;
	unsigned int cell;
	bool readable;
};

static struct reclaim *reclaim_of(const struct meshr_band *band)
{
	return container_of(band->client, struct reclaim, bands);
}

static void describe(struct meshr_band *band)
{
	const unsigned int cell = reclaim_of(band)->cell;

	if (!meshr_set_has(&band->doubt, cell) ||
	    meshr_data_index(&band->spec->geo, &band->request.roles, cell) < 0)
		return;
	meshr_set_add(&band->request.want, cell);
	meshr_set_add(&band->request.write, cell);
}

/* The rebuild overwrites the member's sector, so no hole may go on saying that it has it. */
static void fill_holes(struct meshr_band *band)
{
	const struct reclaim *reclaim = reclaim_of(band);
	const unsigned int cell = reclaim->cell;

	for (u32 at = 0; meshr_band_writes(band) && at < band->sectors; at++) {
		const u64 offset = band->offset + at;
		const u32 from = offset - reclaim->window->offset;
		void *sector = band->cells[cell] + at * MESHR_SECTOR;

		if (meshr_hole_decode(offset, sector) != MESHR_HOLE_OF_ABSENCE)
			continue;
		if (reclaim->readable &&
		    !meshr_marks_cover(reclaim->marks, cell, MESHR_MARK_UNKNOWN, offset, 1))
			memcpy(sector, meshr_window_at(reclaim->window, cell, from), MESHR_SECTOR);
		else
			meshr_hole_encode(MESHR_HOLE, cell, offset, sector);
	}
}

static void overwritten(struct meshr_band *band)
{
	const struct reclaim *reclaim = reclaim_of(band);

	if (meshr_marks_have_holes(reclaim->marks))
		meshr_marks_tidy(reclaim->marks, reclaim->cell, band->offset, band->sectors,
				 band->cells[reclaim->cell]);
}

static const struct meshr_band_ops reclaim_ops = {
	.describe = describe,
	.transfer = fill_holes,
	.overwritten = overwritten,
	.fail = meshr_bands_fail,
	.done = meshr_bands_done,
};

static bool read_own(struct reclaim *reclaim, u64 offset, u32 sectors)
{
	struct meshr_set cell = {};

	meshr_set_add(&cell, reclaim->cell);
	meshr_window_open(reclaim->window, offset, sectors, &cell);
	meshr_window_io(reclaim->window, REQ_OP_READ, &cell, 0, sectors);
	return meshr_group_wait(&reclaim->window->group);
}

static bool is_faulty(const struct reclaim *reclaim)
{
	return READ_ONCE(reclaim->bands.parts->members->member[reclaim->cell].faulty);
}

static bool reclaim_range(struct reclaim *reclaim, u64 offset, u32 sectors)
{
	const struct meshr_band_orders orders = { .intact = true };
	const u32 unit = reclaim->bands.parts->spec->fixed.unit;
	const struct meshr_set none = {};

	reclaim->readable = read_own(reclaim, offset, sectors);
	if (!reclaim->readable && (sectors > unit || is_faulty(reclaim))) {
		meshr_window_close(reclaim->window);
		for (u32 at = 0; at < sectors; at += unit)
			if (is_faulty(reclaim) || !reclaim_range(reclaim, offset + at, unit))
				return false;
		return true;
	}
	/* What still cannot be decoded then, the rebuild marks and does not overwrite. */
	for (unsigned int tries = 0; tries < TRIES; tries++) {
		meshr_bands_begin(&reclaim->bands, &none);
		reclaim->bands.ops = &reclaim_ops;
		meshr_bands_add(&reclaim->bands, offset, sectors, &orders);
		if (meshr_bands_wait(&reclaim->bands))
			break;
	}
	meshr_window_close(reclaim->window);
	return true;
}

bool meshr_reclaim(struct meshr_window *window, struct meshr_marks *marks, unsigned int cell,
		   u64 offset, u32 sectors)
{
	struct reclaim reclaim = { { window->parts }, window, marks, cell };

	return reclaim_range(&reclaim, offset, sectors);
}
