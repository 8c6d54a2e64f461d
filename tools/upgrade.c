// SPDX-License-Identifier: GPL-2.0-only
/* meshraid upgrade */
#include "commands.h"
#include "lib/array/options.h"
#include "lib/array/upgrade.h"
#include "lib/output/forecast.h"
#include "lib/system/machine.h"

static int check_upgradable(const struct array *array)
{
	if (!array->knows_used_map)
		return fail(OLDER_MODULE);
	return array_need_writable(array, "upgrade it");
}

static int get_consent(const struct array *array, bool yes)
{
	forecast_upgrade(array);
	return ask_consent("Upgrade", array->map.name, yes);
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
	if (check_upgradable(array) || (!array->grain_stripes && get_consent(array, yes)) ||
	    array_upgrade(array, 0))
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
