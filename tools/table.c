// SPDX-License-Identifier: GPL-2.0-only
/* meshraid table */
#include <inttypes.h>

#include "commands.h"
#include "create.h"

static int print_line(struct line *line)
{
	autofree char *text = line ? line_text(line) : NULL;

	free(line);
	return text ? puts(text) : -1;
}

static int print_running(const char *name)
{
	autofree struct array *array = array_open(name);
	autofree struct mapper_line *line = NULL;

	if (!array || mapper_table(array->map.name, &line) != 1)
		return -1;
	return printf("0 %" PRIu64 " %s %s\n", line->sectors, line->type, line->params);
}

static int print_stopped(const char *name)
{
	autodisks struct disks heap = {};
	autoroster struct roster *roster = NULL;
	const struct meshr_super *super;
	struct wishes wishes = { .for_table = true, .writable = true };

	disks_scan(&heap);
	disks_warn_of_hung(&heap);
	heap_settle_reused(&heap, false);
	super = heap_choose(&heap, NULL, name, true);
	if (super)
		roster = roster_make(&heap, super->uuid, &wishes);
	return roster ? print_line(line_of_roster(roster, false)) : -1;
}

static int print_named(const char *name)
{
	struct mapper_device device;
	int found = strchr(name, '/') ? 1 : mapper_find(name, &device);

	if (found < 0)
		return -1;
	return found ? print_running(name) : print_stopped(name);
}

static int run(const struct args *args)
{
	struct creation creation;

	if (!args->nr_settings && args->nr_words == 1)
		return exit_status(print_named(args->words[0]));
	return read_creation(args, 0, &creation) ?: exit_status(print_line(creation_line(&creation)));
}

const struct command table_command = {
	.name = "table",
	.summary = "print an array's line for dmsetup",
	.usage = "NAME\n"
		 "--mesh SHAPE [OPTION...] DEVICE...",
	.about = "The first form is for an array that exists, running or not. The second is for\n"
		 "a new one, which the target formats if the devices are blank. Nothing is written.",
	.examples = "meshraid table vol\n"
		    "meshraid table --mesh 3x3 /dev/sd[b-j] | dmsetup create vol",
	.shared_options = creation_options,
	.min_words = 1,
	.max_words = CLI_ANY_NUMBER,
	.wakes_disks = true,
	.run = run,
};
