// SPDX-License-Identifier: GPL-2.0-only
/* meshraid probe: udev properties. The array's name is users' text, so it is not among them. */
#include "commands.h"
#include "lib/array/disk.h"
#include "lib/array/options.h"
#include "lib/system/machine.h"

static int run_probe(const struct args *args)
{
	autodisks struct disks disks = {};
	const struct disk *disk = disk_open(&disks, args->words[0], DISK_IMAGE);

	if (!disk || !disk->probe.super)
		return EXIT_REFUSED;
	printf("ID_FS_TYPE=meshraid_member\nID_FS_USAGE=raid\nMESHRAID_UUID=%s\nMESHRAID_HOST=%s\n",
	       uuid_text(disk->probe.super->uuid).text,
	       whose_name(machine_judge(&disk->probe.super->owner)));
	return EXIT_DONE;
}

const struct command probe_command = {
	.name = "probe",
	.summary = "tell udev whether a device is a member",
	.usage = "DEVICE",
	.about = "Prints properties for IMPORT{program}, or nothing with exit status 1.",
	.examples = "meshraid probe /dev/sdb",
	.min_words = 1,
	.max_words = 1,
	.run = run_probe,
};
