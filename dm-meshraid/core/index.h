/* SPDX-License-Identifier: GPL-2.0-only */
/* The index of what a crashed array's journal holds. replay.c makes it. */
#ifndef MESHR_CORE_INDEX_H
#define MESHR_CORE_INDEX_H

#include "format.h"

/* Instead of a place in the ring: */
#define MESHR_IN_PLACE	0xfffffffeU	/* the record is unreadable, but the unit has its content */
#define MESHR_NOWHERE	0xffffffffU	/* the unit may lack a write, and must be marked unknown */

/* The newest content of one write unit. */
struct meshr_logged {
	u64 offset;
	u64 sequence;
	u32 at;			/* within the member's ring */
	u32 member;
};

/* Sorted by member and offset. Zeroed, it is an empty index. */
struct meshr_replay {
	struct meshr_logged *logged;
	size_t count;
	/* Voters that have lost much of their ring. They had better be treated as failed. */
	struct meshr_set broken;
	/* Bad sectors may hide a whole batch, so any unit's parity may be wrong. */
	bool recheck;
};

/* Sort the units, and keep the newest for each place. */
void meshr_replay_sort(struct meshr_replay *replay);
void meshr_replay_free(struct meshr_replay *replay);

/*
 * Where a member holds the newest content of @offset: returns a sector of the
 * device, in the ring or in place, and shortens @sectors to what follows it
 * there. @offset and @sectors are whole write units.
 */
u64 meshr_replay_find(const struct meshr_replay *replay, const struct meshr_layout_info *fixed,
		      unsigned int member, u64 offset, u32 *sectors);

#endif
