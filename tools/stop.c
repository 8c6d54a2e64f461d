// SPDX-License-Identifier: GPL-2.0-only
/* meshraid stop */
#include "commands.h"
#include "lib/array/knock.h"
#include "lib/array/lock.h"
#include "lib/array/state.h"
#include "lib/system/device.h"
#include "lib/system/layer.h"

/* Making the array clean takes every working member. One that cannot write needs none. */
static int check_can_stop(const struct array *array)
{
	array_knock(array, NULL, 0);
	if (!array->map.readonly && array_state(array) != ARRAY_FAILED && array_need_answers(array))
		return -1;
	array_warn_of_hung(array);
	return 0;
}

static int stop(const char *word)
{
	autoclose int lock = -1;
	autofree struct array *array = array_open_locked(word, &lock);
	struct device_text user;
	const char *name;

	if (!array)
		return -1;
	name = array->map.name;
	user = device_user(array->map.dev);
	if (user.text[0])
		return fail("%s is in use: %s", name, user.text);
	if (check_can_stop(array) || mapper_remove(name))
		return -1;
	state_forget(array->uuid);
	if (layer_prune(name))
		return -1;
	say("Stopped %s.", name);
	return 0;
}

static int run(const struct args *args)
{
	int result = 0;

	for (unsigned int i = 0; i < args->nr_words; i++)
		result |= stop(args->words[i]);
	return exit_status(result);
}

const struct command stop_command = {
	.name = "stop",
	.summary = "stop an array and release its members",
	.usage = "NAME...",
	.about = "A resync or rebuild goes on at the next start.",
	.examples = "umount /srv && meshraid stop vol",
	.min_words = 1,
	.max_words = CLI_ANY_NUMBER,
	.run = run,
};
