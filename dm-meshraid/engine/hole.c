// SPDX-License-Identifier: GPL-2.0-only
/*
 * A hole is written like any data, so its unit has full redundancy again, and the
 * cells beside it owe nothing to what was lost.
 */
#include "engine/hole.h"

static void keep_data(const struct mr_band *band, struct mr_set *cells)
{
	struct mr_set parity;

	mr_parity_cells(&band->spec->geo, &band->request.roles, &parity);
	mr_set_subtract(cells, &parity);
}

/*
 * New parity needs some content for every data cell. A member that cannot read a cell
 * today keeps it, and the parity is marked instead. An absent member has nothing to
 * keep, so its cell gets holes.
 */
static void forfeit_the_distrusted(struct mr_band *band)
{
	struct mr_request *request = &band->request;
	struct mr_set *cells = &band->forfeited, overwritten = request->write;

	if (mr_set_empty(&request->distrust))
		return;
	mr_solve(band->decoder, &request->unusable);
	*cells = request->distrust;
	mr_set_or(cells, &band->decoder->unknown);
	mr_set_subtract(&overwritten, &request->want);
	mr_set_subtract(cells, &overwritten);
	mr_set_and(cells, &request->absent);
	keep_data(band, cells);
}

/* What could not be decoded even if all absent members came back. */
static void forfeit_the_unknown(struct mr_band *band)
{
	struct mr_set present = band->request.unusable;

	mr_set_subtract(&present, &band->request.absent);
	mr_solve(band->decoder, &present);
	band->forfeited = band->decoder->unknown;
	keep_data(band, &band->forfeited);
}

void mr_holes_request(struct mr_band *band)
{
	struct mr_request *request = &band->request;
	const bool new_parity = mr_band_writes(band) || band->orders.all_parity;
	struct mr_set overwritten = request->write, cells;

	if (band->suspicion != MR_TRUSTED && new_parity)
		forfeit_the_distrusted(band);
	else if (band->suspicion == MR_TRUSTED && band->orders.forfeit)
		forfeit_the_unknown(band);
	if (!mr_set_empty(&band->forfeited))
		request->all_parity = true;

	/* New parity agrees with whatever was decoded, and a later check would pass that. */
	if (band->orders.punch || (band->suspicion == MR_STALE_PARITY && new_parity)) {
		band->punched = band->literal;
		mr_set_subtract(&overwritten, &request->want);
		mr_set_subtract(&band->punched, &overwritten);
		keep_data(band, &band->punched);
	}
	cells = band->punched;
	mr_set_or(&cells, &band->forfeited);
	mr_set_or(&request->write, &cells);
	mr_set_or(&request->want, &cells);
}

void mr_holes_tidy(struct mr_band *band)
{
	struct mr_set cells = band->plan.read;
	unsigned int cell;

	if (!band->spec->writable || (!mr_set_empty(&band->examined) && !band->agreed))
		return;
	mr_set_or(&cells, &band->plan.decode);
	mr_set_and(&cells, &band->doubt);
	mr_set_subtract(&cells, &band->literal);
	mr_set_for_each(cell, &cells)
		mr_marks_tidy(band->parts->marks, cell, band->offset, band->sectors,
			      band->cells[cell]);
}

void mr_holes_placeholders(const struct mr_band *band, struct mr_set *cells)
{
	*cells = band->request.want;
	mr_set_and(cells, &band->request.write);
	mr_set_and(cells, &band->plan.unknown);
}

/* Whether the cell's member has been out since its mark was made, and has missed no write. */
static bool kept_by_absentee(const struct mr_band *band, unsigned int cell)
{
	struct mr_marks *marks = band->parts->marks;

	return band->suspicion == MR_STALE_PARITY && mr_set_has(&band->request.absent, cell) &&
	       mr_marks_have_holes(marks) && !mr_marks_smeared(marks);
}

static void punch_cell(struct mr_band *band, unsigned int cell, bool all)
{
	const enum mr_hole hole = kept_by_absentee(band, cell) ? MR_HOLE_OF_ABSENCE : MR_HOLE;
	struct mr_marks *marks = band->parts->marks;

	all = all || mr_marks_cover(marks, cell, MR_MARK_DOUBT, band->offset, band->sectors);
	for (u32 at = 0; at < band->sectors; at++)
		if (all || mr_marks_cover(marks, cell, MR_MARK_DOUBT, band->offset + at, 1))
			mr_hole_encode(hole, cell, band->offset + at,
				       band->cells[cell] + at * MR_SECTOR);
}

void mr_holes_punch(struct mr_band *band)
{
	struct mr_set placeholders;
	unsigned int cell;

	mr_holes_placeholders(band, &placeholders);
	mr_set_for_each(cell, &band->request.write)
		if (mr_set_has(&placeholders, cell))
			punch_cell(band, cell, true);
		else if (mr_set_has(&band->punched, cell))
			punch_cell(band, cell, false);
}

bool mr_holes_meet(const struct mr_band *band, unsigned int cell, u64 offset, u32 sectors)
{
	const void *data = band->cells[cell] + (offset - band->offset) * MR_SECTOR;
	struct mr_marked marked;

	if (!mr_set_has(&band->doubt, cell))
		return false;
	if (mr_set_has(&band->literal, cell))
		return mr_marks_find(band->parts->marks, offset, sectors, &marked) &&
		       mr_set_has(&marked.kind[MR_MARK_DOUBT], cell);
	for (u32 at = 0; at < sectors; at++)
		if (mr_hole_decode(cell, offset + at, data + at * MR_SECTOR))
			return true;
	return false;
}
