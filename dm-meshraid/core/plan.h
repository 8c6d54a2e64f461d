/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Plans for one band. To run a plan, give each cell in @buffers a buffer of its own,
 * and those in @zero one that holds zeros. Then:
 *
 *   1. read the cells in @read;
 *   2. call meshr_plan_decode(): the wanted cells now hold their content;
 *   3. put the new data into the written cells;
 *   4. call meshr_plan_encode();
 *   5. mark the cells in @lose as lost, then write those in @store.
 */
#ifndef MESHR_CORE_PLAN_H
#define MESHR_CORE_PLAN_H

#include "decode.h"

struct meshr_request {
	struct meshr_roles roles;
	struct meshr_set unusable;	/* cannot be read */
	struct meshr_set absent;	/* cannot be written either; part of @unusable */
	struct meshr_set want;		/* present content needed: to read, or to write in part */
	struct meshr_set write;		/* data cells that get new content */
	struct meshr_set heal;		/* cells to write back, if they can be decoded */
	struct meshr_set distrust;	/* unusable cells whose lines may be wrong: not decoded */
	struct meshr_set zero;		/* if all data is written: the cells that get zeros */
	bool all_parity;		/* recompute all parity from the data */
	bool witnesses;			/* if it only heals: choose some */
};

struct meshr_plan {
	struct meshr_set buffers;
	struct meshr_set read;
	struct meshr_set decode;
	struct meshr_set parity;	/* parity cells that are computed */
	struct meshr_set store;
	struct meshr_set lose;		/* parity cells whose new content is unknown */
	struct meshr_set unknown;	/* unusable cells that cannot be decoded */
	struct meshr_set zero;		/* cells that are written as zeros, and not in @buffers */
	struct meshr_set witnesses;	/* cells that are read, and keep their content */
	bool modify;			/* read-modify-write, not reconstruct-write */
	u8 axis[MESHR_MAX_MEMBERS];	/* the line that decodes a cell; private */
};

/*
 * Wanted cells that are in @plan->unknown get a buffer with no content. Returns
 * false if the write would leave data undecodable that is new or was decodable.
 * @decoder belongs to the plan until it has run.
 */
bool meshr_plan_make(struct meshr_plan *plan, const struct meshr_request *request,
		     struct meshr_decoder *decoder);

/* The cells that XOR to @cell, which is in @plan->decode. */
void meshr_plan_sources(const struct meshr_plan *plan, const struct meshr_decoder *decoder,
			unsigned int cell, struct meshr_set *sources);

void meshr_plan_decode(const struct meshr_plan *plan, const struct meshr_request *request,
		       const struct meshr_decoder *decoder, void *const *cells, size_t bytes);
void meshr_plan_encode(const struct meshr_plan *plan, const struct meshr_request *request,
		       const struct meshr_geometry *geo, void *const *cells, size_t bytes);

void meshr_parity_cells(const struct meshr_geometry *geo, const struct meshr_roles *roles,
			struct meshr_set *parity);

/* Recompute the cells in @parity from their lines, from byte @at of each buffer. */
void meshr_encode(const struct meshr_geometry *geo, const struct meshr_roles *roles,
		  const struct meshr_set *parity, void *const *cells, size_t at, size_t bytes);

#endif
