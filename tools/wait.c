// SPDX-License-Identifier: GPL-2.0-only
/* meshraid wait */
#include "commands.h"
#include "lib/output/wait.h"

static int run(const struct args *args)
{
	return exit_status(array_wait(args->words[0], WAIT_AND_SETTLE));
}

const struct command wait_command = {
	.name = "wait",
	.summary = "wait until no background work is left",
	.usage = "NAME",
	.about = "On a terminal it shows the progress, the rate per member and the time left.\n"
		 "Interrupting it does not stop the work. It releases a disk that has been replaced,\n"
		 "and makes the volume longer at the end of a reshape.",
	.examples = "meshraid add vol /dev/sdk && meshraid wait vol",
	.min_words = 1,
	.max_words = 1,
	.run = run,
};
