// SPDX-License-Identifier: GPL-2.0-only
/*
 * A band is planned with every cell unusable that is so anywhere in it. Where
 * that leaves data unknown and the cause may cover only a part, it is halved.
 */
#include "core/plan.h"
#include "core/replay.h"
#include "lib/array/array.h"
#include "lib/array/volume.h"
#include "lib/system/message.h"

struct volume {
	struct roster *roster;
	const struct mr_super *super;
	struct mr_set absent;		/* of no use anywhere */
	struct mr_replay replay;
	struct mr_map map;
	struct mr_request request;
	struct mr_plan plan;
	u8 *buffer;			/* a chunk for each cell: data in volume order, then parity */
	bool *unknown;
	u32 place[MR_MAX_MEMBERS];	/* by cell: its chunk's first sector in the buffer */
	u64 base;			/* the stripe's member offset */
	bool stale;			/* its parity awaits a resync */
};

static int scan_journal(struct volume *volume, struct mr_set *voters)
{
	struct mr_reader reader = disk_reader(volume->roster->disks);
	autofree char *broken = NULL;

	if (mr_replay_scan(&volume->replay, &reader, volume->super, voters))
		return fail("out of memory for the journal's index");
	broken = members_text(&volume->replay.broken);
	if (!mr_set_empty(&volume->replay.broken))
		warning("doing without %s: the journal there is damaged", broken);
	mr_set_subtract(voters, &volume->replay.broken);
	return 0;
}

static int read_metadata(struct volume *volume)
{
	struct roster *roster = volume->roster;
	struct mr_reader reader = disk_reader(roster->disks);
	struct mr_set voters = roster->verdict.voters, gone;

	if (volume->super->flags & MR_SUPER_FORMATTING)
		return fail("the creation of this array was interrupted, so it holds no data");
	if (mr_read_map(&reader, volume->super, &voters, &volume->map, NULL))
		return fail("no member has a sound list of lost ranges, so no data can be trusted");
	if (scan_journal(volume, &voters))
		return -1;
	roster_newly_gone(roster, &voters, &gone);
	mr_map_doubt(&volume->map, volume->super, &gone);
	volume->absent = roster->geo.all;
	mr_set_subtract(&volume->absent, &voters);
	return 0;
}

struct volume *volume_open(struct roster *roster)
{
	struct volume *volume = xcalloc(1, sizeof(*volume));
	const struct mr_geometry *geo = &roster->geo;

	volume->roster = roster;
	volume->super = roster->verdict.newest;
	volume->buffer = xaligned((size_t)geo->members * geo->chunk * MR_SECTOR);
	volume->unknown = xcalloc(geo->data_members * geo->chunk, sizeof(bool));
	if (read_metadata(volume))
		volume_free(&volume);
	return volume;
}

void volume_free(struct volume **volume)
{
	if (!*volume)
		return;
	mr_replay_free(&(*volume)->replay);
	free((*volume)->buffer);
	free((*volume)->unknown);
	free(*volume);
	*volume = NULL;
}

/* The newest content may be in the journal. */
static int read_cell(struct volume *volume, unsigned int cell, u64 offset, u32 sectors, u8 *data)
{
	while (sectors) {
		u32 run = sectors;
		u64 sector = mr_replay_find(&volume->replay, &volume->super->fixed, cell, offset, &run);

		if (disk_read(volume->roster->disks[cell], sector, run, data))
			return -1;
		offset += run;
		sectors -= run;
		data += run * MR_SECTOR;
	}
	return 0;
}

/* Returns whether a part of the band may have fewer unusable cells than the whole. */
static bool find_unusable(struct volume *volume, u64 start, u64 end)
{
	struct mr_set *unusable = &volume->request.unusable;
	bool uneven;

	mr_set_clear(unusable);
	mr_lost_find(&volume->map.lost, MR_MARK_UNKNOWN, start, end, unusable);
	uneven = !mr_set_empty(unusable);
	/* A member that is gone may be decoded: its data is either right or marked as in doubt. */
	volume->request.no_decode = volume->stale && uneven;
	for (unsigned int cell = 0; cell < volume->super->members; cell++) {
		const struct mr_entry *entry = &volume->super->entry[cell];

		if (entry->state == MR_RECOVERING && entry->progress < end) {
			mr_set_add(unusable, cell);
			uneven |= entry->progress > start;
		}
	}
	mr_set_or(unusable, &volume->absent);
	return uneven;
}

/* Returns false, with one more cell unusable, if a read failed. */
static bool run_plan(struct volume *volume, u64 offset, u32 sectors)
{
	struct mr_decoder *decoder = volume->roster->decoder;
	void *cells[MR_MAX_MEMBERS];
	unsigned int cell;

	mr_plan_make(&volume->plan, &volume->request, decoder);
	mr_set_for_each(cell, &volume->plan.buffers)
		cells[cell] = volume->buffer + (volume->place[cell] + offset - volume->base) * MR_SECTOR;
	mr_set_for_each(cell, &volume->plan.read) {
		if (read_cell(volume, cell, offset, sectors, cells[cell])) {
			mr_set_add(&volume->request.unusable, cell);
			volume->request.no_decode = volume->stale;
			return false;
		}
	}
	mr_plan_decode(&volume->plan, &volume->request, decoder, cells, sectors * MR_SECTOR);
	return true;
}

static void give_up(struct volume *volume, unsigned int cell, u64 start, u64 end)
{
	u64 first = volume->place[cell] + start - volume->base;

	if (!mr_set_has(&volume->request.want, cell))
		return;
	memset(volume->buffer + first * MR_SECTOR, 0, (end - start) * MR_SECTOR);
	memset(volume->unknown + first, true, end - start);
}

static void read_band(struct volume *volume, u64 offset, u32 sectors)
{
	bool uneven = find_unusable(volume, offset, offset + sectors);
	unsigned int cell;

	while (!run_plan(volume, offset, sectors))
		uneven = true;
	if (!mr_set_meets(&volume->plan.unknown, &volume->request.want))
		return;
	if (uneven && sectors > volume->super->fixed.unit) {
		read_band(volume, offset, sectors / 2);
		read_band(volume, offset + sectors / 2, sectors / 2);
		return;
	}
	mr_set_for_each(cell, &volume->plan.unknown)
		give_up(volume, cell, offset, offset + sectors);
}

static void give_up_doubts(struct volume *volume, u64 start, u64 end)
{
	const struct mr_lost *lost = &volume->map.lost;

	for (const struct mr_mark *mark = lost->mark; mark < lost->mark + lost->count; mark++)
		if (mark->kind == MR_MARK_DOUBT && mark->start < end && start < mark->end)
			give_up(volume, mark->member, mr_max(start, mark->start), mr_min(end, mark->end));
}

static void enter_stripe(struct volume *volume, u64 stripe)
{
	const struct mr_geometry *geo = &volume->roster->geo;
	struct mr_request *request = &volume->request;
	unsigned int parity = geo->data_members;
	u64 region;

	volume->base = stripe << geo->chunk_shift;
	region = volume->base >> volume->super->fixed.intent_shift;
	volume->stale = volume->map.intent[region / 8] >> (region % 8) & 1;
	mr_roles_of(geo, stripe, &request->roles);
	mr_set_clear(&request->want);
	for (unsigned int cell = 0; cell < geo->members; cell++) {
		int index = mr_data_index(geo, &request->roles, cell);

		if (index >= 0)
			mr_set_add(&request->want, cell);
		volume->place[cell] = (index >= 0 ? index : parity++) * geo->chunk;
	}
	memset(volume->unknown, false, geo->data_members * geo->chunk);
}

struct stripe volume_read_stripe(struct volume *volume, u64 stripe)
{
	u32 chunk = volume->roster->geo.chunk;

	enter_stripe(volume, stripe);
	read_band(volume, volume->base, chunk);
	give_up_doubts(volume, volume->base, volume->base + chunk);
	return (struct stripe) { volume->buffer, volume->unknown };
}
