// SPDX-License-Identifier: GPL-2.0-only
/* meshraid wipe */
#include "commands.h"
#include "lib/create.h"

static int check_wipe(struct disk *disk, bool force)
{
	if (disk->sectors < mr_super_sector(1) + MR_SLOT_SECTORS)
		return fail("%s is too small to be a member", disk->path);
	if (disk_has_super(disk) || disk->probe.standing == MR_BLANK)
		return 0;
	if (!disk->dev && !force)
		return fail("%s is not the image of a member; --force overwrites it", disk->path);
	return check_expendable(disk, force);
}

static int run(const struct args *args)
{
	autofree struct drive *drives = xcalloc(args->nr_words, sizeof(*drives));
	autodisks struct disks disks = {};
	int result = 0;

	for (unsigned int i = 0; i < args->nr_words; i++)
		result |= drive_open(&disks, args->words[i], DISK_WRITE | DISK_CLAIM | DISK_IMAGE,
				     &drives[i]) ?:
			  check_wipe(drive_disk(&drives[i]), arg_given(args, "force"));
	if (result)
		return EXIT_REFUSED;
	for (unsigned int i = 0; i < args->nr_words; i++) {
		const struct disk *disk = drive_disk(&drives[i]);

		if (disk_make_blank(disk))
			result = -1;
		else
			say("Wiped %s.", disk->path);
	}
	return exit_status(result);
}

const struct command wipe_command = {
	.name = "wipe",
	.summary = "make members blank again",
	.usage = "[--force] DEVICE...",
	.about = "Zeroes the first MiB and both superblocks, for good; it is no secure erase.\n"
		 "Nothing is written if any device is in use or holds something else.",
	.examples = "meshraid stop vol && meshraid wipe /dev/sd[b-j]",
	.options = (const struct cli_option[]) {
		{ "force", NULL, "also erase file systems, partition tables and other RAID" },
		{}
	},
	.min_words = 1,
	.max_words = CLI_ANY_NUMBER,
	.run = run,
};
