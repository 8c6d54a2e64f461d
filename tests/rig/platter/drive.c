// SPDX-License-Identifier: GPL-2.0-only
/*
 * The disk turns 7,200 times a minute, and 200 MiB pass under its head in a second. Of the
 * reads and FUA writes that are queued, it takes the one that it can reach soonest. With none
 * queued it cleans its cache in the same way. If commands wait for the cache, the two take turns.
 */
#include <linux/math.h>
#include <linux/minmax.h>
#include <linux/time64.h>

#include "drive.h"

#define SECTOR_TIME	2441ULL
#define TRACK_SECTORS	3413U
#define TURN_TIME	(TRACK_SECTORS * SECTOR_TIME)
#define SETTLE_TIME	(800 * NSEC_PER_USEC)
#define STROKE_TIME	(14 * NSEC_PER_MSEC)

/* The arm speeds up and slows down, so a seek grows with the root of the distance. */
static u64 seek_time(const struct drive *drive, sector_t to)
{
	const sector_t from = drive->transfer.extent.end;
	const u64 distance = to > from ? to - from : from - to;

	if (distance < TRACK_SECTORS)
		return 0;
	return SETTLE_TIME + (STROKE_TIME * int_sqrt64((distance << 20) / drive->sectors) >> 10);
}

/* When the head can be over @sector, if it sets out as its last transfer ends. */
static u64 arrival(const struct drive *drive, sector_t sector)
{
	const u64 on_track = drive->until + seek_time(drive, sector);
	const u64 angle = sector % TRACK_SECTORS * SECTOR_TIME;

	return angle + roundup(on_track + TURN_TIME - angle, TURN_TIME) - TURN_TIME;
}

/* After a read the drive reads ahead, so the next need not wait for the disk to come round. */
static u64 command_arrival(const struct drive *drive, const struct command *command)
{
	const sector_t gap = command->extent.start - drive->transfer.extent.end;

	if (drive->work == ARM_READS && command->kind == COMMAND_READ && gap < TRACK_SECTORS)
		return drive->until + gap * SECTOR_TIME;
	return arrival(drive, command->extent.start);
}

static void begin_transfer(struct drive *drive, u64 start, struct segment transfer)
{
	drive->busy = true;
	drive->transfer = transfer;
	drive->until = start + (transfer.extent.end - transfer.extent.start) * SECTOR_TIME;
}

static bool serve_nearest(struct drive *drive)
{
	struct command *command, *nearest = NULL;
	u64 soonest = U64_MAX;

	list_for_each_entry(command, &drive->queued, link) {
		const u64 time = command_arrival(drive, command);

		if (time < soonest) {
			soonest = time;
			nearest = command;
		}
	}
	if (!nearest)
		return false;
	list_del(&nearest->link);
	drive->command = nearest;
	drive->work = nearest->kind == COMMAND_READ ? ARM_READS : ARM_WRITES_THROUGH;
	begin_transfer(drive, soonest, (struct segment){ .extent = nearest->extent });
	return true;
}

/* While a flush waits, only what it covers is cleaned. */
static bool clean_nearest(struct drive *drive)
{
	const struct command *flush = list_first_entry_or_null(&drive->flushes, struct command, link);
	struct segment *segment, *nearest = NULL;
	u64 soonest = U64_MAX;

	list_for_each_entry(segment, &drive->cache.dirty, link) {
		const u64 time = arrival(drive, segment->extent.start);

		if (flush && segment->serial > flush->serial)
			break;
		if (time < soonest) {
			soonest = time;
			nearest = segment;
		}
	}
	if (!nearest)
		return false;
	drive->work = ARM_CLEANS;
	begin_transfer(drive, soonest, cache_take(&drive->cache, nearest));
	return true;
}

static void choose_work(struct drive *drive)
{
	const bool cache_wanted = !list_empty(&drive->stalled) || !list_empty(&drive->flushes);

	if (cache_wanted && drive->work != ARM_CLEANS && clean_nearest(drive))
		return;
	if (!serve_nearest(drive))
		clean_nearest(drive);
}

static u64 oldest_dirty(struct drive *drive)
{
	const struct segment *segment =
		list_first_entry_or_null(&drive->cache.dirty, struct segment, link);
	const u64 waiting = segment ? segment->serial : U64_MAX;

	return drive->busy && drive->work == ARM_CLEANS ? min(waiting, drive->transfer.serial) :
							  waiting;
}

/* End the writes that fit the cache now, and the flushes that have nothing left to wait for. */
static void settle(struct drive *drive, struct list_head *ended)
{
	struct command *command;

	while ((command = list_first_entry_or_null(&drive->stalled, struct command, link)) &&
	       cache_write(&drive->cache, command->extent))
		list_move_tail(&command->link, ended);
	while ((command = list_first_entry_or_null(&drive->flushes, struct command, link)) &&
	       command->serial < oldest_dirty(drive))
		list_move_tail(&command->link, ended);
	if (!drive->busy)
		choose_work(drive);
}

void drive_accept(struct drive *drive, struct command *command, u64 now, struct list_head *ended)
{
	struct list_head *list = &drive->queued;

	if (command->kind == COMMAND_FLUSH)
		list = &drive->flushes;
	else if (command->kind == COMMAND_WRITE)
		list = &drive->stalled;
	else if (command->kind == COMMAND_READ && cache_can_read(&drive->cache, command->extent))
		list = ended;
	command->serial = drive->cache.serial;
	list_add_tail(&command->link, list);

	if (!drive->busy)
		drive->until = max(drive->until, now);
	settle(drive, ended);
}

void drive_proceed(struct drive *drive, struct list_head *ended)
{
	drive->busy = false;
	cache_transferred(&drive->cache, drive->transfer.extent, drive->work == ARM_CLEANS);
	if (drive->work != ARM_CLEANS)
		list_add_tail(&drive->command->link, ended);
	settle(drive, ended);
}

void drive_init(struct drive *drive, sector_t sectors)
{
	drive->sectors = sectors;
	drive->work = ARM_CLEANS;
	cache_init(&drive->cache);
	INIT_LIST_HEAD(&drive->queued);
	INIT_LIST_HEAD(&drive->stalled);
	INIT_LIST_HEAD(&drive->flushes);
}
