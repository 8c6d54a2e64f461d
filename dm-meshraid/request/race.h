/* SPDX-License-Identifier: GPL-2.0-only */
/* The race_reads option: reads that a slow member cannot hold up. */
#ifndef MR_RACE_H
#define MR_RACE_H

#include "request/round.h"

struct mr_race_parts {
	const struct mr_rounds *rounds;
	struct mr_members *members;
	const struct mr_super *super;
	struct mr_intent *intent;
	struct mr_marks *marks;
};

struct mr_races *mr_races_create(const struct mr_race_parts *parts, unsigned int late_ms);

/* Wait for the losers of all races. */
void mr_races_drain(struct mr_races *races);
void mr_races_destroy(struct mr_races *races);

/*
 * For map: answer a read of one band of @member, from @offset, or else pass it to
 * @fall_back. The cell may be absent or marked, but the array has no overlay.
 */
void mr_race(struct mr_races *races, struct mr_bio *mbio, struct mr_member *member, u64 offset,
	     void (*fall_back)(struct mr_bio *mbio));

#endif
