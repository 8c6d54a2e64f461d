/* SPDX-License-Identifier: GPL-2.0-only */
/* Growing onto members that have become larger. */
#ifndef MESHRAID_ENLARGE_H
#define MESHRAID_ENLARGE_H

#include "lib/array/array.h"

struct enlargement {
	uint64_t sectors;		/* of the volume; the present ones if it cannot grow */
	bool new_layout;		/* it takes more than a longer table */
	unsigned int stripes;		/* in a grain of the used map that it must get first, or 0 */
	uint64_t limit;			/* how much of a member the format can use, if that is less */
	uint64_t least, most;		/* the sizes of the smallest and the largest disk */
	struct meshr_set smallest;	/* the slots that have about the former */
};

/* Only reads. */
int enlarge_plan(const struct array *array, struct enlargement *plan);
int enlarge_start(const struct array *asked, const struct enlargement *plan);

#endif
