/* SPDX-License-Identifier: GPL-2.0-only */
/* Deciding whether a table may start, from what its members hold. Nothing here writes. */
#ifndef MESHR_IDENTITY_H
#define MESHR_IDENTITY_H

#include "core/survey.h"
#include "target/array.h"

struct meshr_identity {
	struct meshr_roll *roll;	/* owns the superblocks of @probe */
	struct meshr_decoder *decoder;
	struct meshr_verdict verdict;
	struct meshr_super *super;	/* the array's state, or that of a new one */
	u64 reached;			/* by this mapped device, before the survey */
	struct meshr_used_layout used;	/* its used map, or the one that an upgrade gives it */
	bool format;
	struct meshr_set returning;	/* stale members, to be caught up */
	struct meshr_set joining;	/* to be filled as new members */
	struct meshr_set doubted;	/* newly missing while regions are stale */
	bool forced;
	struct meshr_map map;
	u8 map_slot[MESHR_MAX_MEMBERS];
	struct meshr_probe probe[];
};

/*
 * Read and judge the members, leaving each on the path by which it was read.
 * A refusal is logged.
 */
struct meshr_identity *meshr_identify(struct meshr_array *array);
void meshr_identity_free(struct meshr_array *array, struct meshr_identity *identity);

#endif
