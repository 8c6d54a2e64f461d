// SPDX-License-Identifier: GPL-2.0-only
/* meshraid set */
#include "commands.h"
#include "lib/array/line.h"
#include "lib/array/lock.h"
#include "lib/array/options.h"
#include "lib/system/machine.h"
#include "lib/system/text.h"

static int take_verify(const char *text, struct meshr_table *wish)
{
	return parse_switch("verify", text, &wish->verify);
}

static int take_policy(const char *text, struct meshr_table *wish)
{
	return parse_policy(text, &wish->policy);
}

static int take_passdown(const char *text, struct meshr_table *wish)
{
	return parse_switch("discard-passdown", text, &wish->passdown);
}

static int take_race(const char *text, struct meshr_table *wish)
{
	return parse_race_reads("race-reads", text, wish);
}

static int take_min_rate(const char *text, struct meshr_table *wish)
{
	wish->has_min_rate = true;
	return parse_rate("min-recovery-rate", text, &wish->min_rate);
}

static int take_max_rate(const char *text, struct meshr_table *wish)
{
	wish->has_max_rate = true;
	return parse_rate("max-recovery-rate", text, &wish->max_rate);
}

static int take_heartbeat(const char *text, struct meshr_table *wish)
{
	return parse_heartbeat("heartbeat", text, wish);
}

static int take_host(const char *text, struct meshr_table *wish)
{
	wish->has_host = true;
	if (!strcasecmp(text, "none"))
		return 0;
	if (strcasecmp(text, "this"))
		return fail("host must be this or none, not '%s'", text);
	return machine_sign(wish) ? 0 : fail("this machine has no ID in %s", MACHINE_ID_FILE);
}

static const struct key {
	const char *name;
	int (*take)(const char *text, struct meshr_table *wish);
} keys[] = {
	{ "verify", take_verify },
	{ "consistency", take_policy },
	{ "discard-passdown", take_passdown },
	{ "race-reads", take_race },
	{ "min-recovery-rate", take_min_rate },
	{ "max-recovery-rate", take_max_rate },
	{ "host", take_host },
	{ "heartbeat", take_heartbeat },
	{}
};

/* A key may be spelt as in a table line. @seen has a bit for each. */
static int take_word(const struct args *args, const char *word, struct meshr_table *wish,
		     unsigned int *seen)
{
	autofree char *name = xasprintf("%.*s", (int)strcspn(word, "="), word);
	struct suggestion best = { .typed = name };
	const struct key *key;

	for (char *at = name; (at = strchr(at, '_'));)
		*at = '-';
	for (key = keys; key->name && strcasecmp(key->name, name); key++)
		suggest(&best, key->name);
	if (!key->name && best.word)
		return usage_error(args, "unknown setting '%s'; did you mean '%s'?", name, best.word);
	if (!key->name)
		return usage_error(args, "unknown setting '%s'", name);
	if (!strchr(word, '='))
		return usage_error(args, "expected %s=VALUE", key->name);
	if (*seen & 1U << (key - keys))
		return usage_error(args, "%s is given twice", key->name);
	*seen |= 1U << (key - keys);
	return key->take(strchr(word, '=') + 1, wish);
}

/* Returns whether @wish changes the host or the heartbeat. */
static bool change_owner(const struct array *array, const struct meshr_table *wish,
			 struct meshr_table *table)
{
	const bool new_host = wish->has_host &&
		strcmp(array->host, meshr_is_host(wish->owner.host) ?
				    meshr_host_text(wish->owner.host).text : "");

	if (new_host) {
		table->has_host = true;
		table->owner = wish->owner;
	}
	table->has_heartbeat = wish->has_heartbeat && wish->owner.heartbeat != array->heartbeat;
	table->owner.heartbeat = table->has_heartbeat ? wish->owner.heartbeat : 0;
	return new_host || table->has_heartbeat;
}

/* A reload pauses the volume, so it is made only for what needs one. */
static int reload(const struct array *array, const struct meshr_table *wish, int lock)
{
	autofree struct line *line = line_of(array);
	struct meshr_table *table = &line->table;
	const bool new_race = wish->has_race && wish->race_ms != table->race_ms;
	const bool new_owner = change_owner(array, wish, table);

	if (wish->verify && (wish->verify == MESHR_ON) != array->verify)
		table->verify = wish->verify;
	if (wish->policy && strcmp(array->consistency, meshr_policy_name(wish->policy)))
		table->policy = wish->policy;
	if (wish->passdown && (wish->passdown == MESHR_ON) != array->passdown)
		table->passdown = wish->passdown;
	if (new_race) {
		table->has_race = true;
		table->race_ms = wish->race_ms;
	}
	if (!table->verify && !table->policy && !table->passdown && !new_race && !new_owner)
		return 0;
	if (line_reload(line, array, lock))
		return -1;
	if (table->verify == MESHR_OFF && array->parity_checked && !strcmp(array->scrub, "repair"))
		warning("this has ended the repair of %s, which was sure to be right only with verify on",
			array->map.name);
	return 0;
}

static int store_rate(const char *name, const char *option, u32 rate)
{
	return mapper_message(name, NULL, "%s %u", option, rate) ?:
	       mapper_message(name, NULL, "store %s", option);
}

static int apply(const char *word, const struct meshr_table *wish)
{
	autoclose int lock = -1;
	autofree struct array *array = array_open_locked(word, &lock);
	const char *name;

	if (!array || array_need_writable(array, "change its settings"))
		return -1;
	name = array->map.name;
	if (!array->knows_verify)
		return fail(OLDER_MODULE);
	if (array->map.suspended)
		return fail("%s is suspended; resume it first", name);
	if (reload(array, wish, lock) ||
	    (wish->has_race && mapper_message(name, NULL, "store race_reads")) ||
	    (wish->has_min_rate && store_rate(name, "min_recovery_rate", wish->min_rate)) ||
	    (wish->has_max_rate && store_rate(name, "max_recovery_rate", wish->max_rate)))
		return -1;
	return 0;
}

static int show(const char *name, bool advise)
{
	autofree struct array *array = array_open(name);
	struct meshr_owner owner = {};

	if (!array)
		return -1;
	printf("verify=%s\nconsistency=%s\ndiscard-passdown=%s\n", array->verify ? "on" : "off",
	       array->consistency, array->passdown ? "on" : "off");
	if (array->table.race_ms)
		printf("race-reads=%u\n", array->table.race_ms);
	else
		printf("race-reads=off\n");
	printf("min-recovery-rate=%u\nmax-recovery-rate=%u\n", array->table.min_rate,
	       array->table.max_rate);
	meshr_parse_host(array->host, owner.host);
	printf("host=%s\n", whose_name(machine_judge(&owner)));
	if (array->heartbeat)
		printf("heartbeat=%u\n", array->heartbeat);
	else
		printf("heartbeat=off\n");
	if (advise && array->verify && array->table.race_ms)
		warning("race-reads has no effect while verify is on");
	if (advise && array->verify && !array->parity_checked)
		warning("run 'meshraid scrub %s' once: what was written before was not checked",
			array->map.name);
	return 0;
}

static int run(const struct args *args)
{
	struct meshr_table wish = {};
	unsigned int seen = 0;

	for (unsigned int i = 1; i < args->nr_words; i++)
		if (take_word(args, args->words[i], &wish, &seen))
			return EXIT_USAGE;
	if (seen && apply(args->words[0], &wish))
		return EXIT_REFUSED;
	return exit_status(show(args->words[0], wish.verify || wish.has_race));
}

const struct command set_command = {
	.name = "set",
	.summary = "show or change an array's stored settings",
	.usage = "NAME [KEY=VALUE...]",
	.about = "The volume stays in use, and the settings are stored on the members.\n\n"
		 "  verify=on|off               check every read, and correct a disk that lies\n"
		 "  consistency=journal|bitmap  how writes survive a crash\n"
		 "  discard-passdown=on|off     pass discards on to the disks\n"
		 "  race-reads=MS|off           after this long, also decode a slow member's data\n"
		 "  min-recovery-rate=RATE      background work yields to other I/O down to this\n"
		 "  max-recovery-rate=RATE      and never exceeds this; 0 is no limit\n"
		 "  host=this|none              who starts it at boot; with none, any host does\n"
		 "  heartbeat=on|off|SECS       on shared disks, keep other hosts off\n\n"
		 "A RATE is for each member: KiB a second, or a size a second such as 50M.",
	.examples = "meshraid set vol verify=on\n"
		    "meshraid set vol min-recovery-rate=50M max-recovery-rate=150M",
	.min_words = 1,
	.max_words = CLI_ANY_NUMBER,
	.run = run,
};
