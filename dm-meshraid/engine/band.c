// SPDX-License-Identifier: GPL-2.0-only
/* A band's buffers and reads. */
#include "engine/band.h"

void meshr_band_borrow(struct meshr_band *band, unsigned int buffers,
		       void (*step)(struct meshr_band *band))
{
	const bool small = band->sectors == band->spec->fixed.unit && buffers <= band->small_cells;

	band->step = step;
	if (meshr_borrow(small ? band->parts->small : band->parts->large, &band->loan, buffers,
			 &band->task))
		step(band);
}

void meshr_band_await_group(struct meshr_band *band, void (*step)(struct meshr_band *band))
{
	band->step = step;
	if (meshr_group_end(&band->group, &band->task))
		step(band);
}

/* A cell's newest content lies in the journal, in the annex, or in place. */
static void read_cell(struct meshr_band *band, unsigned int cell)
{
	const struct meshr_layout_info *fixed = &band->spec->fixed;

	for (u32 done = 0, run; done < band->sectors; done += run) {
		sector_t sector;

		run = band->sectors - done;
		sector = meshr_replay_find(band->parts->overlay, fixed, cell, band->offset + done,
					   &run);
		if (band->any_marked && meshr_set_has(&band->marked.annexed, cell) &&
		    sector == fixed->data_offset + band->offset)
			sector = meshr_annex_sector(fixed,
						    meshr_marks_annex_slot(band->parts->marks, cell,
									   band->offset));
		meshr_io(meshr_band_member(band, cell), &band->group, REQ_OP_READ, sector, run,
			 band->cells[cell] + done * MESHR_SECTOR);
	}
}

void meshr_band_read(struct meshr_band *band, const struct meshr_set *cells,
		     const struct meshr_set *read, void (*step)(struct meshr_band *band))
{
	struct meshr_buffer *buffer = list_entry(&band->loan.buffers, struct meshr_buffer, link);
	unsigned int cell;

	meshr_group_begin(&band->group);
	meshr_set_for_each(cell, cells) {
		struct meshr_member *member = meshr_band_member(band, cell);

		buffer = list_next_entry(buffer, link);
		band->cells[cell] = buffer->data;
		if (!READ_ONCE(member->faulty))
			buffer->pin = &member->abandoned;
		if (meshr_set_has(read, cell))
			read_cell(band, cell);
	}
	meshr_band_await_group(band, step);
}

void meshr_band_forget(struct meshr_band *band)
{
	meshr_set_clear(&band->bad);
	meshr_set_clear(&band->examined);
	meshr_set_clear(&band->suspects);
	meshr_set_clear(&band->answered);
}

/* Errors and marks may lie at different offsets, so a narrower range may do better. */
bool meshr_band_narrow(struct meshr_band *band)
{
	if (band->sectors == band->spec->fixed.unit || band->orders.moves)
		return false;
	band->sectors = band->spec->fixed.unit;
	meshr_band_forget(band);
	return true;
}
