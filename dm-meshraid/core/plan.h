/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Plans for one band. To run a plan, give each cell in @buffers a buffer, then:
 *
 *   1. read the cells in @read;
 *   2. call mr_plan_decode(): the wanted cells now hold their content;
 *   3. put the new data into the written cells;
 *   4. call mr_plan_encode();
 *   5. mark the cells in @lose as lost, then write those in @store.
 */
#ifndef MR_CORE_PLAN_H
#define MR_CORE_PLAN_H

#include "decode.h"

struct mr_request {
	struct mr_roles roles;
	struct mr_set unusable;	/* cannot be read */
	struct mr_set absent;	/* cannot be written either; part of @unusable */
	struct mr_set want;	/* present content needed: to read, or to write in part */
	struct mr_set write;	/* data cells that get new content */
	struct mr_set heal;	/* cells to write back, if they can be decoded */
	struct mr_set distrust;	/* unusable cells whose lines may be wrong: not decoded */
	bool all_parity;	/* recompute all parity from the data */
};

struct mr_plan {
	struct mr_set buffers;
	struct mr_set read;
	struct mr_set decode;
	struct mr_set parity;	/* parity cells that are computed */
	struct mr_set store;
	struct mr_set lose;	/* parity cells whose new content is unknown */
	struct mr_set unknown;	/* unusable cells that cannot be decoded */
	bool modify;		/* read-modify-write, not reconstruct-write */
	u8 axis[MR_MAX_MEMBERS];	/* the line that decodes a cell; private */
};

/*
 * Wanted cells that are in @plan->unknown get a buffer with no content. Returns
 * false if the write would leave data undecodable that is new or was decodable.
 * @decoder belongs to the plan until it has run.
 */
bool mr_plan_make(struct mr_plan *plan, const struct mr_request *request,
		  struct mr_decoder *decoder);

void mr_plan_decode(const struct mr_plan *plan, const struct mr_request *request,
		    const struct mr_decoder *decoder, void *const *cells, size_t bytes);
void mr_plan_encode(const struct mr_plan *plan, const struct mr_request *request,
		    const struct mr_geometry *geo, void *const *cells, size_t bytes);

void mr_parity_cells(const struct mr_geometry *geo, const struct mr_roles *roles,
		     struct mr_set *parity);

/* Recompute the cells in @parity from their lines, from byte @at of each buffer. */
void mr_encode(const struct mr_geometry *geo, const struct mr_roles *roles,
	       const struct mr_set *parity, void *const *cells, size_t at, size_t bytes);

#endif
