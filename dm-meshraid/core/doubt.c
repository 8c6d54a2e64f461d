// SPDX-License-Identifier: GPL-2.0-only
/*
 * A crash may leave a stale region's parity out of step with its data in any write unit.
 * A member that leaves then gets marks of doubt over all such regions, and the resync
 * takes them off, or puts holes under them, unit by unit. So a missing cell without a
 * mark lies in a unit that is known to be whole.
 */
#include "doubt.h"
#include "locate.h"

#define MOST_NEW_MARKS	(MR_MAX_MARKS / 8)

bool mr_map_has_intent(const struct mr_map *map)
{
	return !mr_is_zero(map->intent, sizeof(map->intent));
}

static bool has_bit(const u8 *bitmap, u64 n)
{
	return bitmap[n / 8] >> (n % 8) & 1;
}

bool mr_map_intent_at(const struct mr_map *map, const struct mr_super *super, u64 offset)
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

void mr_lost_doubt(struct mr_lost *lost, const struct mr_super *super, const u8 *stale, u64 from,
		   const struct mr_set *members)
{
	const u64 limit = mr_data_sectors(&super->fixed, super->volume_sectors);
	const unsigned int shift = super->fixed.intent_shift, count = mr_set_count(members);
	struct runs runs = { stale, from >> shift, ((limit - 1) >> shift) + 1, 0 };
	unsigned int member;

	if (from >= limit)
		return;
	while (lost->holes && count_runs(&runs) * count > mr_max(MOST_NEW_MARKS, count))
		runs.gap = 2 * runs.gap + 1;
	for (u64 start = runs.first, end; (end = next_run(&runs, &start)); start = end)
		mr_set_for_each(member, members)
			mr_lost_add(lost, member, MR_MARK_DOUBT, mr_max(from, start << shift),
				    mr_min(end << shift, limit));
}

bool mr_stays_checkable(const struct mr_geometry *geo, const struct mr_set *out,
			const struct mr_set *more)
{
	struct mr_set all = *out, before, after;
	unsigned int member;
	u64 sector;

	mr_set_or(&all, more);
	mr_uncheckable(geo, out, &before);
	mr_uncheckable(geo, &all, &after);
	mr_set_subtract(&after, &before);
	mr_set_for_each(member, &after)
		if (geo->layout != MR_RAID4 || mr_volume_sector(geo, member, 0, &sector))
			return false;
	return true;
}

void mr_weigh_doubt(const struct mr_geometry *geo, enum mr_suspicion suspicion, bool agree,
		    const struct mr_set *unusable, const struct mr_set *accounted,
		    struct mr_set *distrust, struct mr_set *literal)
{
	mr_set_clear(distrust);
	mr_set_clear(literal);
	if (suspicion != MR_TRUSTED && !agree) {
		*distrust = *unusable;
	} else if (suspicion == MR_STALE_PARITY) {
		mr_uncheckable(geo, unusable, distrust);
		*literal = *distrust;
		mr_set_and(literal, accounted);
		mr_set_subtract(distrust, accounted);
	}
}
