// SPDX-License-Identifier: GPL-2.0-only
/* The window's stripes are locked throughout, so no write can cause a mismatch. */
#include "core/locate.h"
#include "upkeep/inspect.h"

void mr_inspection_begin(struct mr_inspection *inspection, u64 offset, u64 end)
{
	inspection->offset = offset;
	inspection->sectors = mr_window_width(inspection->window, offset, end,
					      inspection->spec->geo.members);
	mr_span_extend(&inspection->span, offset, inspection->sectors);
}

void mr_inspection_focus(struct mr_inspection *inspection, u64 offset, u32 sectors)
{
	mr_window_close(inspection->window);
	inspection->offset = offset;
	inspection->sectors = sectors;
}

void mr_inspection_end(struct mr_inspection *inspection)
{
	mr_window_close(inspection->window);
	mr_span_release(&inspection->span, U64_MAX);
}

static void find_trouble(struct mr_inspection *inspection, bool around)
{
	struct mr_marked marked;
	struct mr_set out;

	mr_members_absent(inspection->members, inspection->offset + inspection->sectors - 1, &out);
	inspection->readable = inspection->spec->geo.all;
	mr_set_subtract(&inspection->readable, &out);

	mr_marks_find(inspection->marks, inspection->offset, inspection->sectors, &marked);
	inspection->doubt = marked.kind[MR_MARK_DOUBT];
	inspection->trouble = marked.kind[MR_MARK_UNKNOWN];
	if (!around)
		mr_set_or(&inspection->trouble, &marked.kind[MR_MARK_UNREADABLE]);
	mr_set_and(&inspection->trouble, &inspection->readable);
}

enum mr_reading mr_inspection_read(struct mr_inspection *inspection, bool around)
{
	struct mr_window *window = inspection->window;
	struct mr_set read, lost;

	find_trouble(inspection, around);
	for (;;) {
		read = inspection->readable;
		mr_set_subtract(&read, &inspection->trouble);
		lost = inspection->spec->geo.all;
		mr_set_subtract(&lost, &read);
		if (!mr_solve(inspection->decoder, &lost))
			return mr_set_empty(&inspection->trouble) ? MR_READ_LATER : MR_READ_TROUBLE;
		if (!around && !mr_set_empty(&inspection->trouble))
			return MR_READ_TROUBLE;

		mr_window_open(window, inspection->offset, inspection->sectors,
			       &inspection->spec->geo.all);
		mr_window_io(window, REQ_OP_READ, &read, 0, window->sectors);
		if (mr_group_wait(&window->group))
			break;
		mr_window_close(window);
		if (!mr_health_answering(inspection->health, &window->group.failed))
			return MR_READ_LATER;
		mr_set_or(&inspection->trouble, &window->group.failed);
	}

	for (unsigned int i = 0; i < mr_window_pieces(window); i++)
		mr_fill_lost(inspection->decoder, window->piece[i], 0,
			     mr_piece_sectors(window, i) * MR_SECTOR);
	return MR_READ_WHOLE;
}

static bool agrees(struct mr_inspection *inspection, u32 from, u32 sectors)
{
	return mr_lines_agree(&inspection->spec->geo,
			      inspection->window->piece[from / MR_BAND_SECTORS],
			      from % MR_BAND_SECTORS * MR_SECTOR, sectors * MR_SECTOR,
			      inspection->scratch);
}

u32 mr_inspection_next(struct mr_inspection *inspection, u32 *from)
{
	const u32 widest = min(MR_BAND_SECTORS, inspection->spec->geo.chunk);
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

void mr_inspection_tidy(struct mr_inspection *inspection, u32 from, u32 to)
{
	const u32 widest = min(MR_BAND_SECTORS, inspection->spec->geo.chunk);
	unsigned int cell;

	if (!inspection->spec->writable || !mr_marks_have_holes(inspection->marks))
		return;
	mr_set_for_each(cell, &inspection->doubt) {
		for (u32 at = from, end; at < to; at = end) {
			end = min(round_up(at + 1, widest), to);
			mr_marks_tidy(inspection->marks, cell, inspection->offset + at, end - at,
				      inspection->window->piece[at / MR_BAND_SECTORS][cell] +
				      at % MR_BAND_SECTORS * MR_SECTOR);
		}
	}
}

bool mr_inspection_by_bands(struct mr_inspection *inspection, const struct mr_band_orders *orders)
{
	mr_bands_begin(&inspection->bands, &inspection->readable);
	mr_bands_add(&inspection->bands, inspection->offset, inspection->sectors, orders);
	return mr_bands_wait(&inspection->bands);
}

struct mr_inspection *mr_inspection_create(const struct mr_window_parts *parts,
					   struct mr_marks *marks, struct mr_health *health)
{
	struct mr_inspection *inspection = mr_alloc(sizeof(*inspection));

	if (!inspection)
		return NULL;
	inspection->spec = parts->spec;
	inspection->members = parts->members;
	inspection->marks = marks;
	inspection->health = health;
	inspection->span.parts = parts;
	inspection->bands.parts = parts;
	inspection->window = mr_window_create(parts);
	inspection->decoder = mr_decoder_create(&inspection->spec->geo);
	inspection->scratch = mr_alloc(MR_BAND_SECTORS * MR_SECTOR);
	if (!inspection->window || !inspection->decoder || !inspection->scratch) {
		mr_inspection_destroy(inspection);
		return NULL;
	}
	return inspection;
}

void mr_inspection_destroy(struct mr_inspection *inspection)
{
	if (!inspection)
		return;
	mr_free(inspection->window);
	mr_free(inspection->decoder);
	mr_free(inspection->scratch);
	mr_free(inspection);
}
