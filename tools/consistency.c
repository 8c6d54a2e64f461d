// SPDX-License-Identifier: GPL-2.0-only
/* meshraid consistency */
#include "commands.h"
#include "lib/array/line.h"
#include "lib/array/lock.h"
#include "lib/array/options.h"

static int show(const char *name)
{
	autofree struct array *array = array_open(name);

	return array ? puts(array->consistency) : -1;
}

static int set_policy(const char *name, enum meshr_policy policy)
{
	autoclose int lock = -1;
	autofree struct array *array = array_open_locked(name, &lock);
	autofree struct line *line = NULL;

	if (!array)
		return -1;
	if (strcmp(array->consistency, meshr_policy_name(policy))) {
		line = line_of(array);
		line->table.policy = policy;
		if (array_need_writable(array, "change the policy") ||
		    line_reload(line, array, lock))
			return -1;
	}
	say("%s uses the %s.", array->map.name, meshr_policy_name(policy));
	return 0;
}

static int run(const struct args *args)
{
	enum meshr_policy policy;

	if (args->nr_words == 1)
		return exit_status(show(args->words[0]));
	if (parse_policy(args->words[1], &policy))
		return EXIT_USAGE;
	return exit_status(set_policy(args->words[0], policy));
}

const struct command consistency_command = {
	.name = "consistency",
	.summary = "show or change how writes survive a crash",
	.usage = "NAME [journal|bitmap]",
	.about = "With the journal, power may fail together with any survivable set of members.\n"
		 "The bitmap writes faster, but a crash together with a lost member leaves lost\n"
		 "ranges. The volume stays in use, and the choice is stored on the members.",
	.examples = "meshraid consistency vol bitmap",
	.min_words = 1,
	.max_words = 2,
	.run = run,
};
