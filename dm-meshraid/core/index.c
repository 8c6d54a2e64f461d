// SPDX-License-Identifier: GPL-2.0-only
#include "index.h"

static int compare_place(const struct meshr_logged *a, const struct meshr_logged *b)
{
	if (a->member != b->member)
		return a->member < b->member ? -1 : 1;
	return a->offset < b->offset ? -1 : a->offset > b->offset;
}

static int newest_first(const void *left, const void *right)
{
	const struct meshr_logged *a = left, *b = right;
	int order = compare_place(a, b);

	return order ? order : a->sequence > b->sequence ? -1 : a->sequence < b->sequence;
}

void meshr_replay_sort(struct meshr_replay *replay)
{
	struct meshr_logged *logged = replay->logged;
	size_t kept = 0;

	meshr_sort(logged, replay->count, sizeof(*logged), newest_first);
	for (size_t i = 0; i < replay->count; i++)
		if (!kept || compare_place(&logged[kept - 1], &logged[i]))
			logged[kept++] = logged[i];
	replay->count = kept;
}

void meshr_replay_free(struct meshr_replay *replay)
{
	meshr_free(replay->logged);
	replay->logged = NULL;
	replay->count = 0;
}

u64 meshr_replay_find(const struct meshr_replay *replay, const struct meshr_layout_info *fixed,
		      unsigned int member, u64 offset, u32 *sectors)
{
	const struct meshr_logged key = { .offset = offset, .member = member };
	const struct meshr_logged *first, *next;
	size_t low = 0, high = replay->count;
	u32 run = 0;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (compare_place(&replay->logged[middle], &key) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	if (low == replay->count || replay->logged[low].member != member)
		return fixed->data_offset + offset;

	first = &replay->logged[low];
	if (first->offset != offset) {
		*sectors = meshr_min(*sectors, first->offset - offset);
		return fixed->data_offset + offset;
	}
	if (first->at >= MESHR_IN_PLACE) {
		*sectors = fixed->unit;
		return fixed->data_offset + offset;
	}
	for (next = first; next < replay->logged + replay->count && run < *sectors; next++) {
		if (next->member != member || next->offset != offset + run ||
		    next->at != first->at + run)
			break;
		run += fixed->unit;
	}
	*sectors = run;
	return fixed->ring_offset + first->at;
}
