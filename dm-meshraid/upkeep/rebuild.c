// SPDX-License-Identifier: GPL-2.0-only
/*
 * A recovering member is right below its cursor and unused above it. The cursor
 * moves only under the stripe locks of what it passes, or over regions that have
 * not changed. The members furthest behind are filled together, and others join
 * them as they catch up.
 *
 * One window is read while the one before is written. A window that meets an error
 * or a mark, or whose parity is suspect, is done by bands. They find other lines or
 * mark the loss.
 */
#include <linux/delay.h>

#include "upkeep/rebuild.h"
#include "upkeep/reclaim.h"

#define HOLD_WAIT_MS	20

struct mr_rebuild {
	const struct mr_spec *spec;
	struct mr_members *members;
	struct mr_changed *changed;
	struct mr_marks *marks;
	struct mr_health *health;
	const struct mr_super *super;

	u64 filled[MR_MAX_MEMBERS];
	struct mr_window *reading, *writing;
	bool is_writing;
	struct mr_span span;
	struct mr_decoder *decoder;
	struct mr_request request;
	struct mr_plan plan;
	struct mr_band_orders orders;
	struct mr_bands bands;
	unsigned int faults;
};

u64 mr_rebuild_position(struct mr_rebuild *rebuild)
{
	struct mr_set faulty, recovering;
	u64 position = rebuild->spec->data_sectors;
	unsigned int i;

	mr_members_snapshot(rebuild->members, &faulty, &recovering);
	mr_set_for_each(i, &recovering)
		position = min_t(u64, position, atomic64_read(&rebuild->members->member[i].cursor));
	return position;
}

/* Choose the targets, and the range [@start, @end) that all of them need. */
static void choose_run(struct mr_rebuild *rebuild, u64 *start, u64 *end)
{
	struct mr_set *targets = &rebuild->orders.targets, faulty, recovering;
	unsigned int i;

	*start = rebuild->spec->data_sectors;
	*end = rebuild->spec->data_sectors;
	mr_set_clear(targets);
	rebuild->faults = mr_members_snapshot(rebuild->members, &faulty, &recovering);
	mr_set_for_each(i, &recovering) {
		struct mr_member *member = &rebuild->members->member[i];
		u64 needed = mr_changed_skip(rebuild->changed, member, rebuild->filled[i]);
		u64 cursor = atomic64_read(&member->cursor);

		if (cursor < *start) {
			*end = *start;
			*start = cursor;
			mr_set_clear(targets);
		}
		if (cursor == *start)
			mr_set_add(targets, i);
		*end = min(*end, cursor == *start ? needed : cursor);
	}
}

static bool undisturbed(struct mr_rebuild *rebuild)
{
	return READ_ONCE(rebuild->members->faults) == rebuild->faults;
}

static void move_cursors(struct mr_rebuild *rebuild, u64 offset)
{
	unsigned int i;

	mr_set_for_each(i, &rebuild->orders.targets)
		atomic64_set_release(&rebuild->members->member[i].cursor, offset);
	mr_span_release(&rebuild->span, offset);
}

static bool run_bands(struct mr_rebuild *rebuild, u64 offset, u32 sectors)
{
	const struct mr_set none = {};

	mr_bands_begin(&rebuild->bands, &none);
	mr_bands_add(&rebuild->bands, offset, sectors, &rebuild->orders);
	if (!mr_bands_wait(&rebuild->bands))
		return false;
	move_cursors(rebuild, offset + sectors);
	return true;
}

/* Returns false if the cursors could not pass the window. */
static bool finish_write(struct mr_rebuild *rebuild)
{
	struct mr_window *window = rebuild->writing;
	bool written;

	if (!rebuild->is_writing)
		return true;
	rebuild->is_writing = false;
	written = mr_group_wait(&window->group);
	mr_window_close(window);
	if (!written)
		return run_bands(rebuild, window->offset, window->sectors);
	move_cursors(rebuild, window->offset + window->sectors);
	return true;
}

static bool start_write(struct mr_rebuild *rebuild)
{
	struct mr_window *window = rebuild->reading;

	for (unsigned int i = 0; i < mr_window_pieces(window); i++)
		mr_plan_decode(&rebuild->plan, &rebuild->request, rebuild->decoder,
			       window->piece[i], mr_piece_sectors(window, i) * MR_SECTOR);
	mr_group_begin(&window->group);
	window->group.lenient = true;
	mr_window_io(window, REQ_OP_WRITE, &rebuild->orders.targets, 0, window->sectors);

	if (!finish_write(rebuild)) {
		mr_group_wait(&window->group);
		mr_window_close(window);
		return false;
	}
	swap(rebuild->reading, rebuild->writing);
	rebuild->is_writing = true;
	return true;
}

static bool rebuild_by_bands(struct mr_rebuild *rebuild, u64 offset, u32 sectors)
{
	return finish_write(rebuild) && run_bands(rebuild, offset, sectors);
}

static bool reclaim(struct mr_rebuild *rebuild, const struct mr_set *doubt, u64 offset, u32 sectors)
{
	unsigned int i;

	mr_set_for_each(i, &rebuild->orders.targets)
		if (mr_set_has(doubt, i) && offset < rebuild->filled[i] &&
		    !mr_reclaim(rebuild->reading, rebuild->marks, i, offset,
				min_t(u64, sectors, rebuild->filled[i] - offset)))
			return false;
	return true;
}

static bool rebuild_window(struct mr_rebuild *rebuild, u64 offset, u32 sectors)
{
	struct mr_window *window = rebuild->reading;
	struct mr_marked marked;

	mr_span_extend(&rebuild->span, offset, sectors);
	/* While this waited for the locks, a write may have left out a member that has failed. */
	if (!undisturbed(rebuild))
		return false;
	mr_marks_find(rebuild->marks, offset, sectors, &marked);
	if (!reclaim(rebuild, &marked.kind[MR_MARK_DOUBT], offset, sectors))
		return false;
	if (!mr_set_empty(&marked.kind[MR_MARK_UNKNOWN]) ||
	    !mr_set_empty(&marked.kind[MR_MARK_UNREADABLE]) ||
	    offset < READ_ONCE(rebuild->super->recheck))
		return rebuild_by_bands(rebuild, offset, sectors);

	mr_window_open(window, offset, sectors, &rebuild->plan.buffers);
	mr_window_io(window, REQ_OP_READ, &rebuild->plan.read, 0, sectors);
	if (mr_group_wait(&window->group))
		return start_write(rebuild);
	mr_window_close(window);
	/* A member that is gone for now is no reason to mark anything lost. */
	return mr_health_answering(rebuild->health, &window->group.failed) &&
	       rebuild_by_bands(rebuild, offset, sectors);
}

bool mr_rebuild_step(struct mr_rebuild *rebuild, bool (*moved)(void *context, u32 sectors),
		     void *context)
{
	unsigned int cells;
	u64 offset, end;
	u32 sectors;
	bool good;

	choose_run(rebuild, &offset, &end);
	if (offset >= end) {
		/* A write holds the next region, and has yet to decide whether to change it. */
		if (offset < rebuild->spec->data_sectors)
			msleep(HOLD_WAIT_MS);
		return true;
	}

	mr_members_absent(rebuild->members, offset, &rebuild->request.absent);
	rebuild->request.unusable = rebuild->request.absent;
	rebuild->request.want = rebuild->orders.targets;
	mr_plan_make(&rebuild->plan, &rebuild->request, rebuild->decoder);
	if (!mr_set_empty(&rebuild->plan.unknown))
		return false;
	cells = mr_set_count(&rebuild->plan.buffers);

	do {
		sectors = mr_window_width(rebuild->reading, offset, end, 2 * cells);
		good = rebuild_window(rebuild, offset, sectors);
		offset += sectors;
	} while (good && moved(context, sectors) && offset < end);

	good &= finish_write(rebuild);
	mr_span_release(&rebuild->span, U64_MAX);
	return good || !undisturbed(rebuild);
}

/* A member is either in or out for a whole band, so a cursor lies between bands. */
void mr_rebuild_reset(struct mr_rebuild *rebuild, const struct mr_super *super)
{
	const u32 widest = min(MR_BAND_SECTORS, rebuild->spec->geo.chunk);

	for (unsigned int i = 0; i < rebuild->spec->geo.members; i++) {
		const struct mr_entry *entry = &super->entry[i];

		rebuild->filled[i] = round_down(entry->filled, widest);
		atomic64_set(&rebuild->members->member[i].cursor,
			     round_down(entry->progress, widest));
	}
}

struct mr_rebuild *mr_rebuild_create(const struct mr_window_parts *parts,
				     struct mr_changed *changed, struct mr_marks *marks,
				     struct mr_health *health, const struct mr_super *super)
{
	struct mr_rebuild *rebuild = mr_alloc(sizeof(*rebuild));

	if (!rebuild)
		return NULL;
	rebuild->spec = parts->spec;
	rebuild->members = parts->members;
	rebuild->changed = changed;
	rebuild->marks = marks;
	rebuild->health = health;
	rebuild->super = super;
	rebuild->span.parts = parts;
	rebuild->bands.parts = parts;
	rebuild->reading = mr_window_create(parts);
	rebuild->writing = mr_window_create(parts);
	rebuild->decoder = mr_decoder_create(&rebuild->spec->geo);
	if (!rebuild->reading || !rebuild->writing || !rebuild->decoder) {
		mr_rebuild_destroy(rebuild);
		return NULL;
	}
	return rebuild;
}

void mr_rebuild_destroy(struct mr_rebuild *rebuild)
{
	if (!rebuild)
		return;
	mr_free(rebuild->reading);
	mr_free(rebuild->writing);
	mr_free(rebuild->decoder);
	mr_free(rebuild);
}
