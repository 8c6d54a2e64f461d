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

/*
 * An array that carries another is in use until that has stopped. So those that are free
 * go first, and the rest get their turn for as long as that frees any.
 */
static int stop_all(void)
{
	struct array **arrays;
	const int count = array_list(&arrays);
	int result = count < 0 ? -1 : 0;
	bool progress = true;

	for (bool last = false; !last;) {
		last = !progress;
		progress = false;
		for (int i = 0; i < count; i++) {
			if (!arrays[i] || (!last && device_user(arrays[i]->map.dev).text[0]))
				continue;
			result |= stop(arrays[i]->map.name);
			free(arrays[i]);
			arrays[i] = NULL;
			progress = true;
		}
	}
	free(arrays);
	if (!count)
		say("No array is running.");
	return result;
}

static int run(const struct args *args)
{
	int result = 0;

	if (arg_given(args, "all") == !!args->nr_words)
		return usage_error(args, "expected: meshraid stop NAME..., or meshraid stop --all");
	if (arg_given(args, "all"))
		return exit_status(stop_all());
	for (unsigned int i = 0; i < args->nr_words; i++)
		result |= stop(args->words[i]);
	return exit_status(result);
}

const struct command stop_command = {
	.name = "stop",
	.summary = "stop an array and release its members",
	.usage = "NAME...\n--all",
	.about = "Background work goes on at the next start.",
	.examples = "umount /srv && meshraid stop vol",
	.options = (const struct cli_option[]) {
		{ "all", NULL, "stop every array that is not in use, and name the others" },
		{}
	},
	.max_words = CLI_ANY_NUMBER,
	.run = run,
};
