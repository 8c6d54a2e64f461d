// SPDX-License-Identifier: GPL-2.0-only
/*
 * A unit whose lines disagree without the batch may hold a part of it, or an older lie.
 * If one of the batch's own cells is to blame, it does not matter which: a read will
 * correct that cell. Otherwise the unit is torn if its lines are seen to agree with the batch.
 */
#include "correct.h"
#include "locate.h"
#include "tear.h"

struct unit {
	struct meshr_tear_search *search;
	const struct meshr_layout_info *fixed;
	u64 offset;
	struct meshr_set lost;
	void *cells[];
};

static void read_cell(struct unit *unit, unsigned int member, u64 sector)
{
	const struct meshr_reader *reader = unit->search->source->reader;

	if (!meshr_set_has(&unit->lost, member) &&
	    reader->read(reader->context, member, sector, unit->fixed->unit, unit->cells[member]))
		meshr_set_add(&unit->lost, member);
}

static void read_without_batch(struct unit *unit)
{
	const struct meshr_tear_search *search = unit->search;

	unit->lost = search->out;
	meshr_lost_find(search->lost, MESHR_MARK_UNKNOWN, unit->offset,
			unit->offset + unit->fixed->unit, &unit->lost);
	for (unsigned int member = 0; member < search->source->super->members; member++) {
		u32 sectors = unit->fixed->unit;

		read_cell(unit, member, meshr_replay_find(&search->earlier, unit->fixed, member,
							  unit->offset, &sectors));
	}
}

static bool is_harmless(struct unit *unit, const struct meshr_logged *logged, size_t count)
{
	const struct meshr_tear_search *search = unit->search;
	struct meshr_set writers = search->short_of_it;
	struct meshr_blame blame = {};

	read_without_batch(unit);
	meshr_solve(search->decoder, &unit->lost);
	for (u32 at = 0; at < unit->fixed->unit; at++)
		meshr_correct(search->decoder, unit->cells, at * MESHR_SECTOR,
			      search->source->content, &blame);
	while (count--)
		meshr_set_add(&writers, logged[count].member);
	return meshr_set_empty(&blame.suspects) ||
	       (meshr_set_count(&blame.suspects) == 1 && meshr_set_meets(&blame.wrong, &writers));
}

static bool agrees_with_batch(struct unit *unit, const struct meshr_logged *logged, size_t count)
{
	const struct meshr_tear_search *search = unit->search;

	read_without_batch(unit);
	meshr_set_or(&unit->lost, &search->short_of_it);
	for (; count--; logged++)
		if (logged->at < MESHR_IN_PLACE)
			read_cell(unit, logged->member, unit->fixed->ring_offset + logged->at);
	if (meshr_tolerance(search->decoder, &unit->lost, NULL) < 1)
		return false;
	meshr_solve(search->decoder, &unit->lost);
	return meshr_cross_check(search->decoder, unit->cells, 0, unit->fixed->unit * MESHR_SECTOR,
				 search->source->content);
}

static int by_offset(const void *left, const void *right)
{
	const struct meshr_logged *a = left, *b = right;

	return a->offset < b->offset ? -1 : a->offset > b->offset;
}

static bool any_is_torn(struct unit *unit)
{
	struct meshr_replay *last = &unit->search->last;
	const struct meshr_logged *end = last->logged + last->count, *next;

	meshr_replay_sort(&unit->search->earlier);
	meshr_sort(last->logged, last->count, sizeof(*last->logged), by_offset);
	for (const struct meshr_logged *first = last->logged; first < end; first = next) {
		unit->offset = first->offset;
		for (next = first; next < end && next->offset == unit->offset;)
			next++;
		if (!is_harmless(unit, first, next - first) &&
		    agrees_with_batch(unit, first, next - first))
			return true;
	}
	return false;
}

int meshr_find_tear(struct meshr_tear_search *search)
{
	const struct meshr_super *super = search->source->super;
	const size_t bytes = super->fixed.unit * MESHR_SECTOR;
	struct unit *unit = meshr_alloc(sizeof(*unit) + super->members * sizeof(unit->cells[0]));
	u8 *content = meshr_alloc(super->members * bytes);
	int r = -ENOMEM;

	if (unit && content) {
		unit->search = search;
		unit->fixed = &super->fixed;
		for (unsigned int member = 0; member < super->members; member++)
			unit->cells[member] = content + member * bytes;
		r = any_is_torn(unit);
	}
	meshr_free(content);
	meshr_free(unit);
	return r;
}
