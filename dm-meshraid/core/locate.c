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
	struct mr_set lines[MR_MAX_AXES];
};

void mr_fill_lost(const struct mr_decoder *decoder, void *const *cells, size_t at, size_t bytes)
{
	struct mr_set recipe;
	unsigned int cell;

	mr_set_for_each(cell, &decoder->lost) {
		if (mr_set_has(&decoder->unknown, cell))
			continue;
		mr_recipe(decoder, cell, &recipe);
		mr_sum_cells((u8 *)cells[cell] + at, cells, &recipe, at, bytes);
	}
}

static bool line_is_zero(const struct mr_geometry *geo, void *const *cells, unsigned int cell,
			 unsigned int axis, size_t at, size_t bytes, void *sum)
{
	struct mr_set line;

	mr_line(geo, cell, axis, &line);
	mr_sum_cells(sum, cells, &line, at, bytes);
	return mr_is_zero(sum, bytes);
}

/* One line for each parity cell is enough: the others are sums of these. */
bool mr_lines_agree(const struct mr_geometry *geo, void *const *cells, size_t at, size_t bytes,
		    void *scratch)
{
	const struct mr_roles roles = {};

	for (unsigned int cell = 0; cell < geo->members; cell++) {
		int axis = mr_parity_axis(geo, &roles, cell);

		if (axis >= 0 && !line_is_zero(geo, cells, cell, axis, at, bytes, scratch))
			return false;
	}
	return true;
}

bool mr_cross_check(const struct mr_decoder *decoder, void *const *cells, size_t bytes,
		    void *scratch)
{
	const struct mr_geometry *geo = decoder->geo;
	struct mr_set line;

	mr_fill_lost(decoder, cells, 0, bytes);
	for (unsigned int axis = 0; axis < geo->shape.axes; axis++) {
		for (unsigned int cell = 0; cell < geo->members; cell++) {
			if (geo->coord[cell][axis])
				continue;
			mr_line(geo, cell, axis, &line);
			if (!mr_set_meets(&line, &decoder->unknown) &&
			    !line_is_zero(geo, cells, cell, axis, 0, bytes, scratch))
				return false;
		}
	}
	return true;
}

void mr_uncheckable(const struct mr_geometry *geo, const struct mr_set *lost, struct mr_set *cells)
{
	struct mr_set line;
	unsigned int cell;

	mr_set_clear(cells);
	mr_set_for_each(cell, lost) {
		unsigned int whole = 0;

		for (unsigned int axis = 0; axis < geo->shape.axes; axis++) {
			mr_line(geo, cell, axis, &line);
			mr_set_remove(&line, cell);
			whole += !mr_set_meets(&line, lost);
		}
		if (whole < 2)
			mr_set_add(cells, cell);
	}
}

/* Returns how many different non-zero sums there are: 0, 1, or 2 for more. */
static int observe(const struct mr_geometry *geo, void *const *cells, size_t at, u8 *scratch,
		   struct pattern *seen)
{
	u8 *sum = scratch, *first = scratch + MR_SECTOR;
	int values = 0;

	for (unsigned int axis = 0; axis < geo->shape.axes; axis++) {
		for (unsigned int cell = 0; cell < geo->members; cell++) {
			if (geo->coord[cell][axis] ||
			    line_is_zero(geo, cells, cell, axis, at, MR_SECTOR, sum))
				continue;
			if (!values)
				memcpy(first, sum, MR_SECTOR);
			else if (memcmp(first, sum, MR_SECTOR))
				return 2;
			values = 1;
			mr_set_add(&seen->lines[axis], cell);
		}
	}
	return values;
}

static bool explains(const struct mr_decoder *decoder, unsigned int member,
		     const struct pattern *seen)
{
	const struct mr_geometry *geo = decoder->geo;

	for (unsigned int axis = 0; axis < geo->shape.axes; axis++) {
		struct mr_set lines = {};
		unsigned int cell;

		mr_set_add(&lines, mr_along(geo, member, axis, 0));
		mr_set_for_each(cell, &decoder->lost)
			if (mr_set_has(&decoder->equation[cell], member))
				mr_set_flip(&lines, mr_along(geo, cell, axis, 0));
		if (!mr_set_equal(&lines, &seen->lines[axis]))
			return false;
	}
	return true;
}

int mr_locate_error(const struct mr_decoder *decoder, void *const *cells, size_t at,
		    void *scratch)
{
	struct pattern seen = {};
	int values = observe(decoder->geo, cells, at, scratch, &seen);
	int suspect = MR_AMBIGUOUS;

	if (values != 1)
		return values ? MR_AMBIGUOUS : MR_AGREE;

	for (unsigned int member = 0; member < decoder->geo->members; member++) {
		if (mr_set_has(&decoder->lost, member) || !explains(decoder, member, &seen))
			continue;
		if (suspect != MR_AMBIGUOUS)
			return MR_AMBIGUOUS;
		suspect = member;
	}
	return suspect;
}
