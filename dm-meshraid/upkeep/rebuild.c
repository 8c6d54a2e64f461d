// SPDX-License-Identifier: GPL-2.0-only
/*
 * A recovering member is right below its cursor and unused above it. The cursor
 * moves only under the stripe locks of what it passes, or over regions that have
 * not changed and grains that are vacant. The members furthest behind are filled
 * together, and others join them as they catch up.
 *
 * Three windows are under way, so that no disk waits for a decode: two are read while the
 * one before is written. A window that meets an error or a mark, or whose parity is
 * suspect, is done by bands. They find other lines or mark the loss. Under "verify on" a
 * window reads a second line too, and is done by bands if the two disagree.
 */
#include <linux/delay.h>

#include "core/cover.h"
#include "upkeep/rebuild.h"
#include "upkeep/reclaim.h"

#define HOLD_WAIT_MS	20
#define WINDOWS		3

struct meshr_rebuild {
	const struct meshr_spec *spec;
	struct meshr_members *members;
	struct meshr_changed *changed;
	struct meshr_space *space;
	struct meshr_marks *marks;
	struct meshr_gate *gate;
	struct meshr_health *health;
	const struct meshr_super *super;

	u64 filled[MESHR_MAX_MEMBERS];
	struct meshr_window *next, *reading, *writing;
	bool is_reading, is_writing;
	struct meshr_span span;
	struct meshr_decoder *decoder;
	struct meshr_request request;
	struct meshr_plan plan;
	struct meshr_cover cover;
	void *scratch;			/* as large as a piece */
	struct meshr_band_orders orders;
	struct meshr_bands bands;
	unsigned int faults;
};

u64 meshr_rebuild_position(struct meshr_rebuild *rebuild)
{
	struct meshr_set faulty, recovering;
	u64 position = rebuild->spec->data_sectors;
	unsigned int i;

	meshr_members_snapshot(rebuild->members, &faulty, &recovering);
	meshr_set_for_each(i, &recovering)
		position = min_t(u64, position, atomic64_read(&rebuild->members->member[i].cursor));
	return position;
}

u64 meshr_rebuild_work(struct meshr_rebuild *rebuild, struct meshr_used *used, u64 offset)
{
	u64 filled = rebuild->spec->data_sectors, sectors;
	struct meshr_set faulty, recovering;
	unsigned int i;

	meshr_members_snapshot(rebuild->members, &faulty, &recovering);
	meshr_set_for_each(i, &recovering)
		filled = min(filled, rebuild->filled[i]);
	sectors = meshr_used_sectors(used, max(offset, filled), rebuild->spec->data_sectors);
	for (u64 end; meshr_changed_next(rebuild->changed, filled, &offset, &end); offset = end)
		sectors += meshr_used_sectors(used, offset, end);
	return sectors;
}

/* Move a cursor over what its member does not need. Returns the end of the run that follows. */
static u64 skip(struct meshr_rebuild *rebuild, struct meshr_member *member)
{
	const struct meshr_spec *spec = rebuild->spec;
	const u64 real = meshr_set_has(&spec->geo.added, member->index) ? meshr_moved(&spec->geo) :
									   U64_MAX;
	u64 end;

	do {
		end = meshr_changed_skip(rebuild->changed, member, rebuild->filled[member->index]);
		cond_resched();
	} while (meshr_space_move_cursor(rebuild->space, &member->cursor));

	/* Void cells need nothing. */
	if (atomic64_read(&member->cursor) >= real)
		atomic64_set_release(&member->cursor, spec->data_sectors);
	return meshr_space_run(rebuild->space, MESHR_NOT_VACANT, atomic64_read(&member->cursor),
			       min(end, real));
}

/* Choose the targets, and the range [@start, @end) that all of them need. */
static void choose_run(struct meshr_rebuild *rebuild, u64 *start, u64 *end)
{
	struct meshr_set *targets = &rebuild->orders.targets, faulty, recovering;
	unsigned int i;

	*start = rebuild->spec->data_sectors;
	*end = rebuild->spec->data_sectors;
	meshr_set_clear(targets);
	rebuild->faults = meshr_members_snapshot(rebuild->members, &faulty, &recovering);
	meshr_set_for_each(i, &recovering) {
		struct meshr_member *member = &rebuild->members->member[i];
		u64 needed = skip(rebuild, member);
		u64 cursor = atomic64_read(&member->cursor);

		if (cursor < *start) {
			*end = *start;
			*start = cursor;
			meshr_set_clear(targets);
		}
		if (cursor == *start)
			meshr_set_add(targets, i);
		*end = min(*end, cursor == *start ? needed : cursor);
	}
}

static bool undisturbed(struct meshr_rebuild *rebuild)
{
	return READ_ONCE(rebuild->members->faults) == rebuild->faults;
}

static void move_cursors(struct meshr_rebuild *rebuild, u64 offset)
{
	unsigned int i;

	meshr_set_for_each(i, &rebuild->orders.targets)
		atomic64_set_release(&rebuild->members->member[i].cursor, offset);
	meshr_span_release(&rebuild->span, offset);
}

static bool run_bands(struct meshr_rebuild *rebuild, u64 offset, u32 sectors)
{
	const struct meshr_set none = {};

	meshr_bands_begin(&rebuild->bands, &none);
	meshr_bands_add(&rebuild->bands, offset, sectors, &rebuild->orders);
	if (!meshr_bands_wait(&rebuild->bands))
		return false;
	move_cursors(rebuild, offset + sectors);
	return true;
}

/* Returns false if the cursors could not pass the window. */
static bool finish_write(struct meshr_rebuild *rebuild)
{
	struct meshr_window *window = rebuild->writing;
	bool written;

	if (!rebuild->is_writing)
		return true;
	rebuild->is_writing = false;
	written = meshr_group_wait(&window->group);
	meshr_window_close(window);
	if (!written)
		return run_bands(rebuild, window->offset, window->sectors);
	move_cursors(rebuild, window->offset + window->sectors);
	return true;
}

/* For a window that the cursors cannot reach, since one before it has failed. */
static bool drop(struct meshr_window *window)
{
	meshr_group_wait(&window->group);
	meshr_window_close(window);
	return false;
}

static bool start_write(struct meshr_rebuild *rebuild)
{
	struct meshr_window *window = rebuild->reading;

	for (unsigned int i = 0; i < meshr_window_pieces(window); i++)
		meshr_plan_decode(&rebuild->plan, &rebuild->request, rebuild->decoder,
				  window->piece[i], meshr_piece_sectors(window, i) * MESHR_SECTOR);
	meshr_group_begin(&window->group);
	window->group.lenient = true;
	meshr_window_io(window, REQ_OP_WRITE, &rebuild->orders.targets, 0, window->sectors);

	if (!finish_write(rebuild))
		return drop(window);
	swap(rebuild->reading, rebuild->writing);
	rebuild->is_writing = true;
	return true;
}

static bool is_believed(struct meshr_rebuild *rebuild, struct meshr_window *window)
{
	if (!rebuild->spec->verify || !meshr_gate_synced(rebuild->gate, window->offset))
		return true;
	for (unsigned int i = 0; i < meshr_window_pieces(window); i++)
		if (!meshr_cover_agrees(&rebuild->cover, &rebuild->plan, rebuild->decoder,
					window->piece[i], meshr_piece_sectors(window, i) * MESHR_SECTOR,
					rebuild->scratch))
			return false;
	return true;
}

static bool finish_read(struct meshr_rebuild *rebuild)
{
	struct meshr_window *window = rebuild->reading;
	bool read;

	if (!rebuild->is_reading)
		return true;
	rebuild->is_reading = false;
	read = meshr_group_wait(&window->group);
	if (read && is_believed(rebuild, window))
		return start_write(rebuild);
	meshr_window_close(window);
	/* A member that is gone for now is no reason to mark anything lost. */
	return (read || meshr_health_answering(rebuild->health, &window->group.failed)) &&
	       finish_write(rebuild) && run_bands(rebuild, window->offset, window->sectors);
}

static bool start_read(struct meshr_rebuild *rebuild, u64 offset, u32 sectors)
{
	struct meshr_window *window = rebuild->next;

	meshr_window_open(window, offset, sectors, &rebuild->plan.buffers);
	meshr_window_io(window, REQ_OP_READ, &rebuild->plan.read, 0, sectors);

	if (!finish_read(rebuild))
		return drop(window);
	swap(rebuild->next, rebuild->reading);
	rebuild->is_reading = true;
	return true;
}

static bool finish_windows(struct meshr_rebuild *rebuild)
{
	const bool read = finish_read(rebuild);

	return finish_write(rebuild) && read;
}

static bool reclaim(struct meshr_rebuild *rebuild, const struct meshr_set *doubt, u64 offset,
		    u32 sectors)
{
	unsigned int i;

	meshr_set_for_each(i, &rebuild->orders.targets)
		if (meshr_set_has(doubt, i) && offset < rebuild->filled[i] &&
		    !meshr_reclaim(rebuild->next, rebuild->marks, i, offset,
				   min_t(u64, sectors, rebuild->filled[i] - offset)))
			return false;
	return true;
}

static bool rebuild_window(struct meshr_rebuild *rebuild, u64 offset, u32 sectors)
{
	struct meshr_marked marked;

	/* While this waited for the locks, a write may have left out a member that has failed. */
	if (!undisturbed(rebuild))
		return false;
	meshr_marks_find(rebuild->marks, offset, sectors, &marked);
	if (!reclaim(rebuild, &marked.kind[MESHR_MARK_DOUBT], offset, sectors))
		return false;
	/* Reclaiming writes, and a write may leave marks. */
	meshr_marks_find(rebuild->marks, offset, sectors, &marked);
	if (!meshr_set_empty(&marked.kind[MESHR_MARK_UNKNOWN]) ||
	    !meshr_set_empty(&marked.kind[MESHR_MARK_UNREADABLE]) ||
	    offset < READ_ONCE(rebuild->super->recheck))
		return finish_windows(rebuild) && run_bands(rebuild, offset, sectors);
	return start_read(rebuild, offset, sectors);
}

static bool catches_up(const struct meshr_rebuild *rebuild, u64 offset)
{
	unsigned int i;

	meshr_set_for_each(i, &rebuild->orders.targets)
		if (offset < rebuild->filled[i])
			return true;
	return false;
}

bool meshr_rebuild_step(struct meshr_rebuild *rebuild, bool (*moved)(void *context, u32 sectors),
			void *context)
{
	unsigned int cells;
	u64 offset, end;
	bool good = true;
	u32 sectors;

	choose_run(rebuild, &offset, &end);
	if (offset >= end) {
		/* A write holds the next region, and has yet to decide whether to change it. */
		if (offset < rebuild->spec->data_sectors)
			msleep(HOLD_WAIT_MS);
		return true;
	}

	/* A crash may tear what is written here. It is done again only if its bit is durable. */
	if (catches_up(rebuild, offset) && !meshr_gate_sync_map(rebuild->gate))
		return false;

	meshr_members_absent(rebuild->members, offset, &rebuild->request.absent);
	rebuild->request.unusable = rebuild->request.absent;
	rebuild->request.want = rebuild->orders.targets;
	meshr_plan_make(&rebuild->plan, &rebuild->request, rebuild->decoder);
	if (!meshr_set_empty(&rebuild->plan.unknown))
		return false;
	if (rebuild->spec->verify &&
	    !meshr_cover_lines(&rebuild->cover, &rebuild->plan, rebuild->decoder, true))
		meshr_cover_all(&rebuild->cover, &rebuild->plan, rebuild->decoder);
	cells = meshr_set_count(&rebuild->plan.buffers);

	do {
		sectors = meshr_window_width(rebuild->next, offset, end, WINDOWS * cells);
		/* It may have been discarded since the run was chosen. */
		if (meshr_span_extend(&rebuild->span, MESHR_NOT_VACANT, offset, sectors) < sectors)
			break;
		good = rebuild_window(rebuild, offset, sectors);
		offset += sectors;
	} while (good && moved(context, sectors) && offset < end);

	good &= finish_windows(rebuild);
	meshr_span_release(&rebuild->span, U64_MAX);
	return good || !undisturbed(rebuild);
}

/* A member is either in or out for a whole band, so a cursor lies between bands. */
void meshr_rebuild_reset(struct meshr_rebuild *rebuild, const struct meshr_super *super)
{
	const u32 widest = meshr_band_width(rebuild->spec);

	for (unsigned int i = 0; i < rebuild->spec->geo.members; i++) {
		const struct meshr_entry *entry = &super->entry[i];

		rebuild->filled[i] = round_down(entry->filled, widest);
		atomic64_set(&rebuild->members->member[i].cursor,
			     round_down(entry->progress, widest));
	}
}

struct meshr_rebuild *meshr_rebuild_create(const struct meshr_window_parts *parts,
					   struct meshr_changed *changed, struct meshr_marks *marks,
					   struct meshr_gate *gate, struct meshr_health *health,
					   const struct meshr_super *super)
{
	struct meshr_rebuild *rebuild = meshr_alloc(sizeof(*rebuild));

	if (!rebuild)
		return NULL;
	rebuild->spec = parts->spec;
	rebuild->members = parts->members;
	rebuild->changed = changed;
	rebuild->space = parts->space;
	rebuild->marks = marks;
	rebuild->gate = gate;
	rebuild->health = health;
	rebuild->super = super;
	rebuild->span.parts = parts;
	rebuild->bands.parts = parts;
	rebuild->next = meshr_window_create(parts);
	rebuild->reading = meshr_window_create(parts);
	rebuild->writing = meshr_window_create(parts);
	rebuild->decoder = meshr_decoder_create(&rebuild->spec->geo);
	rebuild->scratch = meshr_alloc(MESHR_BAND_SECTORS * MESHR_SECTOR);
	if (!rebuild->next || !rebuild->reading || !rebuild->writing || !rebuild->decoder ||
	    !rebuild->scratch) {
		meshr_rebuild_destroy(rebuild);
		return NULL;
	}
	return rebuild;
}

void meshr_rebuild_destroy(struct meshr_rebuild *rebuild)
{
	if (!rebuild)
		return;
	meshr_free(rebuild->next);
	meshr_free(rebuild->reading);
	meshr_free(rebuild->writing);
	meshr_free(rebuild->decoder);
	meshr_free(rebuild->scratch);
	meshr_free(rebuild);
}
