// SPDX-License-Identifier: GPL-2.0-only
/* meshraid replace */
#include "commands.h"
#include "lib/array/lock.h"
#include "lib/array/observe.h"
#include "lib/array/replace.h"
#include "lib/array/settle.h"
#include "lib/array/spares.h"
#include "lib/output/forecast.h"
#include "lib/output/report.h"
#include "lib/output/wait.h"
#include "lib/system/device.h"

static dev_t first_path(const char *word)
{
	dev_t devs[2];

	drive_lookup(word, devs);
	return devs[0] ?: devs[1];
}

static int cancel(const char *name, const char *word)
{
	autofree struct array *array = array_open(name);
	autofree char *devices = NULL;
	int index = array ? array_heir_on(array, first_path(word)) : -1;

	if (array && index < 0)
		index = array_find_member(array, word);
	if (index < 0)
		return -1;
	if (!array->members[index].heir.nr_paths)
		return fail("D%d is not being replaced; 'meshraid status %s' shows which disk it is",
			    index, array->map.name);
	devices = heir_devices(&array->members[index].heir);
	if (replace_cancel(array, index))
		return -1;
	free(array);
	array = array_open(name);
	if (array && spare_is_listed(array, first_path(devices)))
		say("D%d stays as it is. %s is a spare; 'meshraid remove' makes it blank.", index, devices);
	else
		say("D%d stays as it is. %s has failed, and can be unplugged.", index, devices);
	return 0;
}

/* Makes the table show what status does, and lets go of any disk that is to be tried again. */
static int tidy(const struct args *args)
{
	const char *name = args->words[0];

	if (arg_given(args, "dry-run"))
		return 0;
	if (array_fail_gone(name) || array_settle(name, false) < 0)
		return -1;
	for (unsigned int i = 2; i < args->nr_words; i += 2) {
		autofree struct array *array = array_open(name);
		const int index = array ? array_heir_on(array, first_path(args->words[i])) : -1;

		if (index >= 0 && array->members[index].heir.failed && replace_cancel(array, index))
			return -1;
		arrays_let_go(&args->words[i], 1);
	}
	return 0;
}

/* Asking for what is so already is no error. */
static int read_pairs(const struct args *args, const struct array *array, struct intake *intake)
{
	for (unsigned int i = 1; i < args->nr_words; i += 2) {
		const int index = array_find_member(array, args->words[i]);
		char *device = args->words[i + 1];

		if (index < 0)
			return -1;
		if (array_heir_on(array, first_path(device)) != index) {
			if (intake_add(intake, device, index))
				return -1;
		} else if (array->members[index].heir.failed) {
			return fail("%s has failed as the new disk for D%d, and can be checked only after --cancel",
				    device, index);
		} else {
			say("%s is replacing D%d already.", device, index);
		}
	}
	return 0;
}

static void announce(const struct array *array, const struct listing *listing)
{
	struct meshr_set suspects = {};

	if (array->unrepaired && !array->verify)
		report_suspected(array, &suspects);
	for (unsigned int i = 0; i < listing->count; i++) {
		const unsigned int slot = listing->slots[i];
		const struct member *member = &array->members[slot];
		autofree char *devices = member_devices(member);

		if (member_is_vacant(member))
			say("D%u is %s, so %s will be rebuilt from the other members.", slot,
			    health_name(member->health), listing->words[i]);
		else
			say("D%u will be copied from %s to %s. The old disk serves until the new one is whole.",
			    slot, devices, listing->words[i]);
		if (!member_is_vacant(member) && meshr_set_has(&suspects, slot))
			warning("a scrub has named D%u, and its wrong bytes are copied too; repair them afterwards, as 'meshraid scrub --help' says",
				slot);
	}
	forecast_duration(array, 1);
	if (strcmp(array->scrub, "none"))
		say("The %s that is under way will go on afterwards.", array->scrub);
	forecast_same_format(array);
	fflush(stdout);
}

static int start(const struct args *args)
{
	autoclose int lock = -1;
	autofree struct array *array = array_observe(array_open_locked(args->words[0], &lock));
	autointake struct intake intake = { .force = arg_given(args, "force") };
	autofree struct line *line = NULL;

	if (!array || read_pairs(args, array, &intake))
		return -1;
	if (!intake.listing.count)
		return 0;
	line = replace_plan(array, &intake);
	if (!line)
		return -1;
	announce(array, &intake.listing);
	if (arg_given(args, "dry-run"))
		return 0;
	if (replace_start(array, &intake, line, lock))
		return -1;
	if (!arg_given(args, "wait"))
		say("Started; 'meshraid wait %s' shows the progress.", array->map.name);
	return 0;
}

static int wait_and_report(const struct args *args)
{
	autofree struct array *array = NULL;
	int result = 0;

	if (array_wait(args->words[0], WAIT_AND_SETTLE))
		return -1;
	array = array_open(args->words[0]);
	for (unsigned int i = 2; array && i < args->nr_words; i += 2) {
		const int index = array_member_on(array, first_path(args->words[i]));

		if (index >= 0 && array->members[index].health == HEALTH_IN_SYNC)
			say("%s is now D%d.", args->words[i], index);
		else
			result = fail("%s has failed or was given up, and is no member; dmesg gives the cause",
				      args->words[i]);
	}
	return array ? result : -1;
}

static int run(const struct args *args)
{
	static const char *const modes[] = { "cancel", "wait", "dry-run", NULL };

	if (args_exclusive(args, modes))
		return EXIT_USAGE;
	if (arg_given(args, "cancel")) {
		for (unsigned int i = 1; i < args->nr_words; i++)
			if (cancel(args->words[0], args->words[i]))
				return EXIT_REFUSED;
		return EXIT_DONE;
	}
	if (args->nr_words % 2 == 0)
		return usage_error(args, "'%s' lacks a new disk; expected: meshraid replace NAME MEMBER DEVICE",
				   args->words[args->nr_words - 1]);
	if (tidy(args) || start(args))
		return EXIT_REFUSED;
	return arg_given(args, "wait") ? exit_status(wait_and_report(args)) : EXIT_DONE;
}

const struct command replace_command = {
	.name = "replace",
	.summary = "move a member to a new disk, with no loss of redundancy",
	.usage = "NAME [OPTION...] MEMBER DEVICE [MEMBER DEVICE]...\n"
		 "NAME --cancel MEMBER...",
	.about = "The old disk serves until the new one is whole, and is then released. MEMBER is\n"
		 "an index, D4, or a device; one that has failed is rebuilt from the others. DEVICE\n"
		 "is a blank disk or a spare. Nothing is written unless every device is accepted.\n"
		 "The volume stays in use, and the copy goes on after a stop or a power cut.",
	.examples = "meshraid replace vol D4 /dev/sdr --wait\n"
		    "meshraid replace vol /dev/sdb /dev/sdr /dev/sdc /dev/sds\n"
		    "meshraid replace vol --cancel D4",
	.options = (const struct cli_option[]) {
		{ "wait", NULL, "wait for the end, and release the old disk" },
		{ "dry-run", NULL, "check, and say what would happen" },
		{ "force", NULL, "overwrite a file system, another array or a diverged member" },
		{ "cancel", NULL, "keep the old disk; the new one becomes a spare" },
		{}
	},
	.min_words = 2,
	.max_words = CLI_ANY_NUMBER,
	.run = run,
};
