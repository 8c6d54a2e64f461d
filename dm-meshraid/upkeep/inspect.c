// SPDX-License-Identifier: GPL-2.0-only
/* The window's stripes are locked throughout, so no write can cause a mismatch. */
#include "core/locate.h"
#include "upkeep/inspect.h"

bool meshr_inspection_begin(struct meshr_inspection *inspection, enum meshr_taken kind, u64 offset,
			    u64 end)
{
	const u64 start = meshr_space_skip(inspection->space, kind, offset, end);
	const u32 sectors = meshr_window_width(inspection->window, start, end,
					       inspection->spec->geo.members);

	if (inspection->spec->writable)
		meshr_marks_forget(inspection->marks, inspection->space, offset, start);
	inspection->offset = start;
	inspection->sectors = sectors ? meshr_span_extend(&inspection->span, kind, start, sectors) :
					0;
	return inspection->sectors;
}

void meshr_inspection_focus(struct meshr_inspection *inspection, u64 offset, u32 sectors)
{
	meshr_window_close(inspection->window);
	inspection->offset = offset;
	inspection->sectors = sectors;
}

void meshr_inspection_end(struct meshr_inspection *inspection)
{
	meshr_window_close(inspection->window);
	meshr_span_release(&inspection->span, U64_MAX);
}

static void find_trouble(struct meshr_inspection *inspection, bool around)
{
	struct meshr_marked marked;
	struct meshr_set out;

	meshr_members_absent(inspection->members, inspection->offset + inspection->sectors - 1,
			     &out);
	inspection->readable = inspection->spec->geo.all;
	meshr_set_subtract(&inspection->readable, &out);

	meshr_marks_find(inspection->marks, inspection->offset, inspection->sectors, &marked);
	inspection->doubt = marked.kind[MESHR_MARK_DOUBT];
	inspection->trouble = marked.kind[MESHR_MARK_UNKNOWN];
	if (!around)
		meshr_set_or(&inspection->trouble, &marked.kind[MESHR_MARK_UNREADABLE]);
	meshr_set_and(&inspection->trouble, &inspection->readable);
}

enum meshr_reading meshr_inspection_read(struct meshr_inspection *inspection, bool around)
{
	struct meshr_window *window = inspection->window;
	struct meshr_set read, lost;

	find_trouble(inspection, around);
	for (;;) {
		read = inspection->readable;
		meshr_set_subtract(&read, &inspection->trouble);
		lost = inspection->spec->geo.all;
		meshr_set_subtract(&lost, &read);
		if (!meshr_solve(inspection->decoder, &lost))
			return meshr_set_empty(&inspection->trouble) ? MESHR_READ_LATER :
								       MESHR_READ_TROUBLE;
		if (!around && !meshr_set_empty(&inspection->trouble))
			return MESHR_READ_TROUBLE;

		meshr_window_open(window, inspection->offset, inspection->sectors,
				  &inspection->spec->geo.all);
		meshr_window_io(window, REQ_OP_READ, &read, 0, window->sectors);
		if (meshr_group_wait(&window->group))
			break;
		meshr_window_close(window);
		if (!meshr_health_answering(inspection->health, &window->group.failed))
			return MESHR_READ_LATER;
		meshr_set_or(&inspection->trouble, &window->group.failed);
	}

	for (unsigned int i = 0; i < meshr_window_pieces(window); i++)
		meshr_fill_lost(inspection->decoder, window->piece[i], 0,
				meshr_piece_sectors(window, i) * MESHR_SECTOR);
	return MESHR_READ_WHOLE;
}

static bool agrees(struct meshr_inspection *inspection, u32 from, u32 sectors)
{
	return meshr_lines_agree(&inspection->spec->geo,
				 inspection->window->piece[from / MESHR_BAND_SECTORS],
				 from % MESHR_BAND_SECTORS * MESHR_SECTOR, sectors * MESHR_SECTOR,
				 inspection->scratch);
}

u32 meshr_inspection_next(struct meshr_inspection *inspection, u32 *from)
{
	const u32 widest = meshr_band_width(inspection->spec);
	const u32 unit = inspection->spec->fixed.unit;

	while (*from < inspection->sectors) {
		const u32 end = min(round_up(*from + 1, widest), inspection->sectors);
		u32 to;

		cond_resched();
		if (agrees(inspection, *from, end - *from)) {
			*from = end;
			continue;
		}
		while (agrees(inspection, *from, unit))
			*from += unit;
		for (to = *from + unit; to < end && !agrees(inspection, to, unit);)
			to += unit;
		return to - *from;
	}
	return 0;
}

void meshr_inspection_tidy(struct meshr_inspection *inspection, u32 from, u32 to)
{
	const u32 widest = meshr_band_width(inspection->spec);
	unsigned int cell;

	if (!inspection->spec->writable || !meshr_marks_have_holes(inspection->marks))
		return;
	meshr_set_for_each(cell, &inspection->doubt) {
		for (u32 at = from, end; at < to; at = end) {
			end = min(round_up(at + 1, widest), to);
			meshr_marks_tidy(inspection->marks, cell, inspection->offset + at, end - at,
					 inspection->window->piece[at / MESHR_BAND_SECTORS][cell] +
					 at % MESHR_BAND_SECTORS * MESHR_SECTOR);
		}
	}
}

bool meshr_inspection_by_bands(struct meshr_inspection *inspection,
			       const struct meshr_band_orders *orders)
{
	meshr_bands_begin(&inspection->bands, &inspection->readable);
	meshr_bands_add(&inspection->bands, inspection->offset, inspection->sectors, orders);
	return meshr_bands_wait(&inspection->bands);
}

struct meshr_inspection *meshr_inspection_create(const struct meshr_window_parts *parts,
						 struct meshr_marks *marks,
						 struct meshr_health *health)
{
	struct meshr_inspection *inspection = meshr_alloc(sizeof(*inspection));

	if (!inspection)
		return NULL;
	inspection->spec = parts->spec;
	inspection->members = parts->members;
	inspection->space = parts->space;
	inspection->marks = marks;
	inspection->health = health;
	inspection->span.parts = parts;
	inspection->bands.parts = parts;
	inspection->window = meshr_window_create(parts);
	inspection->decoder = meshr_decoder_create(&inspection->spec->geo);
	inspection->scratch = meshr_alloc(MESHR_BAND_SECTORS * MESHR_SECTOR);
	if (!inspection->window || !inspection->decoder || !inspection->scratch) {
		meshr_inspection_destroy(inspection);
		return NULL;
	}
	return inspection;
}

void meshr_inspection_destroy(struct meshr_inspection *inspection)
{
	if (!inspection)
		return;
	meshr_free(inspection->window);
	meshr_free(inspection->decoder);
	meshr_free(inspection->scratch);
	meshr_free(inspection);
}
