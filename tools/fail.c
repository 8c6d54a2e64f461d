// SPDX-License-Identifier: GPL-2.0-only
/* meshraid fail. A hung member may hold up whoever has the array's lock, so this takes none. */
#include "commands.h"
#include "lib/array/knock.h"
#include "lib/array/state.h"

static int check_survives(const struct array *array, unsigned int index)
{
	autofree struct meshr_decoder *decoder = must_have(meshr_decoder_create(&array->geo));
	autofree char *others = NULL;
	struct meshr_set lost;

	array_unusable(array, &lost);
	others = members_text(&lost);
	meshr_set_add(&lost, index);
	if (meshr_solve(decoder, &lost))
		return 0;
	return fail("failing D%u would be fatal: %s is without %s already. Add a disk and wait for its rebuild first",
		    index, array->map.name, others);
}

static int fail_member(const char *name, const char *word)
{
	autofree struct array *array = array_open(name);
	int index = array ? array_find_member(array, word) : -1;
	autofree char *devices = NULL;

	if (index < 0)
		return -1;
	if (member_is_vacant(&array->members[index])) {
		dismissal_remember(array->uuid, index);
		say("D%d is %s already.", index, health_name(array->members[index].health));
		return 0;
	}
	if (check_survives(array, index) || mapper_message(array->map.name, NULL, "fail %d", index))
		return -1;
	dismissal_remember(array->uuid, index);
	devices = member_devices(&array->members[index]);
	say("Failed D%d (%s) of %s.", index, devices, array->map.name);
	array_warn_of_hung(array);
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
	.about = "MEMBER is an index, D4, or a device. A failure that would be fatal is refused.",
	.examples = "meshraid fail vol D4\n"
		    "meshraid fail vol /dev/sdf",
	.min_words = 2,
	.max_words = CLI_ANY_NUMBER,
	.run = run,
};
