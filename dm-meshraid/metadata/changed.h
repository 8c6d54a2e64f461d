/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The changed bitmap: regions in which a member that is not in sync may lack
 * writes. A member that returns needs only those. Process context; nothing here
 * waits for I/O. Ranges are member offsets.
 */
#ifndef MESHR_CHANGED_H
#define MESHR_CHANGED_H

#include "metadata/intent.h"

/* Free with meshr_free(). */
struct meshr_changed *meshr_changed_create(const struct meshr_spec *spec,
					   struct meshr_mapblock *block, struct meshr_holds *holds,
					   struct meshr_intent *intent);

/* As meshr_mapblock_set(). */
bool meshr_changed_set(struct meshr_changed *changed, u64 offset, u32 sectors);

/* As meshr_bits_sweep(). Only while all members are in sync. */
void meshr_changed_sweep(struct meshr_changed *changed, unsigned long epoch);

/*
 * A member that drops out may lose its cache, and misses the resync. So count as
 * changed all that was written since its last flush, and all that is stale.
 */
void meshr_changed_member_left(struct meshr_changed *changed, struct meshr_member *member);

/* The first run of changed regions from @start up to @limit. False if there is none. */
bool meshr_changed_next(struct meshr_changed *changed, u64 limit, u64 *start, u64 *end);

/*
 * Move @member's cursor over what has neither changed nor is held, up to @filled.
 * Returns the end of the run from there that it needs, which is empty if it must wait.
 * A writer calls meshr_changed_fence() between its hold and its look at the cursors. So it
 * either stops the cursor, or sees that it has passed.
 */
u64 meshr_changed_skip(struct meshr_changed *changed, struct meshr_member *member, u64 filled);
void meshr_changed_fence(struct meshr_changed *changed);

#endif
