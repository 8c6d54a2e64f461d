// SPDX-License-Identifier: GPL-2.0-only
/* meshraid remove */
#include "commands.h"
#include "lib/array/add.h"
#include "lib/array/disk.h"
#include "lib/array/hang.h"

/* A device that is not in the table: a spare, or a member that has been released already. */
static int remove_device(const struct array *array, const char *word)
{
	autodisks struct disks disks = {};
	autofree char *phrase = NULL;
	const struct disk *disk;
	struct drive drive;

	if (drive_open(&disks, word, DISK_WRITE | DISK_CLAIM, &drive))
		return -1;
	disk = drive_disk(&drive);
	if (!disk_is_of(disk, array->uuid)) {
		phrase = disk_describe(disk);
		return fail("%s is neither a member nor a spare of %s: it %s", word, array->map.name,
			    phrase);
	}
	if (!disk_is_spare(disk)) {
		say("%s is not in use by %s, and can be unplugged.", word, array->map.name);
		return 0;
	}
	if (disk_make_blank(disk))
		return -1;
	say("%s is no longer a spare of %s.", word, array->map.name);
	return 0;
}

static bool forget_hung_spare(const struct array *array, const char *word, dev_t dev)
{
	hang_knock(&dev, 1);
	if (!is_hung(dev) || !spares_forget(array->uuid, dev))
		return false;
	warning("%s does not answer, so it keeps its mark; wipe it if it comes back", word);
	say("%s is no longer a spare of %s.", word, array->map.name);
	return true;
}

static int remove_word(const char *name, const char *word)
{
	autofree struct array *array = array_open(name);
	uint64_t number;
	dev_t devs[2];
	int index;

	if (!array)
		return -1;
	drive_lookup(word, devs);
	if (!parse_member_index(word, &number) && devs[0] && array_member_on(array, devs[0]) < 0)
		return forget_hung_spare(array, word, devs[0]) ? 0 : remove_device(array, word);
	index = array_find_member(array, word);
	if (index < 0 || array_remove_member(name, index))
		return -1;
	say("D%d is out of %s, and its disk can be unplugged.", index, array->map.name);
	return 0;
}

static int run(const struct args *args)
{
	for (unsigned int i = 1; i < args->nr_words; i++)
		if (remove_word(args->words[0], args->words[i]))
			return EXIT_REFUSED;
	return EXIT_DONE;
}

const struct command remove_command = {
	.name = "remove",
	.summary = "release a failed member or a spare",
	.usage = "NAME MEMBER...",
	.about = "MEMBER is an index, D4, or a device. A member keeps its superblock, so that it\n"
		 "can return; a spare is left blank.",
	.examples = "meshraid fail vol D4 && meshraid remove vol D4\n"
		    "meshraid remove vol /dev/sdk",
	.min_words = 2,
	.max_words = CLI_ANY_NUMBER,
	.run = run,
};
