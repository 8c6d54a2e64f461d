// SPDX-License-Identifier: GPL-2.0-only
/* meshraid fault: injects faults through the layer under a running array, and lists them. */
#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#include "commands.h"
#include "core/decode.h"
#include "lib/array/inject.h"
#include "lib/system/device.h"
#include "lib/system/layer.h"
#include "lib/system/text.h"

#define MAX_SECONDS 86400
#define MAX_DELAY_MS 3600000

static char *describe(const struct fault *fault)
{
	char *text = xstrdup(fault_mode_names[fault->mode]);

	if (fault->mode == FAULT_FLAP)
		append(&text, " %u %u", fault->up, fault->down);
	if (fault->mode == FAULT_SLOW)
		append(&text, " %u", fault->delay);
	for (unsigned int i = 0; i < fault->nr_ranges; i++)
		append(&text, "%c%" PRIu64 "-%" PRIu64, i ? ',' : ' ', fault->ranges[i].start,
		       fault->ranges[i].end - 1);
	return text;
}

static void print_fault(const struct array *array, unsigned int index, unsigned int path,
			const struct fault *fault)
{
	autofree char *where = xasprintf("D%u", index), *what = describe(fault);
	const struct member *member = &array->members[index];

	if (member->nr_paths > 1)
		append(&where, " via %c%u", "HV"[path],
		       path ? index % array_columns(array) : index / array_columns(array));
	say("%s (%s): %s", where, device_name(member->paths[path].disk).text, what);
}

/* For each member, what is injected on its two paths. */
struct member_faults {
	struct fault path[2];
};

static struct member_faults *read_faults(const struct array *array)
{
	struct member_faults *faults = xcalloc(array->nr_members, sizeof(*faults));

	for (unsigned int i = 0; i < array->nr_members; i++) {
		for (unsigned int p = 0; p < array->members[i].nr_paths; p++) {
			if (fault_read(&array->members[i].paths[p], &faults[i].path[p])) {
				free(faults);
				return NULL;
			}
		}
	}
	return faults;
}

static int list_faults(const struct array *array)
{
	autofree struct member_faults *faults = read_faults(array);
	unsigned int count = 0;

	if (!faults)
		return -1;
	for (unsigned int i = 0; i < array->nr_members; i++) {
		for (unsigned int p = 0; p < 2; p++) {
			if (faults[i].path[p].mode == FAULT_CLEAR)
				continue;
			print_fault(array, i, p, &faults[i].path[p]);
			count++;
		}
	}
	if (!count)
		say("No fault is injected in %s.", array->map.name);
	return 0;
}

static int parse_mode(const struct args *args, const char *word, enum fault_mode *mode)
{
	struct suggestion best = { .typed = word };
	autofree char *known = NULL;

	for (*mode = 0; *mode < NR_FAULT_MODES; ++*mode) {
		if (!strcmp(word, fault_mode_names[*mode]))
			return 0;
		suggest(&best, fault_mode_names[*mode]);
		append(&known, "%s%s", known ? ", " : "", fault_mode_names[*mode]);
	}
	if (best.word)
		return usage_error(args, "unknown mode '%s'; did you mean '%s'?", word, best.word);
	return usage_error(args, "unknown mode '%s'; the modes are %s", word, known);
}

/* A positive number, which may be followed by its @unit. */
static bool parse_time(const char *word, const char *unit, uint64_t most, unsigned int *time)
{
	int digits = strspn(word, "0123456789");
	autofree char *text = xasprintf("%.*s", digits, word);
	uint64_t number;

	if ((word[digits] && strcmp(word + digits, unit)) || !parse_number(text, &number))
		return false;
	*time = number;
	return number && number <= most;
}

/* SECTOR, FIRST-LAST or FIRST+COUNT. Changes @text. */
static bool parse_range(char *text, struct fault_range *range)
{
	char *second = text + strcspn(text, "-+"), sign = *second;
	uint64_t number = 1;

	*second = '\0';
	if (!parse_number(text, &range->start) || (sign && !parse_number(second + 1, &number)))
		return false;
	range->end = sign == '-' ? number + 1 : range->start + number;
	return range->end > range->start;
}

static int compare_ranges(const void *a, const void *b)
{
	const struct fault_range *left = a, *right = b;

	return (left->start > right->start) - (left->start < right->start);
}

/* Ranges joined by commas, or the two words FIRST COUNT. */
static bool parse_ranges(char *const *words, unsigned int count, struct fault *fault)
{
	autofree char *list = count == 2 ? xasprintf("%s+%s", words[0], words[1]) : xstrdup(words[0]);

	for (char *rest = list; rest; fault->nr_ranges++)
		if (fault->nr_ranges == FAULT_MAX_RANGES ||
		    !parse_range(strsep(&rest, ","), &fault->ranges[fault->nr_ranges]))
			return false;
	qsort(fault->ranges, fault->nr_ranges, sizeof(*fault->ranges), compare_ranges);
	return true;
}

static int parse_fault(const struct args *args, struct fault *fault)
{
	unsigned int count = args->nr_words - 3;
	char *const *words = args->words + 3;

	if (parse_mode(args, args->words[2], &fault->mode))
		return EXIT_USAGE;
	switch (fault->mode) {
	case FAULT_FLAP:
		if (count == 2 && parse_time(words[0], "s", MAX_SECONDS, &fault->up) &&
		    parse_time(words[1], "s", MAX_SECONDS, &fault->down))
			return 0;
		return usage_error(args, "flap needs the seconds up and down, each 1 to %u: flap 5 2",
				   MAX_SECONDS);
	case FAULT_SLOW:
		if (count == 1 && parse_time(words[0], "ms", MAX_DELAY_MS, &fault->delay))
			return 0;
		return usage_error(args, "slow needs the milliseconds, 1 to %u: slow 200", MAX_DELAY_MS);
	case FAULT_BAD_SECTORS:
		if (count && parse_ranges(words, count, fault))
			return 0;
		return usage_error(args, "bad-sectors needs up to %u ranges of sectors: %s",
				   FAULT_MAX_RANGES, "bad-sectors 16384-16391,20000+8");
	default:
		return count ? usage_error(args, "%s takes no argument, but '%s' follows it",
					   args->words[2], words[0]) : 0;
	}
}

static int add_controller(const struct array *array, const char *word, uint64_t number,
			  struct fault_site *site)
{
	bool row = toupper(word[0]) == 'H';
	unsigned int count = row ? array_rows(array) : array_columns(array);

	if (number >= count)
		return fail("%s has no %s; its %s are %c0 to %c%u", array->map.name, word,
			    row ? "rows" : "columns", toupper(word[0]), toupper(word[0]), count - 1);
	if (row)
		site_add_row(site, array, number);
	else
		site_add_column(site, array, number);
	return 0;
}

static int add_place(const struct array *array, const char *word, struct fault_site *site)
{
	uint64_t number;
	int index;

	if (!strcmp(word, "all")) {
		for (unsigned int i = 0; i < array->nr_members; i++)
			site_add_member(site, i);
		return 0;
	}
	if (word[0] && strchr("HhVv", word[0]) && parse_number(word + 1, &number))
		return add_controller(array, word, number, site);
	index = array_find_member(array, word);
	if (index < 0)
		return -1;
	site_add_member(site, index);
	return 0;
}

static int parse_site(const struct array *array, const char *where, struct fault_site *site)
{
	autofree char *list = xstrdup(where);

	if (device_lookup(where))
		return add_place(array, where, site);
	for (char *rest = list; rest;)
		if (add_place(array, strsep(&rest, ","), site))
			return -1;
	return 0;
}

static bool covers(const struct fault *fault, uint64_t sector)
{
	for (unsigned int i = 0; i < fault->nr_ranges; i++)
		if (sector >= fault->ranges[i].start && sector < fault->ranges[i].end)
			return true;
	return false;
}

/* Errors need to be on every path to cost the member; a silent fault needs only one. */
static bool is_unusable(const struct member *member, const struct member_faults *faults,
			uint64_t sector)
{
	bool reachable = false;

	if (member->health != HEALTH_IN_SYNC)
		return true;
	for (unsigned int p = 0; p < member->nr_paths; p++) {
		const struct fault *fault = &faults->path[p];

		if (fault->mode == FAULT_CORRUPT || fault->mode == FAULT_DROP_WRITES)
			return true;
		if (!member->paths[p].dev || strchr("UX", member->paths[p].state ?: 'A'))
			continue;
		reachable |= fault->mode == FAULT_CLEAR || fault->mode == FAULT_SLOW ||
			     (fault->mode == FAULT_BAD_SECTORS && !covers(fault, sector));
	}
	return !reachable;
}

static int check_sector(const struct array *array, const struct member_faults *faults,
			struct meshr_decoder *decoder, uint64_t sector)
{
	autofree char *names = NULL;
	struct meshr_set lost = { 0 };

	for (unsigned int index = 0; index < array->nr_members; index++)
		if (is_unusable(&array->members[index], &faults[index], sector))
			meshr_set_add(&lost, index);
	if (meshr_solve(decoder, &lost))
		return 0;
	names = members_text(&decoder->unknown);
	return fail("%s would not survive this: the others could not stand in for %s; %s",
		    array->map.name, names, "give --force to inject it all the same");
}

/* The most members are unusable at a sector where some bad range starts. */
static int check_sectors(const struct array *array, const struct member_faults *faults)
{
	autofree struct meshr_decoder *decoder = meshr_decoder_create(&array->geo);
	int result = decoder ? check_sector(array, faults, decoder, 0) : fail("out of memory");

	for (unsigned int i = 0; i < 2 * array->nr_members; i++) {
		const struct fault *fault = &faults[i / 2].path[i % 2];

		for (unsigned int r = 0; r < fault->nr_ranges && !result; r++)
			result = check_sector(array, faults, decoder, fault->ranges[r].start);
	}
	return result;
}

/* The array reads and mends whole blocks of 4 KiB. */
static void widen_ranges(struct member_faults *faults)
{
	for (struct fault *fault = faults->path; fault < faults->path + 2; fault++) {
		for (unsigned int i = 0; i < fault->nr_ranges; i++) {
			fault->ranges[i].start &= ~7ULL;
			fault->ranges[i].end = (fault->ranges[i].end + 7) & ~7ULL;
		}
	}
}

static int check_survivable(const struct array *array, const struct fault_site *site,
			    const struct fault *fault)
{
	autofree struct member_faults *faults = read_faults(array);

	if (!faults)
		return -1;
	for (unsigned int i = 0; i < array->nr_members; i++) {
		for (unsigned int p = 0; p < array->members[i].nr_paths; p++)
			if (site_has(site, i, p))
				faults[i].path[p] = *fault;
		widen_ranges(&faults[i]);
	}
	return check_sectors(array, faults);
}

static unsigned int count_layers(const struct array *array, const struct fault_site *site)
{
	unsigned int count = 0;

	for (unsigned int i = 0; i < array->nr_members; i++)
		for (unsigned int p = 0; p < array->members[i].nr_paths; p++)
			count += site_has(site, i, p) && path_has_layer(&array->members[i].paths[p]);
	return count;
}

static void report(const struct array *array, const struct fault_site *site,
		   const struct fault *fault)
{
	autofree char *failed = NULL;

	for (unsigned int i = 0; i < array->nr_members; i++) {
		const struct member *member = &array->members[i];

		for (unsigned int p = 0; p < member->nr_paths; p++)
			if (site_has(site, i, p) && path_has_layer(&member->paths[p]))
				print_fault(array, i, p, fault);
		if (site->paths[i] && member->health == HEALTH_FAILED)
			append(&failed, " D%u", i);
	}
	if (fault->mode == FAULT_CLEAR && failed)
		say("Still failed, until 'meshraid add' or the monitor takes them back:%s", failed);
	if (fault->mode == FAULT_CORRUPT || fault->mode == FAULT_DROP_WRITES)
		say("This fault is silent: reads may return wrong data, and only a scrub will tell.");
}

static int inject(const struct args *args, const struct array *array, const struct fault *fault)
{
	bool harmless = fault->mode == FAULT_CLEAR || fault->mode == FAULT_SLOW;
	struct fault_site site = { 0 };
	int result;

	if (parse_site(array, args->words[1], &site))
		return -1;
	if (!count_layers(array, &site))
		return fail("%s of %s is absent, so there is nothing to put a fault on",
			    args->words[1], array->map.name);
	if (!harmless && !arg_given(args, "force") && check_survivable(array, &site, fault))
		return -1;
	result = fault_inject(array, &site, fault);
	if (!result)
		report(array, &site, fault);
	return layer_prune_helpers(array->map.name) ?: result;
}

static int run_fault(const struct args *args)
{
	autofree struct array *array = NULL;
	struct fault fault = { 0 };

	if (args->nr_words == 2)
		return usage_error(args, "expected WHERE and MODE after the name, as in 'D4 dead' or %s",
				   "'all clear'");
	if (args->nr_words > 2 && parse_fault(args, &fault))
		return EXIT_USAGE;
	array = array_open(args->words[0]);
	if (!array)
		return EXIT_REFUSED;
	if (!array->fault_layer)
		return exit_status(fail("%s has no fault layer; stop it, and assemble it with %s",
					array->map.name, "--fault-layer"));
	return exit_status(args->nr_words == 1 ? list_faults(array) : inject(args, array, &fault));
}

const struct command fault_command = {
	.name = "fault",
	.summary = "inject a fault into an array that has a fault layer",
	.usage = "NAME WHERE MODE [ARGUMENT...] [--force]\nNAME",
	.about = "WHERE is a member (4, D4 or a device), a row controller (H1), a column\n"
		 "controller (V2), several of these joined by commas, or all. A fault replaces\n"
		 "the one before it. With only NAME, lists what is injected.\n\n"
		 "Modes:\n"
		 "  dead                   everything fails\n"
		 "  read-errors            reads fail\n"
		 "  write-errors           writes and flushes fail\n"
		 "  drop-writes            writes succeed, but nothing is written\n"
		 "  corrupt                the first byte of each read of data is wrong\n"
		 "  flap UP DOWN           works for UP seconds, is dead for DOWN, and so on\n"
		 "  slow MILLISECONDS      every request is delayed\n"
		 "  bad-sectors RANGE,...  reads fail in FIRST-LAST or FIRST+COUNT, in sectors\n"
		 "                         from the start of the member\n"
		 "  clear                  no fault",
	.options = (const struct cli_option[]) {
		{ "force", NULL, "even if it is more than the array can survive" },
		{ }
	},
	.examples = "meshraid fault vol D4 dead\n"
		    "meshraid fault vol H1 flap 10 2\n"
		    "meshraid fault vol /dev/sdc bad-sectors 1000000+64\n"
		    "meshraid fault vol all clear",
	.min_words = 1,
	.max_words = 5,
	.run = run_fault,
};
