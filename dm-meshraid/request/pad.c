// SPDX-License-Identifier: GPL-2.0-only
#include "request/pad.h"

static bool has_bios(const struct meshr_band *band)
{
	const struct meshr_bio *leader = band->client;

	return band->offset >> band->spec->geo.chunk_shift == leader->ticket.stripe;
}

void meshr_pad_describe(struct meshr_band *band)
{
	struct meshr_request *request = &band->request;
	struct meshr_set touched = {}, partial = {}, parity;

	if (has_bios(band))
		meshr_round_cells(band, &touched, &partial);
	meshr_parity_cells(&band->spec->geo, &request->roles, &parity);
	request->write = band->spec->geo.all;
	meshr_set_subtract(&request->write, &parity);
	request->zero = request->write;
	meshr_set_subtract(&request->zero, &touched);
}

void meshr_pad_transfer(struct meshr_band *band)
{
	struct meshr_set touched = {}, partial = {};
	unsigned int cell;

	if (!has_bios(band))
		return;
	meshr_round_cells(band, &touched, &partial);
	meshr_set_for_each(cell, &partial)
		memset(band->cells[cell], 0, band->sectors * MESHR_SECTOR);
	meshr_round_pieces(band, meshr_piece_copy);
}

void meshr_pad_overwritten(struct meshr_band *band, struct meshr_marks *marks)
{
	unsigned int cell;

	meshr_set_for_each(cell, &band->doubt)
		if (meshr_set_has(&band->request.write, cell) &&
		    !meshr_marks_remove(marks, cell, MESHR_MARK_DOUBT, band->offset, band->sectors) &&
		    meshr_set_has(&band->literal, cell))
			meshr_pad_fail(band);
}

void meshr_pad_fail(struct meshr_band *band)
{
	meshr_round_fail(band->client);
}
