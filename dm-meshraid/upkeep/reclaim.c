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
	struct mr_bands bands;		/* the bands' client */
	struct mr_window *window;
	struct mr_marks *marks;
	unsigned int cell;
	bool readable;
};

static struct reclaim *reclaim_of(const struct mr_band *band)
{
	return container_of(band->client, struct reclaim, bands);
}

static void describe(struct mr_band *band)
{
	const unsigned int cell = reclaim_of(band)->cell;

	if (!mr_set_has(&band->doubt, cell) ||
	    mr_data_index(&band->spec->geo, &band->request.roles, cell) < 0)
		return;
	mr_set_add(&band->request.want, cell);
	mr_set_add(&band->request.write, cell);
}

/* The rebuild overwrites the member's sector, so no hole may go on saying that it has it. */
static void fill_holes(struct mr_band *band)
{
	const struct reclaim *reclaim = reclaim_of(band);
	const unsigned int cell = reclaim->cell;

	for (u32 at = 0; mr_band_writes(band) && at < band->sectors; at++) {
		const u64 offset = band->offset + at;
		const u32 from = offset - reclaim->window->offset;
		void *sector = band->cells[cell] + at * MR_SECTOR;

		if (mr_hole_decode(cell, offset, sector) != MR_HOLE_OF_ABSENCE)
			continue;
		if (reclaim->readable &&
		    !mr_marks_cover(reclaim->marks, cell, MR_MARK_UNKNOWN, offset, 1))
			memcpy(sector, reclaim->window->piece[from / MR_BAND_SECTORS][cell] +
			       from % MR_BAND_SECTORS * MR_SECTOR, MR_SECTOR);
		else
			mr_hole_encode(MR_HOLE, cell, offset, sector);
	}
}

static void overwritten(struct mr_band *band)
{
	const struct reclaim *reclaim = reclaim_of(band);

	if (mr_marks_have_holes(reclaim->marks))
		mr_marks_tidy(reclaim->marks, reclaim->cell, band->offset, band->sectors,
			      band->cells[reclaim->cell]);
}

static const struct mr_band_ops reclaim_ops = {
	.describe = describe,
	.transfer = fill_holes,
	.overwritten = overwritten,
	.fail = mr_bands_fail,
	.done = mr_bands_done,
};

static bool read_own(struct reclaim *reclaim, u64 offset, u32 sectors)
{
	struct mr_set cell = {};

	mr_set_add(&cell, reclaim->cell);
	mr_window_open(reclaim->window, offset, sectors, &cell);
	mr_window_io(reclaim->window, REQ_OP_READ, &cell, 0, sectors);
	return mr_group_wait(&reclaim->window->group);
}

static bool is_faulty(const struct reclaim *reclaim)
{
	return READ_ONCE(reclaim->bands.parts->members->member[reclaim->cell].faulty);
}

static bool reclaim_range(struct reclaim *reclaim, u64 offset, u32 sectors)
{
	const struct mr_band_orders orders = { .intact = true };
	const u32 unit = reclaim->bands.parts->spec->fixed.unit;
	const struct mr_set none = {};

	reclaim->readable = read_own(reclaim, offset, sectors);
	if (!reclaim->readable && (sectors > unit || is_faulty(reclaim))) {
		mr_window_close(reclaim->window);
		for (u32 at = 0; at < sectors; at += unit)
			if (is_faulty(reclaim) || !reclaim_range(reclaim, offset + at, unit))
				return false;
		return true;
	}
	/* What still cannot be decoded then, the rebuild marks and does not overwrite. */
	for (unsigned int tries = 0; tries < TRIES; tries++) {
		mr_bands_begin(&reclaim->bands, &none);
		reclaim->bands.ops = &reclaim_ops;
		mr_bands_add(&reclaim->bands, offset, sectors, &orders);
		if (mr_bands_wait(&reclaim->bands))
			break;
	}
	mr_window_close(reclaim->window);
	return true;
}

bool mr_reclaim(struct mr_window *window, struct mr_marks *marks, unsigned int cell, u64 offset,
		u32 sectors)
{
	struct reclaim reclaim = { { window->parts }, window, marks, cell };

	return reclaim_range(&reclaim, offset, sectors);
}
