// SPDX-License-Identifier: GPL-2.0-only
/* A band's buffers and reads. */
#include "engine/band.h"

void mr_band_borrow(struct mr_band *band, unsigned int buffers, void (*step)(struct mr_band *band))
{
	const bool small = band->sectors == band->spec->fixed.unit && buffers <= band->small_cells;

	band->step = step;
	if (mr_borrow(small ? band->parts->small : band->parts->large, &band->loan, buffers,
		      &band->task))
		step(band);
}

void mr_band_await_group(struct mr_band *band, void (*step)(struct mr_band *band))
{
	band->step = step;
	if (mr_group_end(&band->group, &band->task))
		step(band);
}

/* A cell's newest content lies in the journal, in the annex, or in place. */
static void read_cell(struct mr_band *band, unsigned int cell)
{
	const struct mr_layout_info *fixed = &band->spec->fixed;

	for (u32 done = 0, run; done < band->sectors; done += run) {
		sector_t sector;

		run = band->sectors - done;
		sector = mr_replay_find(band->parts->overlay, fixed, cell, band->offset + done, &run);
		if (band->any_marked && mr_set_has(&band->marked.annexed, cell) &&
		    sector == fixed->data_offset + band->offset)
			sector = mr_annex_sector(fixed, mr_marks_annex_slot(band->parts->marks, cell,
									    band->offset));
		mr_io(mr_band_member(band, cell), &band->group, REQ_OP_READ, sector, run,
		      band->cells[cell] + done * MR_SECTOR);
	}
}

void mr_band_read(struct mr_band *band, const struct mr_set *cells, const struct mr_set *read,
		  void (*step)(struct mr_band *band))
{
	struct mr_buffer *buffer = list_entry(&band->loan.buffers, struct mr_buffer, link);
	unsigned int cell;

	mr_group_begin(&band->group);
	mr_set_for_each(cell, cells) {
		struct mr_member *member = mr_band_member(band, cell);

		buffer = list_next_entry(buffer, link);
		band->cells[cell] = buffer->data;
		if (!READ_ONCE(member->faulty))
			buffer->pin = &member->abandoned;
		if (mr_set_has(read, cell))
			read_cell(band, cell);
	}
	mr_band_await_group(band, step);
}

/* Errors and marks may lie at different offsets, so a narrower range may do better. */
bool mr_band_narrow(struct mr_band *band)
{
	if (band->sectors == band->spec->fixed.unit)
		return false;
	band->sectors = band->spec->fixed.unit;
	mr_set_clear(&band->bad);
	mr_set_clear(&band->examined);
	return true;
}
