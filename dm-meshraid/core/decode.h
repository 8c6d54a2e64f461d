/* SPDX-License-Identifier: GPL-2.0-only */
/* Which lost cells can be had from the others, and how. Layouts play no part. */
#ifndef MESHR_CORE_DECODE_H
#define MESHR_CORE_DECODE_H

#include "geometry.h"

/* Holds the answer for one set of lost cells. One user at a time. */
struct meshr_decoder {
	const struct meshr_geometry *geo;
	struct meshr_set lost;
	struct meshr_set unknown;	/* the lost cells that cannot be decoded */
	struct meshr_set equation[];	/* by lost cell; see meshr_recipe() */
};

/* Starts with nothing lost. Free with meshr_free(). */
struct meshr_decoder *meshr_decoder_create(const struct meshr_geometry *geo);

/* True if every lost cell can be decoded. Asking for the same set again is free. */
bool meshr_solve(struct meshr_decoder *decoder, const struct meshr_set *lost);

/*
 * The surviving cells that XOR to the decodable @cell: the shortest line with
 * no other loss, if there is one.
 */
void meshr_recipe(const struct meshr_decoder *decoder, unsigned int cell, struct meshr_set *recipe);

/*
 * How many more members may fail in the worst case, or -1 if @lost is fatal.
 * Exact up to two dimensions, a lower bound above. @critical, if not NULL,
 * receives the members that must not fail next.
 */
int meshr_tolerance(struct meshr_decoder *decoder, const struct meshr_set *lost,
		    struct meshr_set *critical);

/* XOR the buffers of @sources, from byte @at of each, into @dest. */
void meshr_xor_cells(void *dest, void *const *cells, const struct meshr_set *sources,
		     size_t at, size_t bytes);

/* The same, but replacing @dest. @sources is not empty. */
void meshr_sum_cells(void *dest, void *const *cells, const struct meshr_set *sources,
		     size_t at, size_t bytes);

#endif
