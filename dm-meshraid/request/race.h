/* SPDX-License-Identifier: GPL-2.0-only */
/* The race_reads option: reads that a slow member cannot hold up. */
#ifndef MESHR_RACE_H
#define MESHR_RACE_H

#include "request/round.h"

struct meshr_race_parts {
	const struct meshr_rounds *rounds;
	struct meshr_members *members;
	const struct meshr_super *super;
	struct meshr_intent *intent;
	struct meshr_marks *marks;
};

struct meshr_races *meshr_races_create(const struct meshr_race_parts *parts, unsigned int late_ms);

/* Wait for the losers of all races. */
void meshr_races_drain(struct meshr_races *races);
void meshr_races_destroy(struct meshr_races *races);

/*
 * For map: answer a read of one band of @member, from @offset, or else pass it to
 * @fall_back. The cell may be absent or marked, but the array has no overlay.
 */
void meshr_race(struct meshr_races *races, struct meshr_bio *mbio, struct meshr_member *member,
		u64 offset, void (*fall_back)(struct meshr_bio *mbio));

#endif
