// SPDX-License-Identifier: GPL-2.0-only
/*
 * An heir gets every write of its member, so it needs only a copy of what was there before.
 * That is taken under the stripe locks. The heirs that are furthest behind are filled together.
 *
 * The copy is exact, so the member's marks go on to hold for the heir. Bands supply what
 * cannot simply be read, and under "verify on" they check all of it.
 */
#include "base/log.h"
#include "member/heir.h"
#include "upkeep/replace.h"

#define WINDOW_UNITS	(MESHR_WINDOW_PIECES * MESHR_BAND_SECTORS / MESHR_MIN_UNIT)

struct meshr_replace {
	const struct meshr_spec *spec;
	struct meshr_members *members;
	struct meshr_marks *marks;
	struct meshr_health *health;
	void (*filled)(void *context);
	void *context;

	struct meshr_window *window;
	struct meshr_span span;
	struct meshr_bands bands;
	struct meshr_set targets;
	/* By heir: the window's units that only a band can supply. */
	DECLARE_BITMAP(unread[MESHR_MOST_HEIRS], WINDOW_UNITS);
	bool lacking;			/* the bands lack one of those */
	bool giving_up;			/* such units are to be marked */
};

/* An heir whose member has failed waits to take its place. */
static bool is_filling(const struct meshr_member *heir)
{
	return !READ_ONCE(heir->dropped) && !READ_ONCE(meshr_incumbent(heir)->faulty);
}

static u64 lowest_cursor(struct meshr_replace *replace, bool waiting_too)
{
	u64 position = replace->spec->data_sectors;
	const struct meshr_member *heir;

	meshr_for_each_heir(heir, replace->members)
		if (waiting_too ? !READ_ONCE(heir->dropped) : is_filling(heir))
			position = min_t(u64, position, atomic64_read(&heir->cursor));
	return position;
}

u64 meshr_replace_position(struct meshr_replace *replace)
{
	return lowest_cursor(replace, true);
}

/* Choose the targets, whose cursors are at @start. Returns how far all of them need to go. */
static u64 choose_run(struct meshr_replace *replace, u64 *start)
{
	struct meshr_space *space = replace->span.parts->space;
	u64 end = replace->spec->data_sectors;
	struct meshr_member *heir;

	meshr_for_each_heir(heir, replace->members)
		if (is_filling(heir))
			meshr_space_move_cursor(space, &heir->cursor);
	*start = lowest_cursor(replace, false);
	meshr_set_clear(&replace->targets);
	meshr_for_each_heir(heir, replace->members) {
		const u64 cursor = atomic64_read(&heir->cursor);

		if (is_filling(heir) && cursor == *start)
			meshr_set_add(&replace->targets, heir->index);
		else if (is_filling(heir))
			end = min(end, cursor);
	}
	return meshr_space_run(space, MESHR_NOT_VACANT, *start, end);
}

static bool targets_are_well(struct meshr_replace *replace)
{
	unsigned int i;

	meshr_set_for_each(i, &replace->targets)
		if (!is_filling(replace->members->member[i].heir))
			return false;
	return true;
}

static void describe(struct meshr_band *band)
{
	band->request.want = container_of(band->client, struct meshr_replace, bands)->targets;
}

static unsigned long *unread_of(struct meshr_replace *replace, unsigned int cell)
{
	const struct meshr_members *members = replace->members;

	return replace->unread[members->member[cell].heir - members->member - members->count];
}

static void note_lack(struct meshr_replace *replace, unsigned int cell, u32 at)
{
	const u64 offset = replace->window->offset + at;
	const u32 unit = replace->spec->fixed.unit;
	struct meshr_set member = {};

	if (!test_bit_le(at / unit, unread_of(replace, cell)) ||
	    (meshr_marks_cover(replace->marks, cell, MESHR_MARK_UNKNOWN, offset, unit) &&
	     meshr_marks_annex_slot(replace->marks, cell, offset) < 0))
		return;
	WRITE_ONCE(replace->lacking, true);
	meshr_set_add(&member, cell);
	if (replace->giving_up)
		meshr_marks_add(replace->marks, &member, MESHR_MARK_UNKNOWN, offset, unit);
}

static void take_cells(struct meshr_band *band)
{
	struct meshr_replace *replace = container_of(band->client, struct meshr_replace, bands);
	const u32 at = band->offset - replace->window->offset;
	unsigned int cell;

	meshr_set_for_each(cell, &replace->targets) {
		if (!meshr_set_has(&band->gone, cell))
			memcpy(meshr_window_at(replace->window, cell, at), band->cells[cell],
			       band->sectors * MESHR_SECTOR);
		else
			for (u32 done = 0; done < band->sectors; done += band->spec->fixed.unit)
				note_lack(replace, cell, at + done);
	}
}

static const struct meshr_band_ops fetch_ops = {
	.describe = describe,
	.transfer = take_cells,
	.done = meshr_bands_done,
};

/* Returns false if something is lacking. */
static bool run_bands(struct meshr_replace *replace, bool giving_up)
{
	const struct meshr_band_orders orders = { .checked = true };

	replace->lacking = false;
	replace->giving_up = giving_up;
	meshr_bands_begin(&replace->bands, &replace->targets);
	replace->bands.ops = &fetch_ops;
	meshr_bands_add(&replace->bands, replace->window->offset, replace->window->sectors, &orders);
	meshr_bands_wait(&replace->bands);
	return !replace->lacking;
}

/* What a member's return might still decode is not given up. */
static bool fetch_by_bands(struct meshr_replace *replace)
{
	if (run_bands(replace, false))
		return true;
	if (!meshr_health_answering(replace->health, &replace->spec->geo.all) ||
	    meshr_degraded(replace->members)) {
		meshr_warn_limit(replace->spec, "a replacement waits for data near %llu that cannot be decoded; bring back or rebuild the members that are out",
				 replace->spec->fixed.data_offset + replace->window->offset);
		return false;
	}
	run_bands(replace, true);
	return true;
}

/* The window has the annexed units where they belong, but the map will look in the annex. */
static void copy_annex(struct meshr_replace *replace, struct meshr_member *heir)
{
	const struct meshr_layout_info *fixed = &replace->spec->fixed;
	struct meshr_window *window = replace->window;

	for (u32 at = 0; at < window->sectors; at += fixed->unit) {
		const int slot = meshr_marks_annex_slot(replace->marks, heir->index,
							window->offset + at);

		if (slot >= 0)
			meshr_io(heir, &window->group, REQ_OP_WRITE, meshr_annex_sector(fixed, slot),
				 fixed->unit, meshr_window_at(window, heir->index, at));
	}
}

static bool read_part(struct meshr_window *window, struct meshr_member *member, sector_t sector,
		      u32 at, u32 sectors)
{
	meshr_group_begin(&window->group);
	window->group.quiet = true;
	meshr_io(member, &window->group, REQ_OP_READ, sector, sectors,
		 meshr_window_at(window, member->index, at));
	return meshr_group_wait(&window->group);
}

/* What reads is copied as it is, even if the lines cannot vouch for it. So find what does. */
static void read_by_units(struct meshr_replace *replace, struct meshr_member *member)
{
	const struct meshr_layout_info *fixed = &replace->spec->fixed;
	struct meshr_window *window = replace->window;

	for (u32 at = 0; at < window->sectors; at += fixed->unit) {
		const int slot = meshr_marks_annex_slot(replace->marks, member->index,
							window->offset + at);
		const sector_t sector = slot < 0 ? fixed->data_offset + window->offset + at :
						   meshr_annex_sector(fixed, slot);

		if (!read_part(window, member, sector, at, fixed->unit))
			__set_bit_le(at / fixed->unit, unread_of(replace, member->index));
	}
}

/* Returns false if any target has a unit that is unreadable, or in its annex. */
static bool read_window(struct meshr_replace *replace)
{
	struct meshr_window *window = replace->window;
	struct meshr_marked marked;
	struct meshr_set uneven;
	unsigned int i;

	memset(replace->unread, 0, sizeof(replace->unread));
	meshr_window_io(window, REQ_OP_READ, &replace->targets, 0, window->sectors);
	meshr_marks_find(replace->marks, window->offset, window->sectors, &marked);
	uneven = marked.annexed;
	if (!meshr_group_wait(&window->group))
		meshr_set_or(&uneven, &window->group.failed);
	meshr_set_and(&uneven, &replace->targets);
	meshr_set_for_each(i, &uneven)
		read_by_units(replace, &replace->members->member[i]);
	return meshr_set_empty(&uneven);
}

static bool copy_window(struct meshr_replace *replace)
{
	const bool by_bands = !read_window(replace) || replace->spec->verify;
	struct meshr_window *window = replace->window;
	unsigned int i;

	if (!targets_are_well(replace) || (by_bands && !fetch_by_bands(replace)))
		return false;

	meshr_group_begin(&window->group);
	meshr_set_for_each(i, &replace->targets) {
		struct meshr_member *heir = replace->members->member[i].heir;

		meshr_window_transfer(window, REQ_OP_WRITE, heir, 0, window->sectors);
		if (by_bands)
			copy_annex(replace, heir);
	}
	meshr_group_wait(&window->group);
	meshr_set_for_each(i, &replace->targets)
		atomic64_set_release(&replace->members->member[i].heir->cursor,
				     window->offset + window->sectors);
	return true;
}

static void announce_the_filled(struct meshr_replace *replace)
{
	const struct meshr_member *heir;
	bool any = false;

	meshr_for_each_heir(heir, replace->members)
		any |= is_filling(heir) && atomic64_read(&heir->cursor) >= replace->spec->data_sectors;
	if (any && meshr_gate_sync(replace->span.parts->gate))
		replace->filled(replace->context);
}

bool meshr_replace_step(struct meshr_replace *replace, bool (*moved)(void *context, u32 sectors),
			void *context)
{
	u64 offset, end = choose_run(replace, &offset);
	const unsigned int cells = meshr_set_count(&replace->targets);
	bool good = offset < replace->spec->data_sectors;

	announce_the_filled(replace);
	while (good && cells && offset < end) {
		const u32 sectors = meshr_window_width(replace->window, offset, end, cells);

		/* It may have been discarded since the run was chosen. */
		if (meshr_span_extend(&replace->span, MESHR_NOT_VACANT, offset, sectors) < sectors)
			break;
		meshr_window_open(replace->window, offset, sectors, &replace->targets);
		good = copy_window(replace);
		meshr_window_close(replace->window);
		offset += sectors;
		meshr_span_release(&replace->span, offset);
		if (good && !moved(context, sectors))
			break;
	}
	meshr_span_release(&replace->span, U64_MAX);
	return good || !targets_are_well(replace);
}

struct meshr_replace *meshr_replace_create(const struct meshr_window_parts *parts,
					   struct meshr_marks *marks, struct meshr_health *health,
					   void (*filled)(void *context), void *context)
{
	struct meshr_replace *replace = meshr_alloc(sizeof(*replace));

	if (!replace)
		return NULL;
	replace->spec = parts->spec;
	replace->members = parts->members;
	replace->marks = marks;
	replace->health = health;
	replace->filled = filled;
	replace->context = context;
	replace->span.parts = parts;
	replace->bands.parts = parts;
	replace->window = meshr_window_create(parts);
	if (replace->window)
		return replace;
	meshr_free(replace);
	return NULL;
}

void meshr_replace_destroy(struct meshr_replace *replace)
{
	if (replace)
		meshr_free(replace->window);
	meshr_free(replace);
}
