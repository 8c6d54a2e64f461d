/* SPDX-License-Identifier: GPL-2.0-only */
/* Which lost cells can be had from the others, and how. Layouts play no part. */
#ifndef MR_CORE_DECODE_H
#define MR_CORE_DECODE_H

#include "geometry.h"

/* Holds the answer for one set of lost cells. One user at a time. */
struct mr_decoder {
	const struct mr_geometry *geo;
	struct mr_set lost;
	struct mr_set unknown;		/* the lost cells that cannot be decoded */
	struct mr_set equation[];	/* by lost cell; see mr_recipe() */
};

/* Starts with nothing lost. Free with mr_free(). */
struct mr_decoder *mr_decoder_create(const struct mr_geometry *geo);

/* True if every lost cell can be decoded. Asking for the same set again is free. */
bool mr_solve(struct mr_decoder *decoder, const struct mr_set *lost);

/*
 * The surviving cells that XOR to the decodable @cell: the shortest line with
 * no other loss, if there is one.
 */
void mr_recipe(const struct mr_decoder *decoder, unsigned int cell, struct mr_set *recipe);

/*
 * How many more members may fail in the worst case, or -1 if @lost is fatal.
 * Exact up to two dimensions, a lower bound above. @critical, if not NULL,
 * receives the members that must not fail next.
 */
int mr_tolerance(struct mr_decoder *decoder, const struct mr_set *lost, struct mr_set *critical);

/* XOR the buffers of @sources, from byte @at of each, into @dest. */
void mr_xor_cells(void *dest, void *const *cells, const struct mr_set *sources,
		  size_t at, size_t bytes);

/* The same, but replacing @dest. @sources is not empty. */
void mr_sum_cells(void *dest, void *const *cells, const struct mr_set *sources,
		  size_t at, size_t bytes);

#endif
