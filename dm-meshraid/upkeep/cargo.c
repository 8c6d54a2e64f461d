// SPDX-License-Identifier: GPL-2.0-only
/*
 * To the engine a reshape is one more reader and writer, so it decodes, heals, verifies and
 * opens grains as any other does. A sector that is lost stays so: it gets a hole in its new place.
 *
 * A rotating disk's arm travels between the two ends of the gap once for each cargo. So a
 * cargo is many MiB of each member.
 */
#include <linux/mm.h>

#include "base/log.h"
#include "engine/hole.h"
#include "upkeep/cargo.h"

#define MEMBER_SECTORS	(32 * MESHR_MIB)	/* read from each */
#define MOST_STRIPES	1024U			/* that are locked at once */
#define MOST_BYTES	(256U << 20)
#define SHARE_OF_MEMORY	16

struct meshr_cargo {
	struct meshr_cargo_parts parts;
	const struct meshr_spec *spec;
	struct meshr_span span;
	struct meshr_bands bands;
	u32 room;

	u64 start, end;
	void *data;			/* @room sectors for each data cell */
	unsigned long *lost;		/* a bit for each of those sectors */
	bool any_lost;
	bool uncertain;			/* some of that might be had another time */
	bool placed;

	unsigned int openings;
	struct meshr_opening opening[MOST_STRIPES + 1];
};

static struct meshr_cargo *cargo_of(const struct meshr_band *band)
{
	return container_of(band->client, struct meshr_cargo, bands);
}

static u32 place_of(const struct meshr_cargo *cargo, unsigned int index, u64 offset)
{
	return index * cargo->room + (offset - cargo->start);
}

static void *data_at(const struct meshr_cargo *cargo, u32 place)
{
	return cargo->data + (size_t)place * MESHR_SECTOR;
}

/* Where data cell @index at @offset of the old shape goes in the cargo. False if it is no part. */
static bool find_place(const struct meshr_cargo *cargo, unsigned int index, u64 offset, u32 *place)
{
	const struct meshr_geometry *geo = &cargo->spec->geo;
	const u64 stripe = div_u64_rem((offset >> geo->chunk_shift) * geo->data_before + index,
				       geo->data_members, &index);

	offset = stripe << geo->chunk_shift | (offset & (geo->chunk - 1));
	*place = place_of(cargo, index, offset);
	return offset >= cargo->start && offset < cargo->end;
}

/* The whole stripes of the old shape from which the offsets below @end get their data. */
static u64 end_of_sources(const struct meshr_spec *spec, u64 end)
{
	const u64 chunks = (round_up(end, spec->geo.chunk) >> spec->geo.chunk_shift) *
			   spec->geo.data_members;

	return div_u64(chunks + spec->geo.data_before - 1, spec->geo.data_before) <<
	       spec->geo.chunk_shift;
}

u64 meshr_cargo_next(struct meshr_cargo *cargo, u64 start, u64 end)
{
	const struct meshr_spec *spec = cargo->spec;
	const u64 last = min(end_of_sources(spec, end), spec->data_sectors);
	const u64 source = meshr_space_skip(cargo->parts.windows->space, MESHR_USED,
					    min(meshr_unmoved(&spec->geo, start), last), last);

	return source < last ? clamp(meshr_destination(&spec->geo, source), start, end) : end;
}

static void want_sources(struct meshr_band *band)
{
	const struct meshr_geometry *geo = &band->spec->geo;
	u32 place;

	for (unsigned int index = 0; index < geo->data_before; index++)
		if (find_place(cargo_of(band), index, band->offset, &place))
			meshr_set_add(&band->request.want,
				      meshr_data_cell(geo, &band->request.roles, index));
}

static void note_losses(struct meshr_band *band, unsigned int cell, u32 place)
{
	const bool gone = meshr_set_has(&band->gone, cell);
	struct meshr_cargo *cargo = cargo_of(band);

	for (u32 at = 0; at < band->sectors; at++) {
		if (!gone && !meshr_holes_meet(band, cell, band->offset + at, 1))
			continue;
		set_bit_le(place + at, cargo->lost);
		WRITE_ONCE(cargo->any_lost, true);
		if (gone || meshr_hole_decode(band->offset + at,
					      band->cells[cell] + at * MESHR_SECTOR) != MESHR_HOLE)
			WRITE_ONCE(cargo->uncertain, true);
	}
}

static void take_sources(struct meshr_band *band)
{
	const struct meshr_geometry *geo = &band->spec->geo;
	u32 place;

	for (unsigned int index = 0; index < geo->data_before; index++) {
		const unsigned int cell = meshr_data_cell(geo, &band->request.roles, index);

		if (!find_place(cargo_of(band), index, band->offset, &place))
			continue;
		memcpy(data_at(cargo_of(band), place), band->cells[cell],
		       band->sectors * MESHR_SECTOR);
		if (meshr_set_has(&band->gone, cell) || meshr_set_has(&band->doubt, cell))
			note_losses(band, cell, place);
	}
}

static const struct meshr_band_ops read_ops = {
	.describe = want_sources,
	.transfer = take_sources,
	.done = meshr_bands_done,
};

static void begin_bands(struct meshr_cargo *cargo, const struct meshr_band_ops *ops)
{
	const struct meshr_set none = {};

	meshr_bands_begin(&cargo->bands, &none);
	cargo->bands.ops = ops;
}

/* What is unused, or beyond the end of the old shape, gives zeros. */
static void read_band(struct meshr_cargo *cargo, u64 offset, u32 sectors)
{
	const struct meshr_band_orders orders = { .checked = true };
	u32 place;

	for (unsigned int index = 0; index < cargo->spec->geo.data_before; index++) {
		if (!find_place(cargo, index, offset, &place))
			continue;
		if (offset < cargo->spec->data_sectors &&
		    meshr_span_extend(&cargo->span, MESHR_USED, offset, sectors)) {
			meshr_bands_add(&cargo->bands, offset, sectors, &orders);
			return;
		}
		memset(data_at(cargo, place), 0, sectors * MESHR_SECTOR);
	}
}

static void forget_losses(struct meshr_cargo *cargo)
{
	if (cargo->any_lost)
		memset(cargo->lost, 0,
		       BITS_TO_LONGS(cargo->spec->geo.data_members * cargo->room) * sizeof(long));
	cargo->any_lost = false;
	cargo->uncertain = false;
}

static void read_sources(struct meshr_cargo *cargo)
{
	const struct meshr_spec *spec = cargo->spec;
	const u64 end = end_of_sources(spec, cargo->end);
	const u32 width = meshr_band_width(spec);

	forget_losses(cargo);
	begin_bands(cargo, &read_ops);
	for (u64 at = meshr_unmoved(&spec->geo, cargo->start); at < end; at += width, cond_resched())
		read_band(cargo, at, width);
	meshr_bands_wait(&cargo->bands);
	meshr_span_release(&cargo->span, U64_MAX);
}

/* To move what cannot be had gives it up for good. So not while a member's return might help. */
bool meshr_cargo_load(struct meshr_cargo *cargo, u64 start, u64 end)
{
	const struct meshr_spec *spec = cargo->spec;

	cargo->start = start;
	cargo->end = end;
	read_sources(cargo);
	if (cargo->uncertain)
		read_sources(cargo);
	if (!cargo->uncertain || (meshr_health_answering(cargo->parts.health, &spec->geo.all) &&
				  !meshr_degraded(cargo->parts.windows->members)))
		return true;
	meshr_warn_limit(spec, "the reshape waits for data near %llu that cannot be decoded; bring back or rebuild the members that are out",
			 spec->fixed.data_offset + meshr_unmoved(&spec->geo, start));
	return false;
}

static bool has_band(const struct meshr_cargo *cargo, u64 offset)
{
	return offset >= cargo->start && offset < cargo->end;
}

/* The rest of a grain that is opened gets zeros. */
static void want_stripe(struct meshr_band *band)
{
	struct meshr_request *request = &band->request;
	struct meshr_set parity;

	meshr_parity_cells(&band->spec->geo, &request->roles, &parity);
	request->write = band->spec->geo.all;
	meshr_set_subtract(&request->write, &parity);
	if (!has_band(cargo_of(band), band->offset))
		request->zero = request->write;
}

static void fill_stripe(struct meshr_band *band)
{
	const struct meshr_geometry *geo = &band->spec->geo;
	const struct meshr_cargo *cargo = cargo_of(band);

	if (!has_band(cargo, band->offset))
		return;
	for (unsigned int index = 0; index < geo->data_members; index++) {
		const unsigned int cell = meshr_data_cell(geo, &band->request.roles, index);
		const u32 place = place_of(cargo, index, band->offset);

		memcpy(band->cells[cell], data_at(cargo, place), band->sectors * MESHR_SECTOR);
		for (u32 at = 0; cargo->any_lost && at < band->sectors; at++)
			if (test_bit_le(place + at, cargo->lost))
				meshr_hole_encode(MESHR_HOLE, cell, band->offset + at,
						  band->cells[cell] + at * MESHR_SECTOR);
	}
}

static void end_doubt(struct meshr_band *band)
{
	unsigned int cell;

	meshr_set_for_each(cell, &band->doubt)
		if (meshr_set_has(&band->plan.store, cell) || meshr_set_has(&band->request.write, cell))
			meshr_marks_tidy(cargo_of(band)->parts.marks, cell, band->offset,
					 band->sectors, band->cells[cell]);
}

static void offer_watermark(struct meshr_band *band)
{
	atomic64_set_release(&cargo_of(band)->parts.progress->moved, cargo_of(band)->end);
}

static void written(struct meshr_band *band)
{
	WRITE_ONCE(cargo_of(band)->placed, band->placed);
	meshr_bands_done(band);
}

static const struct meshr_band_ops write_ops = {
	.describe = want_stripe,
	.transfer = fill_stripe,
	.overwritten = end_doubt,
	.logged = offer_watermark,
	.fail = meshr_bands_fail,
	.done = written,
};

static void mark_band(struct meshr_cargo *cargo, u64 offset, u32 sectors)
{
	const struct meshr_geometry *geo = &cargo->spec->geo;
	struct meshr_set cells = {};
	struct meshr_roles roles;

	meshr_roles_at(geo, offset, &roles);
	for (unsigned int index = 0; index < geo->data_members; index++) {
		const u32 place = place_of(cargo, index, offset);

		if (find_next_bit_le(cargo->lost, place + sectors, place) < place + sectors)
			meshr_set_add(&cells, meshr_data_cell(geo, &roles, index));
	}
	if (!meshr_set_empty(&cells))
		meshr_marks_add(cargo->parts.marks, &cells, MESHR_MARK_DOUBT, offset, sectors);
}

/* A hole is data unless a mark says to look for it, so the marks are durable first. */
static bool mark_losses(struct meshr_cargo *cargo)
{
	const u32 width = meshr_band_width(cargo->spec);

	if (!cargo->any_lost)
		return true;
	for (u64 offset = cargo->start; offset < cargo->end; offset += width)
		mark_band(cargo, offset, width);
	return meshr_gate_sync_map(cargo->parts.windows->gate);
}

/* Lock the grain at @offset. Returns true if it has to be opened. */
static bool prepare(struct meshr_cargo *cargo, u64 offset)
{
	struct meshr_waiter waiter;
	enum meshr_ground ground;

	meshr_span_extend(&cargo->span, MESHR_USED, offset, 1);
	meshr_waiter_init(&waiter);
	while ((ground = meshr_fresh_prepare(cargo->parts.fresh, offset,
					     &cargo->opening[cargo->openings],
					     &waiter.task)) == MESHR_BEING_TRIMMED)
		meshr_wait(&waiter);
	cargo->openings += ground == MESHR_TO_OPEN;
	return ground == MESHR_TO_OPEN;
}

static u64 end_of_grain(const struct meshr_spec *spec, u64 offset)
{
	return min(round_up(offset + 1, 1ULL << spec->grain_shift), spec->data_sectors);
}

/* Write the grains that are being opened, and the cargo's part of those from @used on. */
static bool write_grains(struct meshr_cargo *cargo, u64 used, u64 used_end, bool good)
{
	const struct meshr_band_orders orders = {};

	begin_bands(cargo, &write_ops);
	if (good)
		meshr_bands_add(&cargo->bands, used, used_end - used, &orders);
	for (unsigned int i = 0; good && i < cargo->openings; i++) {
		const u64 start = (u64)cargo->opening[i].grain << cargo->spec->grain_shift;

		meshr_bands_add(&cargo->bands, start, end_of_grain(cargo->spec, start) - start,
				&orders);
	}
	good &= meshr_bands_wait(&cargo->bands);
	for (unsigned int i = 0; i < cargo->openings; i++)
		meshr_fresh_opened(cargo->parts.fresh, &cargo->opening[i], good);
	cargo->openings = 0;
	return good;
}

/* The gap is unused, so only the first grain can have been opened before, by the last cargo. */
bool meshr_cargo_unload(struct meshr_cargo *cargo)
{
	u64 used_end = cargo->start;
	bool good;

	for (u64 at = cargo->start, end; at < cargo->end; at = end) {
		end = min(end_of_grain(cargo->spec, at), cargo->end);
		if (meshr_cargo_next(cargo, at, end) < end && !prepare(cargo, at))
			used_end = end;
	}
	good = write_grains(cargo, cargo->start, used_end, mark_losses(cargo));
	meshr_span_release(&cargo->span, U64_MAX);
	return good;
}

/*
 * Zeros read the same in both shapes, so an unused grain is opened with those. Once its bit
 * is durable it is not fresh, and the band goes through the journal.
 */
bool meshr_cargo_exchange(struct meshr_cargo *cargo, struct meshr_geometry *geo)
{
	const struct meshr_band_orders orders = { .moves = true };
	const u64 end = cargo->end;
	bool good;

	prepare(cargo, cargo->start);
	cargo->end = cargo->start;
	good = write_grains(cargo, 0, 0, true) && meshr_gate_sync_used(cargo->parts.windows->gate);
	cargo->end = end;
	cargo->placed = false;

	meshr_shared_set(&geo->moved, end);
	if (good && mark_losses(cargo)) {
		begin_bands(cargo, &write_ops);
		meshr_bands_add(&cargo->bands, cargo->start, end - cargo->start, &orders);
		meshr_bands_wait(&cargo->bands);
	}
	if (!cargo->placed)
		meshr_shared_set(&geo->moved, cargo->start);
	meshr_span_release(&cargo->span, U64_MAX);
	return cargo->placed;
}

u32 meshr_cargo_room(const struct meshr_cargo *cargo)
{
	return cargo->room;
}

static u32 best_room(const struct meshr_geometry *geo)
{
	const u32 source = min(MEMBER_SECTORS, MOST_STRIPES * geo->chunk);
	const u32 bytes = min_t(u64, MOST_BYTES, (u64)totalram_pages() / SHARE_OF_MEMORY * PAGE_SIZE);

	return min(source * geo->data_before, bytes / MESHR_SECTOR) / geo->data_members;
}

struct meshr_cargo *meshr_cargo_create(const struct meshr_cargo_parts *parts)
{
	const struct meshr_spec *spec = parts->windows->spec;
	const u32 width = meshr_band_width(spec), cells = spec->geo.data_members;
	struct meshr_cargo *cargo = meshr_alloc(sizeof(*cargo));
	u32 room = min_t(u64, best_room(&spec->geo), spec->data_sectors);

	if (!cargo)
		return NULL;
	cargo->parts = *parts;
	cargo->spec = spec;
	cargo->span.parts = parts->windows;
	cargo->bands.parts = parts->windows;
	do {
		cargo->room = max(round_down(room, width), width);
		cargo->data = meshr_alloc((size_t)cells * cargo->room * MESHR_SECTOR);
		room /= 2;
	} while (!cargo->data && cargo->room > width);
	cargo->lost = meshr_alloc(BITS_TO_LONGS(cells * cargo->room) * sizeof(long));
	if (cargo->data && cargo->lost)
		return cargo;
	meshr_cargo_destroy(cargo);
	return NULL;
}

void meshr_cargo_destroy(struct meshr_cargo *cargo)
{
	if (!cargo)
		return;
	meshr_free(cargo->data);
	meshr_free(cargo->lost);
	meshr_free(cargo);
}
