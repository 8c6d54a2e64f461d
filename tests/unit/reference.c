// SPDX-License-Identifier: GPL-2.0-only
#include "reference.h"

#define VECTOR_BITS 128

struct vector {
	u64 word[2];
};

const struct meshr_geometry *geometry(const char *text, enum meshr_layout layout,
				      unsigned int chunk)
{
	static struct meshr_geometry geo;
	struct meshr_shape shape;

	context("raid%d %s", layout, text);
	check(!meshr_shape_parse(text, &shape));
	meshr_geometry_init(&geo, &shape, layout, chunk);
	return &geo;
}

const struct meshr_geometry *random_geometry(void)
{
	static const char * const shapes[] = {
		"2", "5", "2x2", "2x5", "3x3", "3x3", "4x3", "3x5", "4x4", "4x4", "9x8",
		"2x2x2", "3x3x3", "2x4x3", "3x2x3x2", "3x3x3x3",
	};

	return geometry(shapes[below(COUNT_OF(shapes))], one_in(2) ? MESHR_RAID4 : MESHR_RAID5, 8);
}

void random_set(const struct meshr_geometry *geo, unsigned int count, struct meshr_set *set)
{
	meshr_set_clear(set);
	while (meshr_set_count(set) < MIN(count, geo->members))
		meshr_set_add(set, below(geo->members));
}

void set_from_bits(u64 bits, struct meshr_set *set)
{
	*set = (struct meshr_set){ { bits } };
}

bool is_subset(const struct meshr_set *part, const struct meshr_set *whole)
{
	struct meshr_set rest = *part;

	meshr_set_subtract(&rest, whole);
	return meshr_set_empty(&rest);
}

unsigned int ref_coord(const struct meshr_geometry *geo, unsigned int cell, unsigned int axis)
{
	for (unsigned int later = axis + 1; later < geo->shape.axes; later++)
		cell /= geo->shape.side[later];
	return cell % geo->shape.side[axis];
}

bool ref_on_line(const struct meshr_geometry *geo, unsigned int a, unsigned int b,
		 unsigned int axis)
{
	for (unsigned int other = 0; other < geo->shape.axes; other++)
		if (other != axis && ref_coord(geo, a, other) != ref_coord(geo, b, other))
			return false;
	return true;
}

bool ref_is_data(const struct meshr_geometry *geo, const struct meshr_roles *roles,
		 unsigned int cell)
{
	for (unsigned int axis = 0; axis < geo->shape.axes; axis++)
		if (ref_coord(geo, cell, axis) == roles->parity[axis])
			return false;
	return true;
}

/* A cell sums the data cells that share its place on each axis on which it is not parity. */
static bool covers(const struct meshr_geometry *geo, const struct meshr_roles *roles,
		   unsigned int cell, unsigned int data)
{
	for (unsigned int axis = 0; axis < geo->shape.axes; axis++) {
		unsigned int coord = ref_coord(geo, cell, axis);

		if (coord != roles->parity[axis] && coord != ref_coord(geo, data, axis))
			return false;
	}
	return true;
}

/* For each cell, a bit for each data cell in its sum. Kept for as long as the shape is. */
static const struct vector *generator(const struct meshr_geometry *geo)
{
	static struct vector vectors[MESHR_MAX_MEMBERS];
	static struct meshr_shape shape;
	const struct meshr_roles roles = {};
	unsigned int bit = 0;

	if (!memcmp(&shape, &geo->shape, sizeof(shape)))
		return vectors;
	shape = geo->shape;
	memset(vectors, 0, sizeof(vectors));
	for (unsigned int data = 0; data < geo->members; data++) {
		if (!ref_is_data(geo, &roles, data))
			continue;
		check(bit < VECTOR_BITS);
		for (unsigned int cell = 0; cell < geo->members; cell++)
			vectors[cell].word[bit / 64] |=
				(u64)covers(geo, &roles, cell, data) << bit % 64;
		bit++;
	}
	return vectors;
}

/*
 * Subtracts what @basis spans, and returns whether anything is left. Each vector
 * of @basis has a lowest bit that no later one has.
 */
static bool reduce(const struct vector *basis, unsigned int rank, struct vector *vector)
{
	for (unsigned int i = 0; i < rank; i++) {
		const u64 *word = basis[i].word;
		unsigned int lowest = !word[0];

		if (vector->word[lowest] & word[lowest] & -word[lowest]) {
			vector->word[0] ^= word[0];
			vector->word[1] ^= word[1];
		}
	}
	return vector->word[0] || vector->word[1];
}

bool ref_decodable(const struct meshr_geometry *geo, const struct meshr_set *lost,
		   struct meshr_set *unknown)
{
	const struct vector *vectors = generator(geo);
	struct vector basis[VECTOR_BITS + 1];
	unsigned int rank = 0, cell;

	for (cell = 0; cell < geo->members; cell++) {
		if (meshr_set_has(lost, cell))
			continue;
		basis[rank] = vectors[cell];
		rank += reduce(basis, rank, &basis[rank]);
	}
	meshr_set_clear(unknown);
	meshr_set_for_each(cell, lost) {
		struct vector rest = vectors[cell];

		if (reduce(basis, rank, &rest))
			meshr_set_add(unknown, cell);
	}
	return meshr_set_empty(unknown);
}

void ref_encode(const struct meshr_geometry *geo, const struct meshr_roles *roles,
		struct stripe *stripe)
{
	const struct stripe old = *stripe;

	memset(stripe, 0, sizeof(*stripe));
	for (unsigned int data = 0; data < geo->members; data++) {
		if (!ref_is_data(geo, roles, data))
			continue;
		for (unsigned int cell = 0; cell < geo->members; cell++)
			if (covers(geo, roles, cell, data))
				stripe->cell[cell] ^= old.cell[data];
	}
}

void ref_random_stripe(const struct meshr_geometry *geo, const struct meshr_roles *roles,
		       struct stripe *stripe)
{
	randomize(stripe->cell, geo->members * sizeof(stripe->cell[0]));
	ref_encode(geo, roles, stripe);
}

void sector_fill(void *sector, u64 word)
{
	for (unsigned int i = 0; i < MESHR_SECTOR / sizeof(word);
	     i++, word = word << 1 | word >> 63)
		((u64 *)sector)[i] = word;
}

bool sector_holds(const void *sector, u64 word)
{
	u64 wanted[MESHR_SECTOR / sizeof(word)];

	sector_fill(wanted, word);
	return !memcmp(sector, wanted, MESHR_SECTOR);
}
