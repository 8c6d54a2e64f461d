/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The changed bitmap: regions in which a member that is not in sync may lack
 * writes. A member that returns needs only those. Process context; nothing here
 * waits for I/O. Ranges are member offsets.
 */
#ifndef MR_CHANGED_H
#define MR_CHANGED_H

#include "metadata/intent.h"

/* Free with mr_free(). */
struct mr_changed *mr_changed_create(const struct mr_spec *spec, struct mr_mapblock *block,
				     struct mr_holds *holds, struct mr_intent *intent);

/* As mr_mapblock_set(). */
bool mr_changed_set(struct mr_changed *changed, u64 offset, u32 sectors);

/* As mr_bits_sweep(). Only while all members are in sync. */
void mr_changed_sweep(struct mr_changed *changed, unsigned long epoch);

/*
 * A member that drops out may lose its cache, and misses the resync. So count as
 * changed all that was written since its last flush, and all that is stale.
 */
void mr_changed_member_left(struct mr_changed *changed, struct mr_member *member);

/*
 * Move @member's cursor over what has neither changed nor is held, up to @filled.
 * Returns the end of the run from there that it needs, which is empty if it must wait.
 * A writer calls mr_changed_fence() between its hold and its look at the cursors. So it
 * either stops the cursor, or sees that it has passed.
 */
u64 mr_changed_skip(struct mr_changed *changed, struct mr_member *member, u64 filled);
void mr_changed_fence(struct mr_changed *changed);

#endif
