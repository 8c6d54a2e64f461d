// SPDX-License-Identifier: GPL-2.0-only
#include "lib/array/create.h"
#include "lib/array/newcomer.h"
#include "lib/system/message.h"
#include "lib/system/text.h"

static int check_fit(const struct newcomer *new)
{
	const struct meshr_layout_info *fixed = &new->live->fixed;
	const u64 need = super_member_sectors(new->live);
	const struct disk *disk = new->disk;

	if (disk->sectors < need)
		return fail("%s is too small: it has %s (%llu bytes), and a member of %s needs %s (%llu bytes)",
			    disk->path, size_text(disk->sectors * MESHR_SECTOR).text,
			    disk->sectors * MESHR_SECTOR, new->array,
			    size_text(need * MESHR_SECTOR).text, need * MESHR_SECTOR);
	if (disk->logical > fixed->block * MESHR_SECTOR)
		return fail("%s has %u-byte sectors, but %s has %u-byte blocks, which never change; use another disk",
			    disk->path, disk->logical, new->array, fixed->block * MESHR_SECTOR);
	disk_warn_of_blocks(disk, fixed);
	return 0;
}

int newcomer_meet(struct newcomer *new, const struct drive *drive)
{
	if (check_paths(drive))
		return -1;
	new->disk = drive_disk(drive);
	if (new->disk->probe.standing == MESHR_UNREADABLE && drive->paths[1])
		new->disk = drive->paths[1];
	if (new->disk->probe.standing == MESHR_UNREADABLE)
		return fail("%s cannot be read", new->disk->path);
	disk_align(new->disk, new->live);
	return check_fit(new);
}

static bool is_of_array(const struct newcomer *new, const struct meshr_super *super)
{
	return super && !super->incompatible && !memcmp(super->uuid, new->live->uuid, MESHR_UUID_BYTES);
}

bool newcomer_is_own(const struct newcomer *new)
{
	return disk_is_member(new->disk) && meshr_holds_slot(new->live, new->disk->probe.super);
}

/* A member of a larger shape, which the array never took on, only looks like one. */
bool newcomer_is_spare(const struct newcomer *new)
{
	const struct disk *disk = new->disk;

	return is_of_array(new, disk->probe.super) && disk_is_spare(disk) &&
	       (!disk->as_read || disk->as_read->index == MESHR_SPARE);
}

/*
 * meshr_diverged() clears a disk that was not written after its slot was recorded as failed.
 * If another disk has held the slot since, that record is about the other, so it is hidden.
 */
bool newcomer_has_diverged(const struct newcomer *new)
{
	const size_t size = meshr_super_size(new->live->members);
	autofree struct meshr_super *view = memcpy(xcalloc(1, size), new->live, size);

	if (!newcomer_is_own(new))
		view->entry[disk_slot(new->disk)].state = MESHR_RECOVERING;
	return meshr_diverged(view, new->disk->probe.super);
}

int newcomer_check_content(const struct newcomer *new)
{
	struct disk *disk = new->disk;
	const struct meshr_super *super = disk->probe.super;

	/* Of an enlarged member only the end, which the array never had, holds something else. */
	if (newcomer_is_spare(new) || (disk_is_released(disk) && is_of_array(new, super)) ||
	    (disk->reuse == REUSE_ENLARGED && is_of_array(new, disk->former.super)))
		return 0;
	if (!is_of_array(new, super) || disk_is_spare(disk) ||
	    !meshr_shape_equal(&super->fixed.shape, &new->live->fixed.shape))
		return check_expendable(disk, new->force);
	if (new->force || !newcomer_has_diverged(new))
		return 0;
	return fail("%s was written in a part of %s that ran apart; --force discards that", disk->path,
		    new->array);
}

/* A spare's superblock from another shape may be one that the target cannot relate to its own. */
int newcomer_prepare(const struct newcomer *new, bool as_spare)
{
	if (newcomer_is_spare(new))
		return new->disk->as_read ? disk_make_spare(new->disk, new->live) : 0;
	return as_spare ? disk_make_spare(new->disk, new->live) : disk_make_blank(new->disk);
}
