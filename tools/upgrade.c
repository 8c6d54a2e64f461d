// SPDX-License-Identifier: GPL-2.0-only
/* meshraid upgrade */
#include <unistd.h>

#include "commands.h"
#include "lib/array/line.h"
#include "lib/array/lock.h"
#include "lib/array/options.h"
#include "lib/system/machine.h"

static int check_upgradable(const struct array *array)
{
	if (!array->knows_used_map)
		return fail(OLDER_MODULE);
	return array_need_writable(array, "upgrade it");
}

/* A script cannot be asked, and has chosen already. */
static int get_consent(const char *name, bool yes)
{
	char answer[16] = "";

	say("There is no way back: once %s has a used map, release 1.0.0 cannot open it.", name);
	say("Update the initramfs and any rescue system first.");
	if (yes || !isatty(STDIN_FILENO))
		return fflush(stdout);
	printf("Upgrade %s? [y/N] ", name);
	fflush(stdout);
	if (fgets(answer, sizeof(answer), stdin) && strchr("yY", *answer))
		return 0;
	return fail("%s is unchanged", name);
}

static int reload(const struct array *asked)
{
	autoclose int lock = -1;
	autofree struct array *array = array_open_locked(asked->map.name, &lock);
	autofree struct line *line = NULL;

	if (!array)
		return -1;
	if (strcmp(array->uuid, asked->uuid))
		return fail("%s is another array by now; run this again", array->map.name);
	line = line_of(array);
	line->table.upgrade = true;
	if (!*array->host)
		machine_sign(&line->table);
	return line_reload(line, array, lock);
}

/* The array is not locked while the question is open, or the monitor would wait for the answer. */
static int upgrade(const char *word, bool yes)
{
	autofree struct array *array = array_open(word);

	if (!array)
		return -1;
	if (array->grain_stripes && (*array->host || !machine_sign(&(struct meshr_table) {}))) {
		say("%s has all the features of this release already.", array->map.name);
		return 0;
	}
	if (check_upgradable(array) || (!array->grain_stripes && get_consent(array->map.name, yes)) ||
	    reload(array))
		return -1;
	if (array->grain_stripes)
		say("Upgraded %s, which now belongs to this host.", array->map.name);
	else
		say("Upgraded %s. All its space counts as used until it is discarded, as by fstrim.",
		    array->map.name);
	return 0;
}

static int run(const struct args *args)
{
	return exit_status(upgrade(args->words[0], arg_given(args, "yes")));
}

const struct command upgrade_command = {
	.name = "upgrade",
	.summary = "give an older array the features of a new one",
	.usage = "NAME [--yes]",
	.about = "It adds the used map, and with it discard; records this host; and makes the\n"
		 "members look taken to other programs. The volume stays in use, and a power cut\n"
		 "does no harm. There is no way back: older releases refuse the array from then\n"
		 "on. On a terminal it asks first.",
	.examples = "meshraid upgrade vol && fstrim /srv",
	.options = (const struct cli_option[]) {
		{ "yes", NULL, "do not ask" },
		{}
	},
	.min_words = 1,
	.max_words = 1,
	.run = run,
};
