// SPDX-License-Identifier: GPL-2.0-only
/* meshraid wipe */
#include <unistd.h>

#include "commands.h"
#include "lib/array/busy.h"
#include "lib/array/create.h"
#include "lib/array/live.h"
#include "lib/array/options.h"
#include "lib/array/ownership.h"
#include "lib/array/retired.h"
#include "lib/array/settle.h"

/* Nothing tells a fresh copy of a working member from a path to it that sysfs does not show. */
static int check_not_current(const struct disk *disk)
{
	const struct meshr_super *super = disk->probe.super;
	autofree struct array *array = NULL;
	struct retired former;
	int found, slot;

	if (!disk_is_member(disk) || disk_slot(disk) == MESHR_SPARE || geteuid() ||
	    access("/dev/mapper/control", F_OK))
		return 0;
	found = array_find_uuid(uuid_text(super->uuid).text, &array);
	if (found <= 0)
		return found;
	if (super->promise)
		return live_check_not_heir(array, disk);
	slot = live_slot_of(array, disk);
	if (slot < 0 || member_is_vacant(&array->members[slot]) ||
	    super->generation + 1 < array->generation || retired_find(array, disk->path, &former))
		return 0;
	return fail("%s may be D%d of the running array %s under another name; if it is only a copy, --force wipes it",
		    disk->path, slot, array->map.name);
}

static int check_not_anothers(const struct disk *disk)
{
	autofree char *host = NULL;

	if (!disk_is_member(disk) || disk_is_spare(disk) || !disk->probe.super->owner.running ||
	    machine_judge(&disk->probe.super->owner) != ANOTHERS)
		return 0;
	host = ownership_text(&disk->probe.super->owner);
	return fail("%s is a member of an array that %s has not stopped; --force wipes it", disk->path,
		    host);
}

static int check_wipe(struct disk *disk, bool force)
{
	if (disk->sectors < meshr_super_sector(1) + MESHR_SLOT_SECTORS)
		return fail("%s is too small to be a member", disk->path);
	if (disk_has_super(disk))
		return force ? 0 : check_not_anothers(disk) ?: check_not_current(disk);
	if (!disk->dev && !force && disk->probe.standing != MESHR_BLANK)
		return fail("%s is not the image of a member; --force overwrites it", disk->path);
	if (check_expendable(disk, force))
		return -1;
	/* Plain dm-crypt, for one, has no signature. */
	if (!force && disk->probe.standing != MESHR_BLANK)
		return fail("%s is not a member, and holds something unknown; --force overwrites it",
			    disk->path);
	return 0;
}

static int run(const struct args *args)
{
	autofree struct drive *drives = xcalloc(args->nr_words, sizeof(*drives));
	autodisks struct disks disks = {};
	int result = 0;

	arrays_let_go(args->words, args->nr_words);
	drives_knock(args->words, args->nr_words);
	for (unsigned int i = 0; i < args->nr_words; i++)
		result |= drive_open(&disks, args->words[i], DISK_WRITE | DISK_CLAIM | DISK_IMAGE,
				     &drives[i]);
	if (result || check_not_busy(drives, args->nr_words, NULL))
		return EXIT_REFUSED;
	for (unsigned int i = 0; i < args->nr_words; i++)
		result |= check_wipe(drive_disk(&drives[i]), arg_given(args, "force"));
	if (result)
		return EXIT_REFUSED;
	for (unsigned int i = 0; i < args->nr_words; i++) {
		const struct disk *disk = drive_disk(&drives[i]);

		if (disk_make_blank(disk)) {
			result = -1;
			continue;
		}
		drive_drop_partitions(&drives[i]);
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
		{ "force", NULL, "also erase other content, or a copy of a working member" },
		{}
	},
	.min_words = 1,
	.max_words = CLI_ANY_NUMBER,
	.run = run,
};
