// SPDX-License-Identifier: GPL-2.0-only
#include "lib/array/knock.h"
#include "lib/array/live.h"
#include "lib/system/device.h"
#include "lib/system/message.h"

struct disk *live_member(struct disks *disks, const struct array *array, unsigned int index)
{
	const struct member *member = &array->members[index];

	for (const struct path *path = member->paths; path < member->paths + member->nr_paths; path++) {
		struct disk *disk = NULL;

		if (path->dev && (path->state == 'A' || member_is_vacant(member)))
			disk = disk_open(disks, device_node(path->dev).text, DISK_QUIET);
		if (disk && disk_is_of(disk, array->uuid) && !disk_is_spare(disk) &&
		    meshr_shape_equal(&disk->probe.super->fixed.shape, &array->geo.shape))
			return disk;
	}
	return NULL;
}

const struct meshr_super *live_super(struct disks *disks, const struct array *array)
{
	for (unsigned int i = 0; i < array->nr_members; i++) {
		struct disk *disk = NULL;

		if (array->members[i].health == HEALTH_IN_SYNC)
			disk = live_member(disks, array, i);
		if (disk)
			return disk->probe.super;
	}
	array_warn_of_hung(array);
	fail("no member of %s gives its superblock", array->map.name);
	return NULL;
}

int live_slot_of(const struct array *array, const struct disk *disk)
{
	if (!disk_is_of(disk, array->uuid))
		return -1;
	return slot_in_shape(disk_slot(disk), &disk->probe.super->fixed.shape, &array->geo.shape);
}

int live_check_not_heir(const struct array *array, const struct disk *disk)
{
	const int slot = live_slot_of(array, disk);

	if (slot < 0 || !disk->probe.super->promise || !member_has_heir(&array->members[slot]) ||
	    disk->probe.super->generation + 1 < array->generation)
		return 0;
	return fail("%s may be the new disk for D%d of %s under another name; if it is only a copy, 'meshraid wipe --force' makes it blank",
		    disk->path, slot, array->map.name);
}
