// SPDX-License-Identifier: GPL-2.0-only
#include "lib/array/sharing.h"
#include "lib/system/device.h"
#include "lib/system/message.h"

/* The one disk beneath all of a working member's paths, or 0. */
static dev_t disk_under(const struct member *member)
{
	dev_t disk = 0;

	for (unsigned int p = 0; p < member->nr_paths && !member_is_vacant(member); p++) {
		const dev_t below = member->paths[p].disk ? device_bottom(member->paths[p].disk) : disk;

		if (disk && below != disk)
			return 0;
		disk = below;
	}
	return disk;
}

int shared_disks(const struct array *array, struct shared_disk **disks)
{
	dev_t under[MESHR_MAX_MEMBERS];
	int count = 0;

	*disks = NULL;
	for (unsigned int i = 0; i < array->nr_members; i++)
		under[i] = disk_under(&array->members[i]);
	for (unsigned int first = 0; first < array->nr_members; first++) {
		struct shared_disk disk = { under[first] };

		for (unsigned int i = 0; disk.dev && i < array->nr_members; i++)
			if (under[i] == disk.dev)
				meshr_set_add(&disk.members, i);
		if (meshr_set_count(&disk.members) < 2 || meshr_set_next(&disk.members, 0) != first)
			continue;
		disk.survivable = array_survives(array, &disk.members, NULL);
		*disks = grow(*disks, count, sizeof(disk));
		(*disks)[count++] = disk;
	}
	return count;
}

char *shared_disk_text(const struct shared_disk *disk)
{
	autofree char *members = members_text(&disk->members);

	return xasprintf("%s are on one disk, %s: its loss counts as %u failures%s", members,
			 device_name(disk->dev).text, meshr_set_count(&disk->members),
			 disk->survivable ? "" : ", and would be fatal");
}

void warn_of_shared_disks(const struct array *array)
{
	autofree struct shared_disk *disks = NULL;
	int count = shared_disks(array, &disks);

	for (int i = 0; i < count; i++) {
		autofree char *sentence = shared_disk_text(&disks[i]);

		warning("%s", sentence);
	}
}
