// SPDX-License-Identifier: GPL-2.0-only
/* meshraid remove */
#include "commands.h"
#include "lib/array/add.h"
#include "lib/array/disk.h"
#include "lib/array/hang.h"
#include "lib/array/live.h"
#include "lib/array/settle.h"
#include "lib/array/tags.h"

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
	if (live_check_not_heir(array, disk) || disk_make_blank(disk))
		return -1;
	spares_forget(array->uuid, disk->dev);
	say("%s is no longer a spare of %s.", word, array->map.name);
	return 0;
}

/* A spare that cannot be written only leaves the list. Returns whether @word was such a one. */
static bool forget_failed_spare(const struct array *array, const char *word)
{
	autospares struct spares spares = array_spares(array, SPARES_READ_NONE);
	const struct spare *spare;

	for_each_spare(spare, &spares) {
		enum spare_state state = spare->state;

		if (!spare_is_called(spare, word))
			continue;
		if (state != SPARE_GONE) {
			hang_wake(spare->devs, 1);
			if (hang_can_read(spare->devs[0]))
				return false;
			state = is_hung(spare->devs[0]) ? SPARE_HUNG : SPARE_UNREADABLE;
		}
		spares_forget(array->uuid, spare->devs[0]);
		warning("%s %s, so it keeps its mark; wipe it if it comes back", word,
			spare_state_phrase(state));
		say("%s is no longer a spare of %s.", word, array->map.name);
		return true;
	}
	return false;
}

static void report_former(const struct array *array, const struct retired *former)
{
	autofree char *name = retired_text(former);

	say("The former D%u, %s, is out of %s%s.", former->index, name, array->map.name,
	    former->dev ? ", and can be unplugged" : "");
}

static int remove_member(struct array *array, int index)
{
	struct retired former;
	int outcome;

	array_read_nameplates(array);
	outcome = index < 0 ? -1 : array_remove_member(array->map.name, index, &former);
	if (outcome > 0) {
		report_former(array, &former);
		say("Another disk has become D%d: leave that one in.", index);
	} else if (!outcome) {
		say("D%d is out of %s, and its disk can be unplugged.", index, array->map.name);
		if (!nameplate_is_blank(&array->members[index].plate))
			say("It is %s.", nameplate_text(&array->members[index].plate).text);
	}
	return outcome < 0 ? -1 : 0;
}

static int remove_word(const char *name, const char *word)
{
	autofree struct array *array = array_open(name);
	struct retired former;
	uint64_t number;
	dev_t devs[2];

	if (!array)
		return -1;
	/* One that can be read may have been put to other use, which remove_device() tells. */
	if (retired_find(array, word, &former) &&
	    (!former.dev || !device_lookup(word) || !hang_can_read(former.dev))) {
		if (!former.dev)
			retired_forget(array, 0, false);
		report_former(array, &former);
		return 0;
	}
	drive_lookup(word, devs);
	if (!parse_member_index(word, &number) || number >= array->nr_members) {
		if (array_heir_on(array, devs[0]) >= 0)
			return array_find_member(array, word);
		if (array_member_on(array, devs[0]) < 0 && forget_failed_spare(array, word))
			return 0;
		if (devs[0] && array_member_on(array, devs[0]) < 0)
			return remove_device(array, word);
	}
	return remove_member(array, array_find_member(array, word));
}

static int run(const struct args *args)
{
	if (array_settle(args->words[0], false) < 0)
		return EXIT_REFUSED;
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
		 "can return; a spare is left blank. If another disk has taken the slot meanwhile,\n"
		 "D4 means the disk that it replaced.",
	.examples = "meshraid fail vol D4 && meshraid remove vol D4\n"
		    "meshraid remove vol /dev/sdk",
	.min_words = 2,
	.max_words = CLI_ANY_NUMBER,
	.run = run,
};
