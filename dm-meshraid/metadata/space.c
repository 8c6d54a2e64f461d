// SPDX-License-Identifier: GPL-2.0-only
/*
 * A second bit for each grain would double the map's memory. So the grains on their way
 * are kept as ranges, which may cover too much. That only makes more grains wait: a grain
 * in a range is never taken for unused unless its bit says so.
 */
#include <linux/llist.h>

#include "core/ranges.h"
#include "metadata/space.h"

#define PARTS	4096

struct meshr_space {
	struct meshr_used *used;

	/* The map's lock guards the rest. */
	struct meshr_ranges discarded;
	struct meshr_ranges taken;	/* by release.c */
	bool vacant;			/* what it has taken is */
	struct meshr_ranges untrimmed;
	struct meshr_range trimming;
	struct llist_head waiting;	/* for that to end */
	struct part {
		u32 grain;
		u64 from, to;
	} part[PARTS];
};

/* The ranges that count as taken, in turn. */
static const struct meshr_ranges *ranges_of(const struct meshr_space *space, enum meshr_taken kind,
					    unsigned int turn)
{
	if (kind == MESHR_USED || turn > 1)
		return NULL;
	if (!turn)
		return &space->discarded;
	return kind == MESHR_NOT_FREE || !space->vacant ? &space->taken : NULL;
}

static u32 first_taken(struct meshr_space *space, enum meshr_taken kind, u32 from, u32 to)
{
	const struct meshr_opening *opening;
	const struct meshr_ranges *ranges;

	for (unsigned int turn = 0; (ranges = ranges_of(space, kind, turn)); turn++) {
		const struct meshr_range *range = meshr_ranges_from(ranges, from);

		if (range)
			to = clamp(range->start, from, to);
	}
	to = meshr_used_find(space->used, from, to, true);
	if (kind != MESHR_USED && to > from)
		list_for_each_entry(opening, &space->used->openings, link)
			if (opening->grain >= from)
				to = min(to, opening->grain);
	return to;
}

static u32 first_not_taken(struct meshr_space *space, enum meshr_taken kind, u32 from, u32 to)
{
	const struct meshr_opening *opening;
	const struct meshr_ranges *ranges;

	for (;;) {
		u32 next;

		from = meshr_used_find(space->used, from, to, false);
		if (from >= to || first_taken(space, kind, from, from + 1) > from)
			return from;
		next = from + 1;
		for (unsigned int turn = 0; (ranges = ranges_of(space, kind, turn)); turn++) {
			const struct meshr_range *range = meshr_ranges_from(ranges, from);

			if (range && range->start <= from)
				next = max(next, range->end);
		}
		/* A sequential writer has many, and one walk passes them all. */
		list_for_each_entry(opening, &space->used->openings, link)
			next += opening->grain == next;
		from = next;
	}
}

/* Ask one of those two about member offsets. */
static u64 find(struct meshr_space *space,
		u32 (*first)(struct meshr_space *space, enum meshr_taken kind, u32 from, u32 to),
		enum meshr_taken kind, u64 start, u64 end)
{
	const struct meshr_used_layout *layout = &space->used->layout;
	u64 grain;

	lockdep_assert_held(&space->used->lock);
	if (start >= end)
		return end;
	grain = first(space, kind, start >> layout->shift, meshr_grains(layout, end));
	return clamp(grain << layout->shift, start, end);
}

u64 meshr_space_skip(struct meshr_space *space, enum meshr_taken kind, u64 start, u64 end)
{
	if (!meshr_used_exists(space->used))
		return start;
	spin_lock(&space->used->lock);
	start = find(space, first_taken, kind, start, end);
	spin_unlock(&space->used->lock);
	return start;
}

u64 meshr_space_run(struct meshr_space *space, enum meshr_taken kind, u64 start, u64 end)
{
	if (!meshr_used_exists(space->used))
		return end;
	spin_lock(&space->used->lock);
	end = find(space, first_not_taken, kind, start, end);
	spin_unlock(&space->used->lock);
	return end;
}

bool meshr_space_move_cursor(struct meshr_space *space, atomic64_t *cursor)
{
	const u64 from = atomic64_read(cursor);
	u64 to;

	if (!meshr_used_exists(space->used))
		return false;
	spin_lock(&space->used->lock);
	to = find(space, first_taken, MESHR_NOT_VACANT, from, space->used->spec->data_sectors);
	atomic64_set_release(cursor, to);
	spin_unlock(&space->used->lock);
	return to > from;
}

/* What was unused already is trimmed all the same: the members may never have heard of it. */
static void discard(struct meshr_space *space, u32 from, u32 to)
{
	const bool changed = meshr_used_set(space->used, from, to, false);

	meshr_ranges_add(changed ? &space->discarded : &space->untrimmed, from, to);
}

void meshr_space_discard(struct meshr_space *space, u32 from, u32 to)
{
	spin_lock(&space->used->lock);
	discard(space, from, to);
	spin_unlock(&space->used->lock);
}

void meshr_space_drop(struct meshr_space *space, u32 from, u32 to)
{
	spin_lock(&space->used->lock);
	meshr_used_set(space->used, from, to, false);
	spin_unlock(&space->used->lock);
}

void meshr_space_trim_later(struct meshr_space *space)
{
	const struct meshr_used *used = space->used;

	spin_lock(&space->used->lock);
	meshr_ranges_add(&space->untrimmed, 0, meshr_grains(&used->layout, used->spec->data_sectors));
	spin_unlock(&space->used->lock);
}

void meshr_space_discard_part(struct meshr_space *space, u32 grain, u64 from, u64 to, u64 size)
{
	struct part *part = &space->part[grain % PARTS];

	spin_lock(&space->used->lock);
	if (part->grain == grain && part->from <= to && from <= part->to) {
		from = min(from, part->from);
		to = max(to, part->to);
	}
	*part = (struct part){ grain, from, to };
	if (to - from == size) {
		discard(space, grain, grain + 1);
		*part = (struct part){};
	}
	spin_unlock(&space->used->lock);
}

void meshr_space_written(struct meshr_space *space, u32 grain)
{
	lockdep_assert_held(&space->used->lock);
	if (space->part[grain % PARTS].grain == grain)
		space->part[grain % PARTS] = (struct part){};
}

void meshr_space_spoilt(struct meshr_space *space, u32 grain)
{
	lockdep_assert_held(&space->used->lock);
	meshr_ranges_add(&space->discarded, grain, grain + 1);
}

static bool has(const struct meshr_ranges *ranges, u32 grain)
{
	const struct meshr_range *range = meshr_ranges_from(ranges, grain);

	return range && range->start <= grain;
}

bool meshr_space_is_free(struct meshr_space *space, u32 grain)
{
	lockdep_assert_held(&space->used->lock);
	return !has(&space->discarded, grain) && !has(&space->taken, grain);
}

bool meshr_space_await_trim(struct meshr_space *space, u32 grain, struct meshr_task *task)
{
	lockdep_assert_held(&space->used->lock);
	if (grain < space->trimming.start || grain >= space->trimming.end)
		return false;
	llist_add(&task->node, &space->waiting);
	return true;
}

static void count_step(struct meshr_used *used)
{
	WRITE_ONCE(used->release_steps, used->release_steps + 1);
}

bool meshr_space_take(struct meshr_space *space)
{
	bool any;

	spin_lock(&space->used->lock);
	meshr_ranges_move(&space->taken, &space->discarded);
	space->vacant = false;
	any = space->taken.count;
	if (any)
		count_step(space->used);
	spin_unlock(&space->used->lock);
	return any;
}

void meshr_space_vacate(struct meshr_space *space)
{
	spin_lock(&space->used->lock);
	space->vacant = true;
	spin_unlock(&space->used->lock);
}

void meshr_space_free(struct meshr_space *space)
{
	spin_lock(&space->used->lock);
	meshr_ranges_move(&space->untrimmed, &space->taken);
	count_step(space->used);
	spin_unlock(&space->used->lock);
}

bool meshr_space_has_untrimmed(struct meshr_space *space)
{
	return READ_ONCE(space->untrimmed.count);
}

static u64 offset_of(const struct meshr_space *space, u32 grain)
{
	return min((u64)grain << space->used->layout.shift, space->used->spec->data_sectors);
}

bool meshr_space_next_untrimmed(struct meshr_space *space, u64 *start, u64 *end)
{
	const struct meshr_range *range;

	spin_lock(&space->used->lock);
	range = meshr_ranges_from(&space->untrimmed, meshr_grains(&space->used->layout, *start));
	if (range) {
		*start = max(*start, offset_of(space, range->start));
		*end = offset_of(space, range->end);
	}
	spin_unlock(&space->used->lock);
	return range;
}

void meshr_space_begin_trim(struct meshr_space *space, u32 most, u64 *start, u64 *end)
{
	const u32 grains = meshr_grains(&space->used->layout, most);
	struct meshr_range *run = &space->trimming;

	spin_lock(&space->used->lock);
	if (space->untrimmed.count) {
		*run = space->untrimmed.range[0];
		run->start = first_not_taken(space, MESHR_NOT_FREE, run->start, run->end);
		run->end = first_taken(space, MESHR_NOT_FREE, run->start,
				       min(run->end, run->start + grains));
		meshr_ranges_cut(&space->untrimmed, run->end);
	}
	*start = offset_of(space, run->start);
	*end = offset_of(space, run->end);
	spin_unlock(&space->used->lock);
}

void meshr_space_end_trim(struct meshr_space *space)
{
	struct meshr_task *task, *next;
	struct llist_node *waiting;

	spin_lock(&space->used->lock);
	space->trimming = (struct meshr_range){};
	waiting = llist_del_all(&space->waiting);
	spin_unlock(&space->used->lock);

	llist_for_each_entry_safe(task, next, waiting, node)
		meshr_task_queue(task);
}

void meshr_space_drop_untrimmed(struct meshr_space *space)
{
	spin_lock(&space->used->lock);
	space->untrimmed.count = 0;
	spin_unlock(&space->used->lock);
}

void meshr_space_reset(struct meshr_space *space)
{
	space->discarded.count = 0;
	space->taken.count = 0;
	space->untrimmed.count = 0;
	memset(space->part, 0, sizeof(space->part));
}

struct meshr_space *meshr_space_create(struct meshr_used *used)
{
	struct meshr_space *space = meshr_alloc(sizeof(*space));

	if (space)
		space->used = used;
	return space;
}
