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

struct meshr_decoder *meshr_decoder_create(const struct meshr_geometry *geo)
{
	struct meshr_decoder *decoder;

	decoder = meshr_alloc(sizeof(*decoder) + geo->members * sizeof(decoder->equation[0]));
	if (decoder)
		decoder->geo = geo;
	return decoder;
}

static void eliminate(struct meshr_decoder *decoder, struct meshr_set *pivots,
		      struct meshr_set *line)
{
	struct meshr_set cells = *line;
	unsigned int cell, pivot;

	meshr_set_and(&cells, pivots);
	meshr_set_for_each(cell, &cells)
		meshr_set_xor(line, &decoder->equation[cell]);

	cells = *line;
	meshr_set_and(&cells, &decoder->lost);
	pivot = meshr_set_next(&cells, 0);
	if (pivot == MESHR_MAX_MEMBERS)
		return;

	meshr_set_for_each(cell, pivots)
		if (meshr_set_has(&decoder->equation[cell], pivot))
			meshr_set_xor(&decoder->equation[cell], line);
	decoder->equation[pivot] = *line;
	meshr_set_add(pivots, pivot);
}

/* Use each line that holds just one of the @open cells. True if there was any. */
static bool peel(struct meshr_decoder *decoder, struct meshr_set *pivots,
		 const struct meshr_set *open)
{
	const struct meshr_geometry *geo = decoder->geo;
	struct meshr_set line;
	unsigned int cell;
	bool found = false;

	meshr_set_for_each(cell, open) {
		for (unsigned int i = 0; i < geo->shape.axes; i++) {
			meshr_line(geo, cell, geo->shortest[i], &line);
			meshr_set_remove(&line, cell);
			if (meshr_set_meets(&line, open))
				continue;
			meshr_set_add(&line, cell);
			eliminate(decoder, pivots, &line);
			found = true;
			break;
		}
	}
	return found;
}

static void solve(struct meshr_decoder *decoder)
{
	const struct meshr_geometry *geo = decoder->geo;
	struct meshr_set open = decoder->lost, pivots = {}, cells;
	unsigned int cell;

	while (peel(decoder, &pivots, &open))
		meshr_set_subtract(&open, &pivots);

	meshr_set_for_each(cell, &open) {
		for (unsigned int axis = 0; axis < geo->shape.axes; axis++) {
			meshr_line(geo, cell, axis, &cells);
			eliminate(decoder, &pivots, &cells);
		}
	}

	meshr_set_subtract(&open, &pivots);
	decoder->unknown = open;
	meshr_set_for_each(cell, &pivots)
		if (meshr_set_meets(&decoder->equation[cell], &open))
			meshr_set_add(&decoder->unknown, cell);
}

bool meshr_solve(struct meshr_decoder *decoder, const struct meshr_set *lost)
{
	if (!meshr_set_equal(&decoder->lost, lost)) {
		decoder->lost = *lost;
		solve(decoder);
	}
	return meshr_set_empty(&decoder->unknown);
}

void meshr_recipe(const struct meshr_decoder *decoder, unsigned int cell, struct meshr_set *recipe)
{
	*recipe = decoder->equation[cell];
	meshr_set_remove(recipe, cell);
}

/*
 * The smallest fatal set has 2^n cells. In two dimensions any two losses lie in
 * a cycle that two more complete, so once no single member is fatal the answer
 * is 1, or what the count alone guarantees.
 */
int meshr_tolerance(struct meshr_decoder *decoder, const struct meshr_set *lost,
		    struct meshr_set *critical)
{
	const struct meshr_geometry *geo = decoder->geo;
	int guaranteed = (1 << geo->shape.axes) - 1 - (int)meshr_set_count(lost);
	struct meshr_set fatal = {}, more = *lost;

	if (critical)
		meshr_set_clear(critical);
	if (guaranteed > 0)
		return guaranteed;
	if (!meshr_solve(decoder, lost))
		return -1;

	for (unsigned int cell = 0; cell < geo->members; cell++) {
		if (meshr_set_has(&more, cell))
			continue;
		meshr_set_add(&more, cell);
		if (!meshr_solve(decoder, &more))
			meshr_set_add(&fatal, cell);
		meshr_set_remove(&more, cell);
	}
	if (critical)
		*critical = fatal;
	return meshr_set_empty(&fatal);
}

static void xor_from(void *dest, void *const *cells, const struct meshr_set *sources,
		     unsigned int from, size_t at, size_t bytes)
{
	void *batch[MESHR_XOR_SOURCES];
	unsigned int count = 0;

	while ((from = meshr_set_next(sources, from)) < MESHR_MAX_MEMBERS) {
		batch[count++] = (u8 *)cells[from++] + at;
		if (count == MESHR_XOR_SOURCES) {
			meshr_xor(dest, batch, count, bytes);
			count = 0;
		}
	}
	if (count)
		meshr_xor(dest, batch, count, bytes);
}

void meshr_xor_cells(void *dest, void *const *cells, const struct meshr_set *sources,
		     size_t at, size_t bytes)
{
	xor_from(dest, cells, sources, 0, at, bytes);
}

void meshr_sum_cells(void *dest, void *const *cells, const struct meshr_set *sources,
		     size_t at, size_t bytes)
{
	unsigned int first = meshr_set_next(sources, 0);

	memcpy(dest, (const u8 *)cells[first] + at, bytes);
	xor_from(dest, cells, sources, first + 1, at, bytes);
}
