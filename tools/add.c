// SPDX-License-Identifier: GPL-2.0-only
/* meshraid add */
#include "commands.h"
#include "lib/array/add.h"
#include "lib/array/observe.h"
#include "lib/array/reconnect.h"
#include "lib/array/settle.h"

static int find_slot(const char *name, const char *word)
{
	autofree struct array *array = array_open(name);

	return array ? array_find_member(array, word) : -1;
}

/* If the array has failed, its members must return together. */
static int reconnect(const char *name, char *const *words, unsigned int count)
{
	autofree struct array *array = array_observe(array_open(name));
	autofree dev_t *devs = xcalloc(2 * count, sizeof(*devs));

	if (!array || array_state(array) != ARRAY_FAILED)
		return array ? 0 : -1;
	for (unsigned int i = 0; i < count; i++)
		drive_lookup(words[i], &devs[2 * i]);
	return array_reconnect(name, devs, 2 * count, true);
}

static bool is_back_already(const char *name, const char *device, unsigned int *index)
{
	autofree struct array *array = array_observe(array_open(name));
	dev_t devs[2];
	int seat;

	drive_lookup(device, devs);
	seat = array ? array_member_on(array, devs[0] ?: devs[1]) : -1;
	if (seat < 0 || !was_reconnected(array, seat))
		return false;
	*index = seat;
	return true;
}

static int add(const char *name, const char *device, unsigned int flags, unsigned int index)
{
	switch (is_back_already(name, device, &index) ? ADD_RETURNED :
							array_add(name, device, flags, &index)) {
	case ADD_RETURNED:
		say("%s is back as D%u, and catches up.", device, index);
		return 0;
	case ADD_REPLACED:
		say("%s is being rebuilt as D%u.", device, index);
		return 0;
	case ADD_PATH:
		say("%s is another path to D%u.", device, index);
		return 0;
	case ADD_SPARE:
		say("%s is a spare of %s.", device, name);
		return 0;
	default:
		return -1;
	}
}

static int run(const struct args *args)
{
	const char *name = args->words[0], *slot = arg_value(args, "slot");
	unsigned int flags = (arg_given(args, "force") ? ADD_FORCE : 0) | (slot ? ADD_AT_INDEX : 0);
	int index;

	if (slot && args->nr_words > 2)
		return usage_error(args, "--slot is for one device");
	index = slot ? find_slot(name, slot) : 0;
	if (index < 0 || reconnect(name, args->words + 1, args->nr_words - 1))
		return EXIT_REFUSED;
	arrays_let_go(args->words + 1, args->nr_words - 1);
	for (unsigned int i = 1; i < args->nr_words; i++)
		if (add(name, args->words[i], flags, index))
			return EXIT_REFUSED;
	return EXIT_DONE;
}

const struct command add_command = {
	.name = "add",
	.summary = "give an array a returning member, a replacement or a spare",
	.usage = "NAME [OPTION...] DEVICE...",
	.about = "A member of the array returns to its slot and receives what changed. Any other\n"
		 "disk is rebuilt in a vacant slot, or becomes a spare if there is none. An array\n"
		 "that has failed goes on once enough of its members are back.",
	.examples = "meshraid add vol /dev/sdk && meshraid wait vol\n"
		    "meshraid add vol --slot D4 /dev/sdk,/dev/sdw",
	.options = (const struct cli_option[]) {
		{ "slot", "MEMBER", "the vacant slot to fill, where there are several" },
		{ "force", NULL, "overwrite a file system, another array or a diverged member" },
		{}
	},
	.min_words = 2,
	.max_words = CLI_ANY_NUMBER,
	.run = run,
};
