// SPDX-License-Identifier: GPL-2.0-only
/*
 * A wrong sector makes exactly its own lines XOR to the same non-zero value.
 * In a degraded array the error also spreads to the cells that are decoded from
 * it, so each member has a pattern of lines that it would upset. A member is
 * named only if it alone has the pattern that is seen.
 */
#include "locate.h"

/* By axis, the lines that are not zero, each named by its first cell. */
struct pattern {
	struct meshr_set lines[MESHR_MAX_AXES];
};

void meshr_fill_lost(const struct meshr_decoder *decoder, void *const *cells, size_t at,
		     size_t bytes)
{
	struct meshr_set recipe;
	unsigned int cell;

	meshr_set_for_each(cell, &decoder->lost) {
		if (meshr_set_has(&decoder->unknown, cell))
			continue;
		meshr_recipe(decoder, cell, &recipe);
		meshr_sum_cells((u8 *)cells[cell] + at, cells, &recipe, at, bytes);
	}
}

static bool line_is_zero(const struct meshr_geometry *geo, void *const *cells, unsigned int cell,
			 unsigned int axis, size_t at, size_t bytes, void *sum)
{
	struct meshr_set line;

	meshr_line(geo, cell, axis, &line);
	meshr_sum_cells(sum, cells, &line, at, bytes);
	return meshr_is_zero(sum, bytes);
}

/* One line for each parity cell is enough: the others are sums of these. */
bool meshr_lines_agree(const struct meshr_geometry *geo, void *const *cells, size_t at,
		       size_t bytes, void *scratch)
{
	const struct meshr_roles roles = {};

	for (unsigned int cell = 0; cell < geo->members; cell++) {
		int axis = meshr_parity_axis(geo, &roles, cell);

		if (axis >= 0 && !line_is_zero(geo, cells, cell, axis, at, bytes, scratch))
			return false;
	}
	return true;
}

bool meshr_cross_check(const struct meshr_decoder *decoder, void *const *cells, size_t at,
		       size_t bytes, void *scratch)
{
	const struct meshr_geometry *geo = decoder->geo;
	struct meshr_set line;

	meshr_fill_lost(decoder, cells, at, bytes);
	for (unsigned int axis = 0; axis < geo->shape.axes; axis++) {
		for (unsigned int cell = 0; cell < geo->members; cell++) {
			if (geo->coord[cell][axis])
				continue;
			meshr_line(geo, cell, axis, &line);
			if (!meshr_set_meets(&line, &decoder->unknown) &&
			    !line_is_zero(geo, cells, cell, axis, at, bytes, scratch))
				return false;
		}
	}
	return true;
}

void meshr_uncheckable(const struct meshr_geometry *geo, const struct meshr_set *lost,
		       struct meshr_set *cells)
{
	struct meshr_set line;
	unsigned int cell;

	meshr_set_clear(cells);
	meshr_set_for_each(cell, lost) {
		unsigned int whole = 0;

		for (unsigned int axis = 0; axis < geo->shape.axes; axis++) {
			meshr_line(geo, cell, axis, &line);
			meshr_set_remove(&line, cell);
			whole += !meshr_set_meets(&line, lost);
		}
		if (whole < 2)
			meshr_set_add(cells, cell);
	}
}

/* Returns how many different non-zero sums there are: 0, 1, or 2 for more. */
static int observe(const struct meshr_geometry *geo, void *const *cells, size_t at, u8 *scratch,
		   struct pattern *seen)
{
	u8 *sum = scratch, *first = scratch + MESHR_SECTOR;
	int values = 0;

	for (unsigned int axis = 0; axis < geo->shape.axes; axis++) {
		for (unsigned int cell = 0; cell < geo->members; cell++) {
			if (geo->coord[cell][axis] ||
			    line_is_zero(geo, cells, cell, axis, at, MESHR_SECTOR, sum))
				continue;
			if (!values)
				memcpy(first, sum, MESHR_SECTOR);
			else if (memcmp(first, sum, MESHR_SECTOR))
				return 2;
			values = 1;
			meshr_set_add(&seen->lines[axis], cell);
		}
	}
	return values;
}

static bool explains(const struct meshr_decoder *decoder, unsigned int member,
		     const struct pattern *seen)
{
	const struct meshr_geometry *geo = decoder->geo;

	for (unsigned int axis = 0; axis < geo->shape.axes; axis++) {
		struct meshr_set lines = {};
		unsigned int cell;

		meshr_set_add(&lines, meshr_along(geo, member, axis, 0));
		meshr_set_for_each(cell, &decoder->lost)
			if (meshr_set_has(&decoder->equation[cell], member))
				meshr_set_flip(&lines, meshr_along(geo, cell, axis, 0));
		if (!meshr_set_equal(&lines, &seen->lines[axis]))
			return false;
	}
	return true;
}

int meshr_locate_error(const struct meshr_decoder *decoder, void *const *cells, size_t at,
		       void *scratch)
{
	struct pattern seen = {};
	int values = observe(decoder->geo, cells, at, scratch, &seen);
	int suspect = MESHR_AMBIGUOUS;

	if (values != 1)
		return values ? MESHR_AMBIGUOUS : MESHR_AGREE;

	for (unsigned int member = 0; member < decoder->geo->members; member++) {
		if (meshr_set_has(&decoder->lost, member) || !explains(decoder, member, &seen))
			continue;
		if (suspect != MESHR_AMBIGUOUS)
			return MESHR_AMBIGUOUS;
		suspect = member;
	}
	return suspect;
}
