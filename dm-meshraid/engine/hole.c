// SPDX-License-Identifier: GPL-2.0-only
/*
 * A hole is written like any data, so its unit has full redundancy again, and the
 * cells beside it owe nothing to what was lost.
 */
#include "engine/hole.h"

static void keep_data(const struct meshr_band *band, struct meshr_set *cells)
{
	struct meshr_set parity;

	meshr_parity_cells(&band->spec->geo, &band->request.roles, &parity);
	meshr_set_subtract(cells, &parity);
	meshr_drop_void(&band->spec->geo, band->offset, cells);
}

/*
 * New parity needs some content for every data cell. A member that cannot read a cell
 * today keeps it, and the parity is marked instead. An absent member has nothing to
 * keep, so its cell gets holes.
 */
static void forfeit_the_distrusted(struct meshr_band *band)
{
	struct meshr_request *request = &band->request;
	struct meshr_set *cells = &band->forfeited, overwritten = request->write;

	if (meshr_set_empty(&request->distrust))
		return;
	meshr_solve(band->decoder, &request->unusable);
	*cells = request->distrust;
	meshr_set_or(cells, &band->decoder->unknown);
	meshr_set_subtract(&overwritten, &request->want);
	meshr_set_subtract(cells, &overwritten);
	meshr_set_and(cells, &request->absent);
	keep_data(band, cells);
}

/* What could not be decoded even if all absent members came back. */
static void forfeit_the_unknown(struct meshr_band *band)
{
	struct meshr_set present = band->request.unusable;

	meshr_set_subtract(&present, &band->request.absent);
	meshr_solve(band->decoder, &present);
	band->forfeited = band->decoder->unknown;
	keep_data(band, &band->forfeited);
}

void meshr_holes_request(struct meshr_band *band)
{
	struct meshr_request *request = &band->request;
	const bool new_parity = meshr_band_writes(band) || band->orders.all_parity;
	struct meshr_set overwritten = request->write, cells;

	if (band->suspicion != MESHR_TRUSTED && new_parity)
		forfeit_the_distrusted(band);
	else if (band->suspicion == MESHR_TRUSTED && band->orders.forfeit)
		forfeit_the_unknown(band);
	if (!meshr_set_empty(&band->forfeited))
		request->all_parity = true;

	/* New parity agrees with whatever was decoded, and a later check would pass that. */
	if (band->orders.punch || (band->suspicion == MESHR_STALE_PARITY && new_parity)) {
		band->punched = band->literal;
		meshr_set_subtract(&overwritten, &request->want);
		meshr_set_subtract(&band->punched, &overwritten);
		keep_data(band, &band->punched);
	}
	cells = band->punched;
	meshr_set_or(&cells, &band->forfeited);
	meshr_set_or(&request->write, &cells);
	meshr_set_or(&request->want, &cells);
}

void meshr_holes_tidy(struct meshr_band *band)
{
	struct meshr_set cells = band->plan.read;
	unsigned int cell;

	if (!band->spec->writable || (!meshr_set_empty(&band->examined) && !band->agreed))
		return;
	meshr_set_or(&cells, &band->plan.decode);
	meshr_set_and(&cells, &band->doubt);
	meshr_set_subtract(&cells, &band->literal);
	meshr_set_for_each(cell, &cells)
		meshr_marks_tidy(band->parts->marks, cell, band->offset, band->sectors,
				 band->cells[cell]);
}

void meshr_holes_placeholders(const struct meshr_band *band, struct meshr_set *cells)
{
	*cells = band->request.want;
	meshr_set_and(cells, &band->request.write);
	meshr_set_and(cells, &band->plan.unknown);
}

/* Whether the cell's member has been out since its mark was made, and has missed no write. */
static bool kept_by_absentee(const struct meshr_band *band, unsigned int cell)
{
	struct meshr_marks *marks = band->parts->marks;

	return band->suspicion == MESHR_STALE_PARITY &&
	       meshr_set_has(&band->request.absent, cell) && meshr_marks_have_holes(marks) &&
	       !meshr_marks_smeared(marks);
}

static void punch_cell(struct meshr_band *band, unsigned int cell, bool all)
{
	const enum meshr_hole hole = kept_by_absentee(band, cell) ? MESHR_HOLE_OF_ABSENCE :
								    MESHR_HOLE;
	struct meshr_marks *marks = band->parts->marks;

	all = all || meshr_marks_cover(marks, cell, MESHR_MARK_DOUBT, band->offset, band->sectors);
	for (u32 at = 0; at < band->sectors; at++)
		if (all || meshr_marks_cover(marks, cell, MESHR_MARK_DOUBT, band->offset + at, 1))
			meshr_hole_encode(hole, cell, band->offset + at,
					  band->cells[cell] + at * MESHR_SECTOR);
}

void meshr_holes_punch(struct meshr_band *band)
{
	struct meshr_set placeholders;
	unsigned int cell;

	meshr_holes_placeholders(band, &placeholders);
	meshr_set_for_each(cell, &band->request.write)
		if (meshr_set_has(&placeholders, cell))
			punch_cell(band, cell, true);
		else if (meshr_set_has(&band->punched, cell))
			punch_cell(band, cell, false);
}

bool meshr_holes_meet(const struct meshr_band *band, unsigned int cell, u64 offset, u32 sectors)
{
	const void *data = band->cells[cell] + (offset - band->offset) * MESHR_SECTOR;
	struct meshr_marked marked;

	if (!meshr_set_has(&band->doubt, cell))
		return false;
	if (meshr_set_has(&band->literal, cell))
		return meshr_marks_find(band->parts->marks, offset, sectors, &marked) &&
		       meshr_set_has(&marked.kind[MESHR_MARK_DOUBT], cell);
	for (u32 at = 0; at < sectors; at++)
		if (meshr_hole_decode(offset + at, data + at * MESHR_SECTOR))
			return true;
	return false;
}
