/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The mesh worked out the slow and obvious way. The core reasons about lines; this
 * reasons about which data cells each cell is the sum of, so the two share no mistake.
 * It takes only the shape from a geometry, and needs at most 128 data members.
 */
#ifndef UNIT_REFERENCE_H
#define UNIT_REFERENCE_H

#include "core/geometry.h"
#include "tap.h"

/* A stripe one sector wide. A word stands for each sector, so that sums are cheap. */
struct stripe {
	u64 cell[MESHR_MAX_MEMBERS];
};

/* Valid until the next call. */
const struct meshr_geometry *geometry(const char *shape, enum meshr_layout layout,
				      unsigned int chunk);

/* One of a list that covers one to four dimensions, with either layout. Sets the context. */
const struct meshr_geometry *random_geometry(void);
void random_set(const struct meshr_geometry *geo, unsigned int count, struct meshr_set *set);
void set_from_bits(u64 bits, struct meshr_set *set);
bool is_subset(const struct meshr_set *part, const struct meshr_set *whole);

unsigned int ref_coord(const struct meshr_geometry *geo, unsigned int cell, unsigned int axis);
bool ref_on_line(const struct meshr_geometry *geo, unsigned int a, unsigned int b,
		 unsigned int axis);
bool ref_is_data(const struct meshr_geometry *geo, const struct meshr_roles *roles,
		 unsigned int cell);

/* The cells of @lost that no sum of the others gives. True if there is none. */
bool ref_decodable(const struct meshr_geometry *geo, const struct meshr_set *lost,
		   struct meshr_set *unknown);

/* Makes the parity follow the data. */
void ref_encode(const struct meshr_geometry *geo, const struct meshr_roles *roles,
		struct stripe *stripe);
void ref_random_stripe(const struct meshr_geometry *geo, const struct meshr_roles *roles,
		       struct stripe *stripe);

/* The sector that @word stands for. The XOR of two words stands for that of their sectors. */
void sector_fill(void *sector, u64 word);
bool sector_holds(const void *sector, u64 word);

#endif
