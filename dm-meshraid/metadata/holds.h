/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Which regions are being written, and when each was last. A bitmap may clear a
 * region's bit only if nobody holds the region and a flush has covered its last
 * write. Regions here are those of the changed bitmap, the finer of the two.
 * Ranges are member offsets. Nothing here sleeps or takes a lock.
 */
#ifndef MESHR_HOLDS_H
#define MESHR_HOLDS_H

#include "base/spec.h"
#include "member/member.h"

#define meshr_for_each_region(n, shift, offset, sectors) \
	for (unsigned int n = (offset) >> (shift); n <= ((offset) + (sectors) - 1) >> (shift); n++)

/* Free with meshr_free(). */
struct meshr_holds *meshr_holds_create(const struct meshr_spec *spec,
				       struct meshr_members *members);

/* Between these two, no bit of the range is cleared. */
void meshr_holds_take(struct meshr_holds *holds, u64 offset, u32 sectors);
void meshr_holds_release(struct meshr_holds *holds, u64 offset, u32 sectors);

/* Writes to the range have ended, and may be in the members' caches. */
void meshr_holds_written(struct meshr_holds *holds, u64 offset, u32 sectors);

bool meshr_holds_held(struct meshr_holds *holds, u64 n);

/* Whether a write to region @n has ended in @epoch or later. */
bool meshr_holds_written_since(struct meshr_holds *holds, u64 n, unsigned long epoch);

/* Whether range @n, of 1 << @shift sectors, is neither held nor written since @epoch. */
bool meshr_holds_quiet(struct meshr_holds *holds, unsigned int shift, u64 n, unsigned long epoch);

#endif
