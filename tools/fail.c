// SPDX-License-Identifier: GPL-2.0-only
/* meshraid fail. A hung member may hold up whoever has the array's lock, so this takes none. */
#include "commands.h"
#include "lib/array/knock.h"
#include "lib/array/observe.h"
#include "lib/array/replace.h"
#include "lib/array/retired.h"
#include "lib/array/state.h"
#include "lib/array/tags.h"

static int check_survives(const struct array *array, unsigned int index)
{
	struct meshr_set unusable, lost = {};
	autofree char *others = NULL;

	meshr_set_add(&lost, index);
	if (array_survives(array, &lost, NULL))
		return 0;
	array_unusable(array, &unusable);
	meshr_set_remove(&unusable, index);
	others = members_text(&unusable);
	return fail("failing D%u would be fatal: %s is without %s already. Add a disk and wait for its rebuild first",
		    index, array->map.name, others);
}

static void report_failed(const struct array *array, unsigned int index)
{
	const struct member *member = &array->members[index];
	autofree char *devices = member_devices(member);
	struct retired former;

	say("Failed D%d (%s) of %s.", index, devices, array->map.name);
	if (!nameplate_is_blank(&member->plate))
		say("It is %s.", nameplate_text(&member->plate).text);
	if (member_has_heir(member))
		say("Its new disk takes the slot, and is rebuilt from where the copy was.");
	if (retired_displaced(array, index, false, &former) && former.dev)
		warning("that was the disk which had replaced %s; 'meshraid add' takes it back",
			device_name(former.dev).text);
	array_warn_of_hung(array);
}

/* The message names a slot, which the heir may have taken just before it. */
static int check_heir_spared(const struct array *before, unsigned int index)
{
	const struct heir *heir = &before->members[index].heir;
	autofree struct array *now = array_open(before->map.name);
	autofree char *devices = heir_devices(heir);

	if (!now || !array_slot_has(now, index, heir->paths) || !member_is_vacant(&now->members[index]))
		return 0;
	return fail("%s had just become D%u, and has been failed in place of the old disk; 'meshraid add' takes it back",
		    devices, index);
}

static int fail_heir(const struct array *array, unsigned int index, const char *word)
{
	if (replace_abandon(array, index))
		return -1;
	say("Failed %s, the new disk for D%u; 'meshraid replace %s --cancel D%u' releases it.", word,
	    index, array->map.name, index);
	return 0;
}

static int fail_member(const char *name, const char *word)
{
	autofree struct array *array = array_observe(array_open(name));
	struct retired former;
	int index;

	if (!array)
		return -1;
	if (retired_find(array, word, &former)) {
		say("%s was D%u, and is out of %s already.", word, former.index, array->map.name);
		return 0;
	}
	index = array_heir_on(array, device_lookup(word));
	if (index >= 0)
		return fail_heir(array, index, word);
	index = array_find_member(array, word);
	if (index < 0)
		return -1;
	if (member_is_vacant(&array->members[index]) && !array->members[index].unnoticed) {
		dismissal_remember(array->uuid, index);
		say("D%d is %s already.", index, health_name(array->members[index].health));
		return 0;
	}
	if (check_survives(array, index))
		return -1;
	array_read_nameplates(array);
	/* The message wakes the monitor, which must find the dismissal. That is not for an heir. */
	if (!member_has_heir(&array->members[index]))
		dismissal_remember(array->uuid, index);
	if (mapper_message(array->map.name, NULL, "fail %d", index)) {
		dismissal_forget(array->uuid, index);
		return -1;
	}
	if (member_has_heir(&array->members[index]) && check_heir_spared(array, index))
		return -1;
	report_failed(array, index);
	return 0;
}

static int run(const struct args *args)
{
	for (unsigned int i = 1; i < args->nr_words; i++)
		if (fail_member(args->words[0], args->words[i]))
			return EXIT_REFUSED;
	return EXIT_DONE;
}

const struct command fail_command = {
	.name = "fail",
	.summary = "stop using a member",
	.usage = "NAME MEMBER...",
	.about = "MEMBER is an index, D4, or a device. A failure that would be fatal is refused.\n"
		 "The new disk of a replacement can be failed by its device.",
	.examples = "meshraid fail vol D4\n"
		    "meshraid fail vol /dev/sdf",
	.min_words = 2,
	.max_words = CLI_ANY_NUMBER,
	.run = run,
};
