// SPDX-License-Identifier: GPL-2.0-only
/*
 * A cell that is read is checked by any whole line through it. One that is decoded is
 * checked by decoding it along a second line too, and that checks the sources of both.
 *
 * Two equal errors in a line cancel. Above two dimensions the code could correct those, so
 * there nothing is stored on the word of one line.
 */
#include "cover.h"
#include "locate.h"

/* The cells that XOR to zero if the check of @cell along @axis passes. False if one is lost. */
static bool form_check(const struct meshr_plan *plan, const struct meshr_decoder *decoder,
		       unsigned int cell, unsigned int axis, struct meshr_set *check)
{
	struct meshr_set sources;

	meshr_line(decoder->geo, cell, axis, check);
	if (meshr_set_has(&plan->decode, cell)) {
		meshr_plan_sources(plan, decoder, cell, &sources);
		meshr_set_remove(check, cell);
		meshr_set_xor(check, &sources);
	}
	return !meshr_set_empty(check) && !meshr_set_meets(check, &decoder->lost);
}

/* Take the line that adds the fewest reads, and add what it checks to @checked. */
static bool cover_cell(struct meshr_cover *cover, const struct meshr_plan *plan,
		       const struct meshr_decoder *decoder, unsigned int cell,
		       struct meshr_set *checked)
{
	unsigned int fewest = MESHR_MAX_MEMBERS, best = 0;
	struct meshr_set check;

	for (unsigned int i = 0; i < decoder->geo->shape.axes; i++) {
		if (!form_check(plan, decoder, cell, decoder->geo->shortest[i], &check))
			continue;
		meshr_set_subtract(&check, &plan->read);
		meshr_set_subtract(&check, checked);
		if (meshr_set_count(&check) < fewest) {
			fewest = meshr_set_count(&check);
			best = decoder->geo->shortest[i];
		}
	}
	if (fewest == MESHR_MAX_MEMBERS)
		return false;
	form_check(plan, decoder, cell, best, &check);
	meshr_set_or(checked, &check);
	meshr_set_add(&cover->through[best], cell);
	return true;
}

bool meshr_cover_lines(struct meshr_cover *cover, struct meshr_plan *plan,
		       const struct meshr_decoder *decoder, bool stores)
{
	struct meshr_set checked = {};
	unsigned int cell;

	memset(cover, 0, sizeof(*cover));
	if (stores && decoder->geo->shape.axes > 2 && !meshr_set_empty(&plan->read))
		return false;
	meshr_set_for_each(cell, &plan->decode)
		if (!cover_cell(cover, plan, decoder, cell, &checked))
			return false;
	meshr_set_for_each(cell, &plan->read)
		if (!meshr_set_has(&checked, cell) &&
		    !cover_cell(cover, plan, decoder, cell, &checked))
			return false;
	meshr_set_or(&plan->read, &checked);
	meshr_set_or(&plan->buffers, &checked);
	return true;
}

static bool has_no_redundancy(const struct meshr_decoder *decoder)
{
	return meshr_set_count(&decoder->lost) ==
	       decoder->geo->members - decoder->geo->data_members &&
	       meshr_set_empty(&decoder->unknown);
}

void meshr_cover_all(struct meshr_cover *cover, struct meshr_plan *plan,
		     const struct meshr_decoder *decoder)
{
	memset(cover, 0, sizeof(*cover));
	if (has_no_redundancy(decoder))
		return;
	cover->all = true;
	plan->buffers = decoder->geo->all;
	plan->read = decoder->geo->all;
	meshr_set_subtract(&plan->read, &decoder->lost);
}

bool meshr_cover_agrees(const struct meshr_cover *cover, const struct meshr_plan *plan,
			const struct meshr_decoder *decoder, void *const *cells, size_t bytes,
			void *scratch)
{
	struct meshr_set check;
	unsigned int cell;

	if (cover->all)
		return meshr_cross_check(decoder, cells, 0, bytes, scratch);
	for (unsigned int axis = 0; axis < decoder->geo->shape.axes; axis++) {
		meshr_set_for_each(cell, &cover->through[axis]) {
			form_check(plan, decoder, cell, axis, &check);
			meshr_sum_cells(scratch, cells, &check, 0, bytes);
			if (!meshr_is_zero(scratch, bytes))
				return false;
		}
	}
	return true;
}
