// SPDX-License-Identifier: GPL-2.0-only
/* meshraid rename. The device goes first, since that is the step that may be refused. */
#include "commands.h"
#include "lib/array/array.h"
#include "lib/array/lock.h"
#include "lib/array/options.h"

static int check_renamable(const struct array *array, const char *name)
{
	struct mapper_device other;
	int found;

	if (array_need_writable(array, "rename it"))
		return -1;
	if (!array->knows_host)
		return fail(OLDER_MODULE);
	if (array->map.suspended)
		return fail("%s is suspended; resume it first", array->map.name);
	if (array->fault_layer)
		return fail("%s is on a fault layer, which bears its name; assemble it without one first",
			    array->map.name);
	found = mapper_find(name, &other);
	if (found > 0 && other.dev != array->map.dev)
		return fail("/dev/mapper/%s exists already; choose another name", name);
	return found < 0 ? -1 : 0;
}

static int rename_array(const char *word, const char *name)
{
	autoclose int starting = mapper_open() ?: lock_starting();
	autoclose int lock = -1;
	autofree struct array *array = starting < 0 ? NULL : array_open_locked(word, &lock);
	bool differs;

	if (!array || check_renamable(array, name))
		return -1;
	differs = strcmp(array->map.name, name);
	if (differs && mapper_rename(array->map.name, name))
		return -1;
	if (mapper_message(name, NULL, "name %s", name))
		return differs ? mapper_rename(name, array->map.name) ?: -1 : -1;
	if (differs)
		say("%s is now /dev/mapper/%s. Change the old path wherever it is written, as in /etc/fstab.",
		    array->map.name, name);
	else
		say("%s keeps this name from now on.", name);
	return 0;
}

static int run(const struct args *args)
{
	if (check_name(args->words[1]))
		return EXIT_USAGE;
	return exit_status(rename_array(args->words[0], args->words[1]));
}

const struct command rename_command = {
	.name = "rename",
	.summary = "change a running array's name, for good",
	.usage = "NAME NEWNAME",
	.about = "The volume stays in use. The name is stored on the members, so the next\n"
		 "'assemble --scan' uses it too.",
	.examples = "meshraid rename vol archive",
	.min_words = 2,
	.max_words = 2,
	.run = run,
};
