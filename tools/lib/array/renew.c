// SPDX-License-Identifier: GPL-2.0-only
/*
 * Every block of metadata bears the UUID, and an array does not start without a map that
 * bears its own. So the superblocks change first, and the maps last, each on all disks
 * before the next. Whenever this is cut short, what can start is whole. It takes blocks
 * of whatever UUID, so it can be run again.
 */
#include <uuid.h>

#include "lib/array/busy.h"
#include "lib/array/renew.h"
#include "lib/system/message.h"

struct renewal {
	struct disks disks;	/* open for writing */
	const struct meshr_super *state;
	const struct meshr_set *voters;
	u8 uuid[MESHR_UUID_BYTES];
	const char *name;
	void *buffer;		/* of a MiB */
};

static void set_uuid(struct disks *heap, const u8 *from, const u8 *to)
{
	u8 old[MESHR_UUID_BYTES];
	struct disk *disk;

	memcpy(old, from, sizeof(old));
	for_each_disk(disk, heap)
		if (disk_is_member(disk) && !memcmp(disk->probe.super->uuid, old, sizeof(old)))
			memcpy(disk->probe.super->uuid, to, sizeof(old));
}

/* A token is random, and new with each write. So an array that has run since shares none. */
void renewal_resume(struct disks *heap)
{
	struct disk *a, *b;

	for_each_disk(a, heap)
		for (b = a->next; b && disk_is_member(a); b = b->next)
			if (disk_is_member(b) && a->probe.super->token == b->probe.super->token &&
			    memcmp(a->probe.super->uuid, b->probe.super->uuid, MESHR_UUID_BYTES))
				set_uuid(heap, b->probe.super->uuid, a->probe.super->uuid);
}

static int write_super(const struct renewal *renewal, const struct disk *disk, unsigned int slot)
{
	meshr_super_encode(disk->probe.super, slot, renewal->buffer);
	return disk_write(disk, meshr_super_sector(slot), meshr_super_sectors(disk->probe.super),
			  renewal->buffer);
}

/* A copy may have been taken in the middle of a commit. As a start would, this ends that. */
static int level(const struct renewal *renewal, struct disk *disk)
{
	const struct meshr_super *state = renewal->state;
	struct meshr_super *own = disk->probe.super, *super;
	const int index = slot_in_shape(own->index, &own->fixed.shape, &state->fixed.shape);
	const unsigned int slot = disk->probe.next_slot;

	if (index < 0 || !meshr_set_has(renewal->voters, index) || own->token == state->token)
		return 0;
	super = must_have(meshr_alloc(meshr_super_size(state->members)));
	memcpy(super, state, meshr_super_size(state->members));
	memcpy(super->uuid, own->uuid, MESHR_UUID_BYTES);
	super->index = index;
	meshr_free(own);
	disk->probe.super = super;
	disk->probe.next_slot = !slot;
	return write_super(renewal, disk, slot);
}

/* The newer slot goes last, so that a torn write leaves the member's generation as it is. */
static int renew_supers(const struct renewal *renewal, const struct disk *disk)
{
	struct meshr_super *super = disk->probe.super;

	memcpy(super->uuid, renewal->uuid, MESHR_UUID_BYTES);
	memset(super->name, 0, sizeof(super->name));
	strcpy(super->name, renewal->name);
	return write_super(renewal, disk, disk->probe.next_slot) ?:
	       write_super(renewal, disk, !disk->probe.next_slot);
}

/* A record holds the volume's data, which may look like a block. But that lacks the nonce. */
static bool is_live_record(const struct renewal *renewal, const struct disk *disk, const void *block,
			   u64 sector)
{
	const struct meshr_super *super = disk->probe.super;
	struct meshr_record record;

	return !meshr_record_decode(super, block, sector - super->fixed.ring_offset, &record) &&
	       record.nonce == renewal->state->nonce;
}

/*
 * @step is the room for each block. One that cannot be read stays behind, as if it were damaged.
 * But a record that did would seem to end the journal, and so is an error.
 */
static int renew_range(const struct renewal *renewal, const struct disk *disk, u64 start,
		       u64 sectors, u32 step, bool ring)
{
	for (u64 done = 0; done < sectors; done += MESHR_MIB) {
		const u32 count = meshr_min(MESHR_MIB, sectors - done);
		const bool whole = !disk_read(disk, start + done, count, renewal->buffer);

		if (ring && !whole)
			return fail("the journal on %s cannot be read", disk->path);
		for (u32 at = 0; at < count; at += step) {
			void *block = renewal->buffer + at * MESHR_SECTOR;
			const u64 sector = start + done + at;

			if ((whole || !disk_read(disk, sector, step, block)) &&
			    meshr_restamp(block, step * MESHR_SECTOR, sector, renewal->uuid) &&
			    (!ring || is_live_record(renewal, disk, block, sector)) &&
			    disk_write_cached(disk, sector, step, block))
				return -1;
		}
	}
	return disk_flush(disk);
}

static int renew_used_map(const struct renewal *renewal, const struct disk *disk)
{
	const struct meshr_super *state = renewal->state;
	const u32 unit = state->fixed.unit;

	if (!state->used.shift)
		return 0;
	return renew_range(renewal, disk, state->used.offset,
			   2 * meshr_pages(&state->fixed, &state->used) * unit, unit, false) ?:
	       renew_range(renewal, disk, meshr_root_sector(0), 2 * MESHR_SLOT_SECTORS, unit, false);
}

static int renew_ring(const struct renewal *renewal, const struct disk *disk)
{
	const struct meshr_layout_info *fixed = &renewal->state->fixed;

	if (!(renewal->state->flags & MESHR_SUPER_ACTIVE))
		return 0;
	return renew_range(renewal, disk, fixed->ring_offset, fixed->ring_sectors, fixed->unit, true);
}

/* A start believes the newest map that it finds, so that one goes first. */
static int renew_maps(const struct renewal *renewal)
{
	autofree struct meshr_map *map = xcalloc(1, sizeof(*map));
	const struct disk *disk, *best = NULL;
	unsigned int best_slot = 0;
	u64 newest = 0;

	for_each_disk(disk, &renewal->disks) {
		for (unsigned int slot = 0; slot < 2 && !disk_is_spare(disk); slot++) {
			const u64 sector = meshr_map_sector(slot);

			if (disk->probe.super->generation + 1 < renewal->state->generation ||
			    disk_read(disk, sector, MESHR_SLOT_SECTORS, renewal->buffer) ||
			    !meshr_restamp(renewal->buffer, MESHR_SLOT_BYTES, sector, renewal->uuid) ||
			    meshr_map_decode(disk->probe.super, renewal->buffer, slot, map) ||
			    map->sequence < newest)
				continue;
			newest = map->sequence;
			best = disk;
			best_slot = slot;
		}
	}
	if (best && renew_range(renewal, best, meshr_map_sector(best_slot), MESHR_SLOT_SECTORS,
				MESHR_SLOT_SECTORS, false))
		return -1;
	for_each_disk(disk, &renewal->disks)
		if (renew_range(renewal, disk, meshr_map_sector(0), 2 * MESHR_SLOT_SECTORS,
				MESHR_SLOT_SECTORS, false))
			return -1;
	return 0;
}

static int renew_all(const struct renewal *renewal)
{
	struct disk *disk;

	for_each_disk(disk, &renewal->disks)
		if (level(renewal, disk))
			return -1;
	for_each_disk(disk, &renewal->disks)
		if (renew_supers(renewal, disk))
			return -1;
	for_each_disk(disk, &renewal->disks)
		if (disk_slot(disk) != MESHR_SPARE &&
		    (renew_used_map(renewal, disk) || renew_ring(renewal, disk)))
			return -1;
	return renew_maps(renewal);
}

static int claim(struct renewal *renewal, const struct disk *disk)
{
	struct drive drive = { 1, { disk_open(&renewal->disks, disk->path, DISK_WRITE | DISK_CLAIM) } };

	if (!drive.paths[0] || check_not_busy(&drive, 1, NULL))
		return -1;
	if (!disk_is_member(drive.paths[0]) ||
	    drive.paths[0]->probe.super->token != disk->probe.super->token)
		return fail("%s has changed, or may not be a member; leave it out", disk->path);
	return 0;
}

static bool takes_part(const struct disk *disk, const struct roster *roster)
{
	const struct meshr_super *super = disk->probe.super;

	if (!disk_is_member(disk) || memcmp(super->uuid, roster->verdict.newest->uuid, MESHR_UUID_BYTES))
		return false;
	if (disk->heir)
		return drive_disk(&roster->heirs[disk_slot(disk)]) == disk;
	return disk_is_spare(disk) || roster->disks[disk_slot(disk)] == disk;
}

int renew(struct disks *heap, const struct roster *roster, const char *name)
{
	autofree void *buffer = xaligned(MESHR_MIB * MESHR_SECTOR);
	struct renewal renewal = {
		.state = roster->verdict.newest,
		.voters = &roster->verdict.voters,
		.name = name,
		.buffer = buffer,
	};
	const struct disk *disk;
	int result = 0;

	uuid_generate_random(renewal.uuid);
	for_each_disk(disk, heap)
		if (takes_part(disk, roster))
			result |= claim(&renewal, disk);
	if (!result && renew_all(&renewal))
		result = fail("the UUID is only partly changed; run this again, without a disk that has failed");
	if (!result)
		set_uuid(heap, renewal.state->uuid, renewal.uuid);
	disks_free(&renewal.disks);
	return result;
}
