/* SPDX-License-Identifier: GPL-2.0-only */
/* A bit for each region, in memory and on disk. The map block's lock guards all changes. */
#ifndef MR_BITS_H
#define MR_BITS_H

#include <linux/bitops.h>

#include "metadata/holds.h"

struct mr_bits {
	unsigned int shift;			/* a region has 1 << @shift sectors */
	unsigned int count;
	void *wanted;				/* what the members should hold */
	DECLARE_BITMAP(writing, MR_MAX_REGIONS);	/* what is on its way to them */
	DECLARE_BITMAP(durable, MR_MAX_REGIONS);	/* what all of them do hold */
};

static inline size_t mr_bits_bytes(const struct mr_bits *bits)
{
	return BITS_TO_LONGS(bits->count) * sizeof(long);
}

void mr_bits_init(struct mr_bits *bits, const struct mr_spec *spec, unsigned int shift,
		  void *wanted);

/*
 * Clear the bits of regions that nobody holds and that were last written before
 * @epoch, except those set in @keep, which may be NULL. Returns true if it cleared any.
 */
bool mr_bits_sweep(struct mr_bits *bits, struct mr_holds *holds, unsigned long epoch,
		   const void *keep);

/*
 * The first run of set bits of @map, which has the regions of @bits, between the
 * offsets @start and @limit. False if there is none.
 */
bool mr_bits_next_run(const struct mr_bits *bits, const void *map, u64 limit, u64 *start, u64 *end);

#endif
