// SPDX-License-Identifier: GPL-2.0-only
/* meshraid wait */
#include "commands.h"
#include "lib/output/wait.h"

static int run(const struct args *args)
{
	return exit_status(array_wait(args->words[0]));
}

const struct command wait_command = {
	.name = "wait",
	.summary = "wait until no rebuild, resync or scrub is left",
	.usage = "NAME",
	.about = "On a terminal it shows the progress, the rate per member and the time left.\n"
		 "Interrupting it does not stop the work.",
	.examples = "meshraid add vol /dev/sdk && meshraid wait vol",
	.min_words = 1,
	.max_words = 1,
	.run = run,
};
