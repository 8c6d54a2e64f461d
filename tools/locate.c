// SPDX-License-Identifier: GPL-2.0-only
/* meshraid locate */
#include <fcntl.h>
#include <unistd.h>

#include "commands.h"
#include "lib/array/retired.h"
#include "lib/array/spares.h"
#include "lib/array/tags.h"
#include "lib/system/text.h"

/* A disk that has gone is known by the name that it had, or by its serial number. */
static bool find_by_label(const struct array *array, const char *word, struct nameplate *plate)
{
	autospares struct spares spares = array_spares(array, SPARES_READ_NONE);
	const struct spare *spare;
	struct retired former = {};
	bool found = retired_find(array, word, &former);

	*plate = former.plate;
	for (unsigned int i = 0; i < array->nr_members && !found; i++) {
		*plate = array->members[i].plate;
		found = !strcmp(plate->serial, word);
	}
	for_each_spare(spare, &spares) {
		if (!found && spare_is_called(spare, word)) {
			*plate = spare->plate;
			found = true;
		}
	}
	return found && *word;
}

static int find_plate(const struct array *array, const char *word, struct nameplate *plate)
{
	const dev_t dev = device_lookup(word);
	struct retired former;
	uint64_t number;
	int index;

	if (!parse_member_index(word, &number) || number >= array->nr_members) {
		if (dev && array_member_on(array, dev) < 0 && device_sectors(dev)) {
			*plate = nameplate_read(dev);
			return 0;
		}
		if (find_by_label(array, word, plate))
			return 0;
	}
	index = array_find_member(array, word);
	if (index < 0)
		return -1;
	*plate = array->members[index].plate;
	/* Whoever asks for D4 after an alert about D4 means the bad disk, not the spare. */
	if (parse_member_index(word, &number) && !member_is_vacant(&array->members[index]) &&
	    retired_displaced(array, index, false, &former) && former.plate.slot[0]) {
		say("Another disk has become D%d, so this is about the disk that it replaced.", index);
		*plate = former.plate;
	}
	return 0;
}

static int locate(const struct array *array, const char *word, bool on)
{
	autofree char *name = NULL;
	autoclose int fd = -1;
	struct nameplate plate;
	struct bay bay;

	if (find_plate(array, word, &plate))
		return -1;
	name = nameplate_beside(word, &plate);
	if (!plate.slot[0])
		return fail("%s has no bay that the kernel knows of, so there is no light to switch. A SCSI enclosure needs the module 'ses'",
			    name);
	if (!nameplate_find_bay(&plate, &bay))
		return fail("the enclosure of %s is not connected", name);
	fd = open(bay.light, O_WRONLY | O_CLOEXEC);
	if (fd < 0 && errno == ENOENT)
		return fail("the bay of %s has no light", name);
	if (fd < 0 || write(fd, on ? "1" : "0", 1) != 1)
		return fail("cannot switch the light of %s: %s", name, strerror(errno));
	say("The light of %s is %s.", name, on ? "on" : "off");
	return 0;
}

static int run(const struct args *args)
{
	autofree struct array *array = array_open(args->words[0]);
	int result = 0;

	if (!array)
		return EXIT_REFUSED;
	array_read_nameplates(array);
	for (unsigned int i = 1; i < args->nr_words; i++)
		result |= locate(array, args->words[i], !arg_given(args, "off"));
	return exit_status(result);
}

const struct command locate_command = {
	.name = "locate",
	.summary = "light the bay of a disk",
	.usage = "NAME MEMBER... [--off]",
	.about = "MEMBER is an index, D4, a device or a serial number. It may be a spare, or a disk\n"
		 "that is dead or gone. The bay must be in a SCSI enclosure, or a PCIe slot.",
	.examples = "meshraid locate vol D4\n"
		    "meshraid locate vol /dev/sdk --off",
	.options = (const struct cli_option[]) {
		{ "off", NULL, "switch the light off" },
		{}
	},
	.min_words = 2,
	.max_words = CLI_ANY_NUMBER,
	.run = run,
};
