// SPDX-License-Identifier: GPL-2.0-only
#include "ranges.h"

static unsigned int index_from(const struct meshr_ranges *ranges, u32 n)
{
	unsigned int low = 0, high = ranges->count;

	while (low < high) {
		const unsigned int middle = (low + high) / 2;

		if (ranges->range[middle].end <= n)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* The ranges from index @from on come to lie at index @to. */
static void shift(struct meshr_ranges *ranges, unsigned int to, unsigned int from)
{
	memmove(ranges->range + to, ranges->range + from,
		(ranges->count - from) * sizeof(ranges->range[0]));
	ranges->count += to - from;
}

static void close_smallest_gap(struct meshr_ranges *ranges)
{
	struct meshr_range *range = ranges->range;
	unsigned int best = 1;

	for (unsigned int i = 2; i < ranges->count; i++)
		if (range[i].start - range[i - 1].end < range[best].start - range[best - 1].end)
			best = i;
	range[best - 1].end = range[best].end;
	shift(ranges, best, best + 1);
}

void meshr_ranges_add(struct meshr_ranges *ranges, u32 start, u32 end)
{
	const unsigned int first = start ? index_from(ranges, start - 1) : 0;
	unsigned int next = first;

	for (; next < ranges->count && ranges->range[next].start <= end; next++) {
		start = meshr_min(start, ranges->range[next].start);
		end = meshr_max(end, ranges->range[next].end);
	}
	shift(ranges, first + 1, next);
	ranges->range[first] = (struct meshr_range){ start, end };
	if (ranges->count > MESHR_MAX_RANGES)
		close_smallest_gap(ranges);
}

void meshr_ranges_move(struct meshr_ranges *to, struct meshr_ranges *from)
{
	for (unsigned int i = 0; i < from->count; i++)
		meshr_ranges_add(to, from->range[i].start, from->range[i].end);
	from->count = 0;
}

void meshr_ranges_cut(struct meshr_ranges *ranges, u32 end)
{
	shift(ranges, 0, index_from(ranges, end));
	if (ranges->count)
		ranges->range[0].start = meshr_max(ranges->range[0].start, end);
}

const struct meshr_range *meshr_ranges_from(const struct meshr_ranges *ranges, u32 n)
{
	const unsigned int index = index_from(ranges, n);

	return index < ranges->count ? &ranges->range[index] : NULL;
}
