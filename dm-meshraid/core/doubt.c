// SPDX-License-Identifier: GPL-2.0-only
/*
 * A crash may leave a stale region's parity out of step with its data in any write unit.
 * A member that leaves then gets marks of doubt over all such regions, and the resync
 * takes them off, or puts holes under them, unit by unit. So a missing cell without a
 * mark lies in a unit that is known to be whole.
 */
#include "address.h"
#include "doubt.h"
#include "locate.h"

#define MOST_NEW_MARKS	(MESHR_MAX_MARKS / 8)

bool meshr_map_has_intent(const struct meshr_map *map)
{
	return !meshr_is_zero(map->intent, sizeof(map->intent));
}

static bool has_bit(const u8 *bitmap, u64 n)
{
	return bitmap[n / 8] >> (n % 8) & 1;
}

bool meshr_map_intent_at(const struct meshr_map *map, const struct meshr_super *super, u64 offset)
{
	return has_bit(map->intent, offset >> super->fixed.intent_shift);
}

struct runs {
	const u8 *stale;
	u64 first, end;		/* regions */
	u64 gap;		/* runs that are no further apart than this count as one */
};

/* The next run from region @start on. Returns its end, or 0. */
static u64 next_run(const struct runs *runs, u64 *start)
{
	u64 end;

	while (*start < runs->end && !has_bit(runs->stale, *start))
		++*start;
	if (*start >= runs->end)
		return 0;
	end = *start + 1;
	for (u64 n = end; n < runs->end && n <= end + runs->gap; n++)
		if (has_bit(runs->stale, n))
			end = n + 1;
	return end;
}

static unsigned int count_runs(const struct runs *runs)
{
	unsigned int count = 0;

	for (u64 start = runs->first; (start = next_run(runs, &start));)
		count++;
	return count;
}

void meshr_lost_doubt(struct meshr_lost *lost, const struct meshr_super *super, const u8 *stale,
		      u64 from, const struct meshr_set *members)
{
	const u64 limit = meshr_data_sectors(&super->fixed, super->volume_sectors);
	const unsigned int shift = super->fixed.intent_shift, count = meshr_set_count(members);
	struct runs runs = { stale, from >> shift, ((limit - 1) >> shift) + 1, 0 };
	unsigned int member;

	if (from >= limit)
		return;
	while (lost->holes && count_runs(&runs) * count > meshr_max(MOST_NEW_MARKS, count))
		runs.gap = 2 * runs.gap + 1;
	for (u64 start = runs.first, end; (end = next_run(&runs, &start)); start = end)
		meshr_set_for_each(member, members)
			meshr_lost_add(lost, member, MESHR_MARK_DOUBT,
				       meshr_max(from, start << shift),
				       meshr_min(end << shift, limit));
}

bool meshr_stays_checkable(const struct meshr_geometry *geo, const struct meshr_set *out,
			   const struct meshr_set *more)
{
	struct meshr_set all = *out, before, after;
	unsigned int member;

	meshr_set_or(&all, more);
	meshr_uncheckable(geo, out, &before);
	meshr_uncheckable(geo, &all, &after);
	meshr_set_subtract(&after, &before);
	meshr_set_for_each(member, &after)
		if (!meshr_only_parity(geo, member))
			return false;
	return true;
}

void meshr_weigh_doubt(const struct meshr_geometry *geo, enum meshr_suspicion suspicion, bool agree,
		       const struct meshr_set *unusable, const struct meshr_set *accounted,
		       struct meshr_set *distrust, struct meshr_set *literal)
{
	meshr_set_clear(distrust);
	meshr_set_clear(literal);
	if (suspicion != MESHR_TRUSTED && !agree) {
		*distrust = *unusable;
	} else if (suspicion == MESHR_STALE_PARITY) {
		meshr_uncheckable(geo, unusable, distrust);
		*literal = *distrust;
		meshr_set_and(literal, accounted);
		meshr_set_subtract(distrust, accounted);
	}
}
