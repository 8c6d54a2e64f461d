// SPDX-License-Identifier: GPL-2.0-only
/*
 * A band is planned with every cell unusable that is so anywhere in it. Where
 * that leaves data unknown and the cause may cover only a part, it is halved.
 *
 * Wherever the parity is trusted, all cells are read and checked against each other.
 */
#include "core/correct.h"
#include "core/locate.h"
#include "core/plan.h"
#include "core/replay.h"
#include "core/usedmap.h"
#include "lib/array/array.h"
#include "lib/array/volume.h"
#include "lib/system/message.h"

struct volume {
	struct roster *roster;
	const struct meshr_super *super;
	struct meshr_set absent;	/* of no use anywhere */
	struct meshr_replay replay;
	u64 synced;			/* from here on, lines need not be zero */
	u64 recheck_from, recheck_to;	/* see enum meshr_suspicion */
	struct meshr_map map;
	__le64 *used;			/* NULL if the array has no used map */
	struct meshr_request request;
	struct meshr_plan plan;
	u8 *buffer;			/* a chunk for each cell, data first, and one more */
	bool *unknown;
	int *corrected;
	struct volume_findings findings;
	u32 place[MESHR_MAX_MEMBERS];	/* by cell: its chunk's first sector in the buffer */
	u64 base;			/* the stripe's member offset */
	struct meshr_set void_cells;	/* in the part of it that is being read */
	enum meshr_suspicion suspicion;	/* of its parity */
	struct meshr_set accounted;	/* the members that are absent or not yet rebuilt there */
	struct meshr_set literal;	/* as meshr_weigh_doubt() has it for the last plan */
	struct meshr_set rated;
	int tolerance;			/* with @rated unusable */
};

static int scan_journal(struct volume *volume, const struct meshr_set *voters)
{
	struct meshr_reader reader = disk_reader(volume->roster->disks);
	const struct meshr_super *super = volume->super;
	struct meshr_replay *replay = &volume->replay;
	autofree char *broken = NULL;

	if (meshr_replay_scan(replay, &reader, super, &volume->map.lost, volume->roster->decoder,
			      voters))
		return fail("out of memory for the journal's index");
	broken = members_text(&replay->broken);
	if (!meshr_set_empty(&replay->broken))
		warning("doing without the last writes of %s: the journal there is damaged", broken);
	for (struct meshr_logged *unit = replay->logged; unit < replay->logged + replay->count;
	     unit++)
		if (unit->at == MESHR_NOWHERE)
			meshr_lost_add(&volume->map.lost, unit->member, MESHR_MARK_UNKNOWN,
				       unit->offset, unit->offset + super->fixed.unit);
	volume->synced = replay->recheck ? 0 : super->synced;
	volume->recheck_from = replay->recheck ? 0 : super->synced;
	volume->recheck_to = meshr_max(super->recheck, replay->recheck ? super->synced : 0);
	return 0;
}

static int read_used_map(struct volume *volume, const struct meshr_set *voters)
{
	struct meshr_reader reader = disk_reader(volume->roster->disks);
	const struct meshr_super *super = volume->super;
	const u32 pages = meshr_pages(&super->fixed, &super->used);
	autofree u8 *health = xcalloc(pages, 1);
	struct meshr_root root;
	const u8 *lost;
	int r;

	volume->used = xcalloc(pages, meshr_page_bytes(&super->fixed));
	r = meshr_read_root(&reader, super, voters, &root, NULL);
	if (r == -ENOMEM ||
	    meshr_read_pages(&reader, super, voters, r ? NULL : &root, volume->used, health))
		return fail("out of memory for the used map");
	lost = memchr(health, MESHR_PAGE_LOST, pages);
	if (!lost)
		return 0;
	warning("some of the used map cannot be read, so space that was unused may not be zero in the output");
	volume->synced = meshr_min(volume->synced, (u64)(lost - health) * 8 *
				   meshr_page_bytes(&super->fixed) << super->used.shift);
	return 0;
}

static int read_metadata(struct volume *volume)
{
	struct roster *roster = volume->roster;
	struct meshr_reader reader = disk_reader(roster->disks);
	struct meshr_set voters = roster->verdict.voters, gone;

	if (volume->super->flags & MESHR_SUPER_FORMATTING)
		return fail("the creation of this array was interrupted, so it holds no data");
	if (meshr_read_map(&reader, volume->super, &voters, &volume->map, NULL))
		return fail("no member has a sound list of lost ranges, so no data can be trusted");
	if (scan_journal(volume, &voters) ||
	    (volume->super->used.shift && read_used_map(volume, &voters)))
		return -1;
	roster_newly_gone(roster, &voters, &gone);
	meshr_lost_doubt(&volume->map.lost, volume->super, volume->map.intent, 0, &gone);
	volume->absent = roster->geo.all;
	meshr_set_subtract(&volume->absent, &voters);
	return 0;
}

struct volume *volume_open(struct roster *roster)
{
	struct volume *volume = xcalloc(1, sizeof(*volume));
	const struct meshr_geometry *geo = &roster->geo;

	volume->roster = roster;
	volume->tolerance = meshr_tolerance(roster->decoder, &volume->rated, NULL);
	volume->super = roster->verdict.newest;
	volume->buffer = xaligned((size_t)(geo->members + 1) * geo->chunk * MESHR_SECTOR);
	volume->unknown = xcalloc(geo->data_members * geo->chunk, sizeof(bool));
	volume->corrected = xcalloc(geo->data_members * geo->chunk, sizeof(int));
	if (read_metadata(volume))
		volume_free(&volume);
	return volume;
}

void volume_free(struct volume **volume)
{
	if (!*volume)
		return;
	meshr_replay_free(&(*volume)->replay);
	free((*volume)->used);
	free((*volume)->buffer);
	free((*volume)->unknown);
	free((*volume)->corrected);
	free(*volume);
	*volume = NULL;
}

void volume_believe_members(struct volume *volume)
{
	volume->synced = 0;
}

/* The first stripe from @stripe on that is used, or @end. */
static u64 next_used(const struct volume *volume, u64 stripe, u64 end)
{
	const struct meshr_used_layout *layout = &volume->super->used;
	const unsigned int shift = volume->roster->geo.chunk_shift;
	u64 grain;

	if (!volume->used || stripe >= end)
		return stripe;
	grain = meshr_bits_find(volume->used, stripe << shift >> layout->shift,
				meshr_grains(layout, end << shift), true);
	return meshr_min(end, meshr_max(stripe, grain << layout->shift >> shift));
}

/* Whether the stripe that is to hold @sector has the watermark within it. */
static bool has_moved_in_part(const struct meshr_geometry *geo, u64 sector)
{
	return meshr_moved(geo) % geo->chunk &&
	       sector / geo->chunk / geo->data_members == meshr_moved(geo) / geo->chunk;
}

u64 volume_unused(const struct volume *volume, u64 sector)
{
	const struct meshr_geometry *geo = &volume->roster->geo;
	const struct meshr_super *super = volume->super;
	u64 end = meshr_data_sectors(&super->fixed, super->volume_sectors) / geo->chunk, stripes;
	struct meshr_place place;

	meshr_place_of(geo, sector, &place);
	if (has_moved_in_part(geo, sector))
		end = place.stripe + 1;
	else if (place.stripe < meshr_moved(geo) / geo->chunk)
		end = meshr_min(end, meshr_moved(geo) / geo->chunk);
	stripes = next_used(volume, place.stripe, end) - place.stripe;
	return stripes ? (stripes - 1) * place.width + place.end - place.start : 0;
}

u64 volume_used(const struct volume *volume)
{
	const struct meshr_super *super = volume->super;
	u64 grains;

	if (!volume->used)
		return meshr_volume_length(super);
	grains = meshr_bits_count(volume->used, 0, meshr_grains(&super->used, super->fixed.data_limit));
	return meshr_min(meshr_volume_length(super),
			 (grains << super->used.shift) * volume->roster->geo.data_members);
}

/* The newest content may be in the journal, or in the annex. */
static int read_cell(struct volume *volume, unsigned int cell, u64 offset, u32 sectors, u8 *data)
{
	const struct meshr_layout_info *fixed = &volume->super->fixed;
	struct meshr_set annexed = {};

	if (meshr_set_has(&volume->void_cells, cell)) {
		memset(data, 0, sectors * MESHR_SECTOR);
		return 0;
	}
	meshr_lost_find_annexed(&volume->map.lost, offset, offset + sectors, &annexed);
	while (sectors) {
		const int slot = meshr_lost_annex_slot(&volume->map.lost, cell, offset);
		u32 run = meshr_set_has(&annexed, cell) ? fixed->unit : sectors;
		u64 sector = meshr_replay_find(&volume->replay, fixed, cell, offset, &run);

		if (slot >= 0 && sector == fixed->data_offset + offset)
			sector = meshr_annex_sector(fixed, slot);
		if (disk_read(volume->roster->disks[cell], sector, run, data))
			return -1;
		offset += run;
		sectors -= run;
		data += run * MESHR_SECTOR;
	}
	return 0;
}

/* Returns whether a part of the band may have fewer unusable cells than the whole. */
static bool find_unusable(struct volume *volume, u64 start, u64 end)
{
	struct meshr_set *unusable = &volume->request.unusable, annexed = {};
	bool uneven;

	meshr_set_clear(unusable);
	meshr_lost_find(&volume->map.lost, MESHR_MARK_UNKNOWN, start, end, unusable);
	uneven = !meshr_set_empty(unusable);
	if (end - start == volume->super->fixed.unit)
		meshr_lost_find_annexed(&volume->map.lost, start, end, &annexed);
	meshr_set_subtract(unusable, &annexed);

	volume->accounted = volume->absent;
	for (unsigned int cell = 0; cell < volume->super->members; cell++) {
		const struct meshr_entry *entry = &volume->super->entry[cell];

		if (entry->state == MESHR_RECOVERING && entry->progress < end) {
			meshr_set_add(&volume->accounted, cell);
			uneven |= entry->progress > start;
		}
	}
	meshr_set_subtract(&volume->accounted, &volume->void_cells);
	meshr_set_subtract(unusable, &volume->void_cells);
	meshr_set_or(unusable, &volume->accounted);
	return uneven;
}

static u8 *place_of(const struct volume *volume, unsigned int cell, u64 offset)
{
	return volume->buffer + (volume->place[cell] + offset - volume->base) * MESHR_SECTOR;
}

/* Returns false, with one more cell unusable, if a read failed. */
static bool read_cells(struct volume *volume, const struct meshr_set *cells, u64 offset,
		       u32 sectors)
{
	unsigned int cell;

	meshr_set_for_each(cell, cells) {
		if (read_cell(volume, cell, offset, sectors, place_of(volume, cell, offset))) {
			meshr_set_add(&volume->request.unusable, cell);
			return false;
		}
	}
	return true;
}

static void point_at_cells(const struct volume *volume, u64 offset, void **cells)
{
	for (unsigned int cell = 0; cell < volume->super->members; cell++)
		cells[cell] = place_of(volume, cell, offset);
}

static void *scratch_of(const struct volume *volume)
{
	return volume->buffer + (size_t)volume->super->members * volume->super->fixed.chunk * MESHR_SECTOR;
}

/* Where the parity is suspect, all cells are read and the lines compared. */
static bool run_plan(struct volume *volume, u64 offset, u32 sectors, bool *agree)
{
	const struct meshr_geometry *geo = &volume->roster->geo;
	struct meshr_decoder *decoder = volume->roster->decoder;
	struct meshr_request *request = &volume->request;
	struct meshr_set usable = geo->all;
	void *cells[MESHR_MAX_MEMBERS];

	point_at_cells(volume, offset, cells);
	meshr_set_subtract(&usable, &request->unusable);
	if (volume->suspicion != MESHR_TRUSTED &&
	    meshr_set_meets(&request->unusable, &request->want)) {
		if (!read_cells(volume, &usable, offset, sectors))
			return false;
		meshr_solve(decoder, &request->unusable);
		*agree = meshr_cross_check(decoder, cells, 0, sectors * MESHR_SECTOR,
					   scratch_of(volume));
		meshr_set_clear(&usable);
	}
	meshr_weigh_doubt(geo, volume->suspicion, *agree, &request->unusable, &volume->accounted,
			  &request->distrust, &volume->literal);

	meshr_plan_make(&volume->plan, request, decoder);
	meshr_set_and(&usable, &volume->plan.read);
	if (!read_cells(volume, &usable, offset, sectors))
		return false;
	meshr_plan_decode(&volume->plan, request, decoder, cells, sectors * MESHR_SECTOR);
	return true;
}

static void give_up(struct volume *volume, unsigned int cell, u64 start, u64 end)
{
	u64 first = volume->place[cell] + start - volume->base;

	if (!meshr_set_has(&volume->request.want, cell))
		return;
	memset(volume->buffer + first * MESHR_SECTOR, 0, (end - start) * MESHR_SECTOR);
	memset(volume->unknown + first, true, end - start);
}

static void give_up_doubts(struct volume *volume, u64 start, u64 end)
{
	const struct meshr_lost *lost = &volume->map.lost;

	for (const struct meshr_mark *mark = lost->mark; mark < lost->mark + lost->count; mark++) {
		const unsigned int cell = mark->member;

		if (mark->kind != MESHR_MARK_DOUBT)
			continue;
		for (u64 at = meshr_max(start, mark->start); at < meshr_min(end, mark->end); at++)
			if (!lost->holes || meshr_set_has(&volume->literal, cell) ||
			    meshr_hole_decode(at, place_of(volume, cell, at)))
				give_up(volume, cell, at, at + 1);
	}
}

static void read_band(struct volume *volume, u64 offset, u32 sectors)
{
	bool uneven = find_unusable(volume, offset, offset + sectors), agree = true;
	unsigned int cell;

	while (!run_plan(volume, offset, sectors, &agree))
		uneven = true;
	if ((uneven || !agree) && sectors > volume->super->fixed.unit &&
	    (meshr_set_meets(&volume->plan.unknown, &volume->request.want) ||
	     !meshr_set_empty(&volume->literal))) {
		read_band(volume, offset, sectors / 2);
		read_band(volume, offset + sectors / 2, sectors / 2);
		return;
	}
	give_up_doubts(volume, offset, offset + sectors);
	meshr_set_for_each(cell, &volume->plan.unknown)
		give_up(volume, cell, offset, offset + sectors);
}

static void correct_sector(struct volume *volume, u64 offset)
{
	struct meshr_blame blame = {};
	void *cells[MESHR_MAX_MEMBERS];
	unsigned int cell;

	point_at_cells(volume, offset, cells);
	if (!meshr_correct(volume->roster->decoder, cells, 0, scratch_of(volume), &blame))
		return;
	/* A void cell cannot be wrong, so more is amiss than the lines can tell. */
	if (meshr_set_meets(&blame.wrong, &volume->void_cells))
		blame = (struct meshr_blame) { .unknown = volume->request.want };
	meshr_set_for_each(cell, &blame.unknown)
		give_up(volume, cell, offset, offset + 1);
	meshr_set_for_each(cell, &blame.wrong) {
		volume->findings.wrong[cell]++;
		if (meshr_set_has(&volume->request.want, cell))
			volume->corrected[volume->place[cell] + offset - volume->base] = cell;
	}
}

/* The same members are unusable in stripe after stripe. */
static int volume_tolerance(struct volume *volume)
{
	if (!meshr_set_equal(&volume->rated, &volume->request.unusable)) {
		volume->rated = volume->request.unusable;
		volume->tolerance = meshr_tolerance(volume->roster->decoder, &volume->rated, NULL);
	}
	return volume->tolerance;
}

/* A cell that is unusable in only a part of the range can check the rest. */
static void read_checked(struct volume *volume, u64 offset, u32 sectors)
{
	struct meshr_set *unusable = &volume->request.unusable, usable;
	struct meshr_decoder *decoder = volume->roster->decoder;
	bool uneven = find_unusable(volume, offset, offset + sectors);
	void *cells[MESHR_MAX_MEMBERS];
	unsigned int cell;

	for (;; uneven = true) {
		if (uneven && sectors > volume->super->fixed.unit) {
			read_checked(volume, offset, sectors / 2);
			read_checked(volume, offset + sectors / 2, sectors / 2);
			return;
		}
		usable = volume->roster->geo.all;
		meshr_set_subtract(&usable, unusable);
		if (read_cells(volume, &usable, offset, sectors))
			break;
	}
	if (volume_tolerance(volume) < 1)
		volume->findings.unchecked += sectors * volume->roster->geo.data_members;

	meshr_solve(decoder, unusable);
	point_at_cells(volume, offset, cells);
	if (!meshr_cross_check(decoder, cells, 0, sectors * MESHR_SECTOR, scratch_of(volume)))
		for (u64 at = offset; at < offset + sectors; at++)
			correct_sector(volume, at);
	meshr_set_clear(&volume->literal);
	give_up_doubts(volume, offset, offset + sectors);
	meshr_set_for_each(cell, &decoder->unknown)
		give_up(volume, cell, offset, offset + sectors);
}

static void enter_stripe(struct volume *volume, u64 offset)
{
	const struct meshr_geometry *geo = &volume->roster->geo;
	struct meshr_request *request = &volume->request;
	const bool moved = offset < meshr_moved(geo);
	unsigned int parity = moved ? geo->data_members : geo->data_before;

	volume->base = meshr_round_down(offset, geo->chunk);
	volume->void_cells = moved ? (struct meshr_set) {} : geo->added;
	volume->suspicion = MESHR_TRUSTED;
	if (meshr_map_intent_at(&volume->map, volume->super, volume->base))
		volume->suspicion = MESHR_STALE_PARITY;
	else if (volume->base + geo->chunk > volume->recheck_from && volume->base < volume->recheck_to)
		volume->suspicion = MESHR_RECHECK;
	meshr_roles_at(geo, offset, &request->roles);
	meshr_set_clear(&request->want);
	for (unsigned int cell = 0; cell < geo->members; cell++) {
		int index = meshr_data_index(geo, &request->roles, cell);

		if (index >= 0)
			meshr_set_add(&request->want, cell);
		volume->place[cell] = (index >= 0 ? index : parity++) * geo->chunk;
	}
	memset(volume->unknown, false, geo->data_members * geo->chunk);
	memset(volume->corrected, -1, geo->data_members * geo->chunk * sizeof(int));
}

/* A watermark is a multiple of the largest write unit, so one such band has one set of roles. */
struct piece volume_read(struct volume *volume, u64 sector)
{
	const struct meshr_geometry *geo = &volume->roster->geo;
	const u32 sectors = has_moved_in_part(geo, sector) ? MESHR_MAX_UNIT : geo->chunk;
	struct meshr_place place;
	u64 offset;

	meshr_place_of(geo, sector, &place);
	offset = place.stripe * geo->chunk + meshr_round_down(place.start % geo->chunk, sectors);
	if (sectors < geo->chunk)
		place.end = meshr_round_down(place.start, sectors) + sectors;
	enter_stripe(volume, offset);
	if (volume->suspicion == MESHR_TRUSTED && offset + sectors <= volume->synced) {
		read_checked(volume, offset, sectors);
	} else {
		read_band(volume, offset, sectors);
		volume->findings.unchecked += sectors * geo->data_members;
	}
	return (struct piece) { place.end - place.start, volume->buffer + place.start * MESHR_SECTOR,
				volume->unknown + place.start, volume->corrected + place.start };
}

const struct volume_findings *volume_findings(const struct volume *volume)
{
	return &volume->findings;
}
