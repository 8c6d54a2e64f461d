/* SPDX-License-Identifier: GPL-2.0-only */
/* A set of numbers, kept in a fixed room. When that runs out, it takes in too many. */
#ifndef MESHR_CORE_RANGES_H
#define MESHR_CORE_RANGES_H

#include "host.h"

#define MESHR_MAX_RANGES	1024U

struct meshr_range {
	u32 start, end;
};

/* Sorted, and no two touch. Zeroed, it is empty. */
struct meshr_ranges {
	unsigned int count;
	struct meshr_range range[MESHR_MAX_RANGES + 1];
};

void meshr_ranges_add(struct meshr_ranges *ranges, u32 start, u32 end);

/* Add all of @from to @to, and empty it. */
void meshr_ranges_move(struct meshr_ranges *to, struct meshr_ranges *from);

/* Remove all that is below @end. */
void meshr_ranges_cut(struct meshr_ranges *ranges, u32 end);

/* The range that has @n, or else the first above it, or NULL. */
const struct meshr_range *meshr_ranges_from(const struct meshr_ranges *ranges, u32 n);

#endif
