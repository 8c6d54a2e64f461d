/* SPDX-License-Identifier: GPL-2.0-only */
/* Deciding whether a table may start, from what its members hold. Nothing here writes. */
#ifndef MR_IDENTITY_H
#define MR_IDENTITY_H

#include "core/survey.h"
#include "target/array.h"

struct mr_identity {
	struct mr_roll *roll;		/* owns the superblocks of @probe */
	struct mr_decoder *decoder;
	struct mr_verdict verdict;
	struct mr_super *super;		/* the array's state, or that of a new one */
	u64 reached;			/* by this mapped device, before the survey */
	bool format;
	struct mr_set returning;	/* stale members, to be caught up */
	struct mr_set joining;		/* to be filled as new members */
	struct mr_set doubted;		/* newly missing while regions are stale */
	bool forced;
	struct mr_map map;
	u8 map_slot[MR_MAX_MEMBERS];
	struct mr_probe probe[];
};

/*
 * Read and judge the members, leaving each on the path by which it was read.
 * A refusal is logged.
 */
struct mr_identity *mr_identify(struct mr_array *array);
void mr_identity_free(struct mr_array *array, struct mr_identity *identity);

#endif
