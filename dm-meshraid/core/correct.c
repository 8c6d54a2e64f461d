// SPDX-License-Identifier: GPL-2.0-only
/*
 * Two right stripes differ in at least 2^n cells. So with e cells lost, no two right
 * stripes are both within t wrong cells of what was read, while 2t + e < 2^n. Within that
 * bound the wrong cells are found. Beyond it, a cell is believed only if a line vouches for it.
 *
 * Either way the suspects are then treated as lost, and decoded if they can be.
 */
#include "correct.h"
#include "locate.h"

struct sector {
	struct meshr_decoder *decoder;
	const struct meshr_geometry *geo;
	struct meshr_set lost;
	void *const *cells;
	size_t at;
	void *scratch;
};

static void *cell_of(const struct sector *sector, unsigned int cell)
{
	return (u8 *)sector->cells[cell] + sector->at;
}

static u64 word_of(const struct sector *sector, unsigned int cell, unsigned int word)
{
	return ((const u64 *)cell_of(sector, cell))[word];
}

/* The 2t + e of @count cells, if the words in the scratch buffer are the right ones. */
static unsigned int distance(const struct sector *sector, unsigned int word, unsigned int first,
			     unsigned int count)
{
	const u64 *value = sector->scratch;
	unsigned int sum = 0;

	for (unsigned int cell = first; cell < first + count; cell++)
		sum += meshr_set_has(&sector->lost, cell) ? 1 :
		       2 * (value[cell] != word_of(sector, cell, word));
	return sum;
}

/*
 * A mesh is a line of slices, each a mesh of one axis less. Within the bound, at most one
 * slice is beyond its own, and if that one comes out wrong it has moved furthest. So put
 * each slice right, and then replace the furthest by the sum of the others.
 */
static void find_nearest(const struct sector *sector, unsigned int word, unsigned int first,
			 unsigned int axis)
{
	unsigned int size, end, furthest = first, most = 0;
	u64 *value = sector->scratch;

	if (axis == sector->geo->shape.axes) {
		value[first] = word_of(sector, first, word);
		return;
	}
	size = sector->geo->stride[axis];
	end = first + size * sector->geo->shape.side[axis];
	for (unsigned int slice = first; slice < end; slice += size) {
		unsigned int moved;

		find_nearest(sector, word, slice, axis + 1);
		moved = distance(sector, word, slice, size);
		if (moved > most) {
			most = moved;
			furthest = slice;
		}
	}
	for (unsigned int i = 0; i < size; i++) {
		u64 sum = 0;

		for (unsigned int slice = first; slice < end; slice += size)
			sum ^= value[slice + i];
		value[furthest + i] ^= sum;
	}
}

static bool within_bound(const struct sector *sector, unsigned int wrong)
{
	return 2 * wrong + meshr_set_count(&sector->lost) < 1U << sector->geo->shape.axes;
}

static bool locate_several(const struct sector *sector, struct meshr_set *wrong)
{
	const u64 *value = sector->scratch;

	for (unsigned int word = 0; word < MESHR_SECTOR / sizeof(u64); word++) {
		find_nearest(sector, word, 0, 0);
		for (unsigned int cell = 0; cell < sector->geo->members; cell++)
			if (value[cell] != word_of(sector, cell, word))
				meshr_set_add(wrong, cell);
		meshr_set_subtract(wrong, &sector->lost);
		if (!within_bound(sector, meshr_set_count(wrong)))
			return false;
	}
	return true;
}

/* A single wrong cell is often found beyond the bound too. */
static bool locate(const struct sector *sector, struct meshr_set *wrong)
{
	int member;

	if (!meshr_set_empty(&sector->decoder->unknown))
		return false;
	member = meshr_locate_error(sector->decoder, sector->cells, sector->at, sector->scratch);
	if (member < 0)
		return within_bound(sector, 2) && locate_several(sector, wrong);
	meshr_set_add(wrong, member);
	return true;
}

/* The cells that were read and have no whole line that is zero; those, and any on another. */
static void weigh_lines(const struct sector *sector, struct meshr_set *unvouched,
			struct meshr_set *tainted)
{
	const struct meshr_geometry *geo = sector->geo;
	struct meshr_set line;

	*unvouched = geo->all;
	meshr_set_subtract(unvouched, &sector->lost);
	meshr_set_clear(tainted);
	for (unsigned int axis = 0; axis < geo->shape.axes; axis++) {
		for (unsigned int cell = 0; cell < geo->members; cell++) {
			if (geo->coord[cell][axis])
				continue;
			meshr_line(geo, cell, axis, &line);
			if (meshr_set_meets(&line, &sector->lost))
				continue;
			meshr_sum_cells(sector->scratch, sector->cells, &line, sector->at,
					MESHR_SECTOR);
			if (meshr_is_zero(sector->scratch, MESHR_SECTOR))
				meshr_set_subtract(unvouched, &line);
			else
				meshr_set_or(tainted, &line);
		}
	}
	meshr_set_or(tainted, unvouched);
}

/* Decode the suspects from the rest. Returns whether all lines then agree. */
static bool do_without(const struct sector *sector, struct meshr_blame *blame)
{
	struct meshr_set cells = sector->lost;
	unsigned int cell;

	meshr_set_or(&cells, &blame->suspects);
	meshr_solve(sector->decoder, &cells);
	blame->unknown = sector->decoder->unknown;
	meshr_set_clear(&blame->wrong);
	meshr_set_for_each(cell, &blame->suspects) {
		if (meshr_set_has(&blame->unknown, cell))
			continue;
		meshr_recipe(sector->decoder, cell, &cells);
		meshr_sum_cells(sector->scratch, sector->cells, &cells, sector->at, MESHR_SECTOR);
		if (memcmp(sector->scratch, cell_of(sector, cell), MESHR_SECTOR))
			meshr_set_add(&blame->wrong, cell);
	}
	return meshr_cross_check(sector->decoder, sector->cells, sector->at, MESHR_SECTOR,
				 sector->scratch);
}

/* Equal errors cancel in a line. If the rest does not agree, that has happened: suspect more. */
static void find_suspects(const struct sector *sector, struct meshr_blame *blame)
{
	struct meshr_set tainted;

	if (locate(sector, &blame->suspects)) {
		do_without(sector, blame);
		return;
	}
	weigh_lines(sector, &blame->suspects, &tainted);
	if (do_without(sector, blame))
		return;
	blame->suspects = tainted;
	if (!do_without(sector, blame)) {
		blame->suspects = sector->geo->all;
		meshr_set_subtract(&blame->suspects, &sector->lost);
		blame->unknown = sector->geo->all;
	}
	meshr_set_clear(&blame->wrong);
}

bool meshr_correct(struct meshr_decoder *decoder, void *const *cells, size_t at, void *scratch,
		   struct meshr_blame *blame)
{
	const struct sector sector = { decoder, decoder->geo, decoder->lost, cells, at, scratch };
	struct meshr_blame found = {};

	if (meshr_cross_check(decoder, cells, at, MESHR_SECTOR, scratch))
		return false;
	find_suspects(&sector, &found);
	meshr_solve(decoder, &sector.lost);
	meshr_set_or(&blame->suspects, &found.suspects);
	meshr_set_or(&blame->wrong, &found.wrong);
	meshr_set_or(&blame->unknown, &found.unknown);
	return true;
}
