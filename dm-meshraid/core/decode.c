// SPDX-License-Identifier: GPL-2.0-only
/*
 * Every line is an equation over GF(2): its cells XOR to zero. Gauss-Jordan
 * elimination on the lost cells gives each at most one equation, in which no
 * other cell with an equation appears. A cell is decodable exactly when it is
 * the only lost cell in its own.
 *
 * The order of the lines does not change that answer, but it decides how many
 * cells a recipe reads. So lines with a single loss go first, shortest first,
 * then those that these unlock. In two dimensions that is all; in more, the
 * remaining lines can still add something.
 */
#include "decode.h"

struct mr_decoder *mr_decoder_create(const struct mr_geometry *geo)
{
	struct mr_decoder *decoder;

	decoder = mr_alloc(sizeof(*decoder) + geo->members * sizeof(decoder->equation[0]));
	if (decoder)
		decoder->geo = geo;
	return decoder;
}

static void eliminate(struct mr_decoder *decoder, struct mr_set *pivots, struct mr_set *line)
{
	struct mr_set cells = *line;
	unsigned int cell, pivot;

	mr_set_and(&cells, pivots);
	mr_set_for_each(cell, &cells)
		mr_set_xor(line, &decoder->equation[cell]);

	cells = *line;
	mr_set_and(&cells, &decoder->lost);
	pivot = mr_set_next(&cells, 0);
	if (pivot == MR_MAX_MEMBERS)
		return;

	mr_set_for_each(cell, pivots)
		if (mr_set_has(&decoder->equation[cell], pivot))
			mr_set_xor(&decoder->equation[cell], line);
	decoder->equation[pivot] = *line;
	mr_set_add(pivots, pivot);
}

/* Use each line that holds just one of the @open cells. True if there was any. */
static bool peel(struct mr_decoder *decoder, struct mr_set *pivots, const struct mr_set *open)
{
	const struct mr_geometry *geo = decoder->geo;
	struct mr_set line;
	unsigned int cell;
	bool found = false;

	mr_set_for_each(cell, open) {
		for (unsigned int i = 0; i < geo->shape.axes; i++) {
			mr_line(geo, cell, geo->shortest[i], &line);
			mr_set_remove(&line, cell);
			if (mr_set_meets(&line, open))
				continue;
			mr_set_add(&line, cell);
			eliminate(decoder, pivots, &line);
			found = true;
			break;
		}
	}
	return found;
}

static void solve(struct mr_decoder *decoder)
{
	const struct mr_geometry *geo = decoder->geo;
	struct mr_set open = decoder->lost, pivots = {}, cells;
	unsigned int cell;

	while (peel(decoder, &pivots, &open))
		mr_set_subtract(&open, &pivots);

	mr_set_for_each(cell, &open) {
		for (unsigned int axis = 0; axis < geo->shape.axes; axis++) {
			mr_line(geo, cell, axis, &cells);
			eliminate(decoder, &pivots, &cells);
		}
	}

	mr_set_subtract(&open, &pivots);
	decoder->unknown = open;
	mr_set_for_each(cell, &pivots)
		if (mr_set_meets(&decoder->equation[cell], &open))
			mr_set_add(&decoder->unknown, cell);
}

bool mr_solve(struct mr_decoder *decoder, const struct mr_set *lost)
{
	if (!mr_set_equal(&decoder->lost, lost)) {
		decoder->lost = *lost;
		solve(decoder);
	}
	return mr_set_empty(&decoder->unknown);
}

void mr_recipe(const struct mr_decoder *decoder, unsigned int cell, struct mr_set *recipe)
{
	*recipe = decoder->equation[cell];
	mr_set_remove(recipe, cell);
}

/*
 * The smallest fatal set has 2^n cells. In two dimensions any two losses lie in
 * a cycle that two more complete, so once no single member is fatal the answer
 * is 1, or what the count alone guarantees.
 */
int mr_tolerance(struct mr_decoder *decoder, const struct mr_set *lost, struct mr_set *critical)
{
	const struct mr_geometry *geo = decoder->geo;
	int guaranteed = (1 << geo->shape.axes) - 1 - (int)mr_set_count(lost);
	struct mr_set fatal = {}, more = *lost;

	if (critical)
		mr_set_clear(critical);
	if (guaranteed > 0)
		return guaranteed;
	if (!mr_solve(decoder, lost))
		return -1;

	for (unsigned int cell = 0; cell < geo->members; cell++) {
		if (mr_set_has(&more, cell))
			continue;
		mr_set_add(&more, cell);
		if (!mr_solve(decoder, &more))
			mr_set_add(&fatal, cell);
		mr_set_remove(&more, cell);
	}
	if (critical)
		*critical = fatal;
	return mr_set_empty(&fatal);
}

static void xor_from(void *dest, void *const *cells, const struct mr_set *sources,
		     unsigned int from, size_t at, size_t bytes)
{
	void *batch[MR_XOR_SOURCES];
	unsigned int count = 0;

	while ((from = mr_set_next(sources, from)) < MR_MAX_MEMBERS) {
		batch[count++] = (u8 *)cells[from++] + at;
		if (count == MR_XOR_SOURCES) {
			mr_xor(dest, batch, count, bytes);
			count = 0;
		}
	}
	if (count)
		mr_xor(dest, batch, count, bytes);
}

void mr_xor_cells(void *dest, void *const *cells, const struct mr_set *sources,
		  size_t at, size_t bytes)
{
	xor_from(dest, cells, sources, 0, at, bytes);
}

void mr_sum_cells(void *dest, void *const *cells, const struct mr_set *sources,
		  size_t at, size_t bytes)
{
	unsigned int first = mr_set_next(sources, 0);

	memcpy(dest, (const u8 *)cells[first] + at, bytes);
	xor_from(dest, cells, sources, first + 1, at, bytes);
}
