/* SPDX-License-Identifier: GPL-2.0-only */
/* A bit for each region, in memory and on disk. The map block's lock guards all changes. */
#ifndef MESHR_BITS_H
#define MESHR_BITS_H

#include <linux/bitops.h>

#include "metadata/holds.h"

struct meshr_bits {
	unsigned int shift;			/* a region has 1 << @shift sectors */
	unsigned int count;
	void *wanted;				/* what the members should hold */
	DECLARE_BITMAP(writing, MESHR_MAX_REGIONS);	/* what is on its way to them */
	DECLARE_BITMAP(durable, MESHR_MAX_REGIONS);	/* what all of them do hold */
};

static inline size_t meshr_bits_bytes(const struct meshr_bits *bits)
{
	return BITS_TO_LONGS(bits->count) * sizeof(long);
}

void meshr_bits_init(struct meshr_bits *bits, const struct meshr_spec *spec, unsigned int shift,
		     void *wanted);

/*
 * Clear the bits of regions that nobody holds and that were last written before
 * @epoch, except those set in @keep, which may be NULL. Returns true if it cleared any.
 */
bool meshr_bits_sweep(struct meshr_bits *bits, struct meshr_holds *holds, unsigned long epoch,
		      const void *keep);

/*
 * The first run of set bits of @map, which has the regions of @bits, between the
 * offsets @start and @limit. False if there is none.
 */
bool meshr_bits_next_run(const struct meshr_bits *bits, const void *map, u64 limit, u64 *start,
			 u64 *end);

#endif
