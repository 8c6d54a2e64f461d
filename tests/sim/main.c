// SPDX-License-Identifier: GPL-2.0-only
#include <getopt.h>
#include <inttypes.h>
#include <limits.h>
#include <malloc.h>
#include <stdio.h>

#include "cases.h"
#include "run.h"
#include "story.h"

static const char usage[] =
	"Usage: sim [OPTION...]\n"
	"Lives the lives of arrays, each from its own seed, and stops at the first fault.\n"
	"  --seed N          the first seed (1)\n"
	"  --lives N         stop after so many\n"
	"  --cuts N          or after so many power cuts (1000)\n"
	"  --only KINDS      every life has these kinds of event, and no others\n"
	"  --without KINDS   no life has these\n"
	"  --kinds           list the kinds\n"
	"  --case NAME       tell that story instead of random ones\n"
	"  --cases           list those\n"
	"  --trace           print what happens; twice, every request too\n";

static uint64_t seed = 1, most_lives = UINT64_MAX, most_cuts = 1000;
static void (*story)(void *unused) = story_live;

static void remember(const char *option, const char *value)
{
	char *options;

	if (asprintf(&options, "%s --%s %s", run_options, option, value) < 0)
		err(EXIT_USAGE, "no memory");
	run_options = options;
}

static void choose_case(const char *name)
{
	static const struct sim_case * const lists[] = {
		sim_cases, sim_hang_cases, sim_used_cases, sim_batch_cases, sim_verify_cases,
		sim_notes_cases, sim_heir_cases, sim_reshape_cases
	};

	for (unsigned int i = 0; i < COUNT_OF(lists); i++) {
		for (const struct sim_case *one = lists[i]; one->name; one++) {
			if (!name) {
				puts(one->name);
			} else if (!strcmp(name, one->name)) {
				story = one->tell;
				return;
			}
		}
	}
	if (name)
		errx(EXIT_USAGE, "there is no case '%s'; --cases lists them", name);
}

/* Returns false if there is nothing to run. */
static bool parse_options(int argc, char **argv)
{
	static const struct option options[] = {
		{ "seed", 1, NULL, 's' }, { "lives", 1, NULL, 'l' }, { "cuts", 1, NULL, 'n' },
		{ "only", 1, NULL, 'o' }, { "without", 1, NULL, 'w' }, { "kinds", 0, NULL, 'k' },
		{ "case", 1, NULL, 'c' }, { "cases", 0, NULL, 'C' }, { "trace", 0, NULL, 't' }, {}
	};
	int option, index;

	while ((option = getopt_long(argc, argv, "", options, &index)) != -1) {
		switch (option) {
		case 's':
			seed = parse_size(optarg);
			break;
		case 'l':
			most_lives = parse_size(optarg);
			most_cuts = UINT64_MAX;
			break;
		case 'n':
			most_cuts = parse_size(optarg);
			break;
		case 'o':
		case 'w':
			if (!story_restrict(optarg, option == 'o'))
				errx(EXIT_USAGE, "'%s' has an unknown kind; --kinds lists them", optarg);
			remember(options[index].name, optarg);
			break;
		case 'c':
			choose_case(optarg);
			remember("case", optarg);
			break;
		case 'k':
			story_list();
			return false;
		case 'C':
			choose_case(NULL);
			return false;
		case 't':
			tracing++;
			break;
		default:
			errx(EXIT_USAGE, "\n%s", usage);
		}
	}
	if (optind < argc)
		errx(EXIT_USAGE, "\n%s", usage);
	return true;
}

int main(int argc, char **argv)
{
	uint64_t lives;

	if (!parse_options(argc, argv))
		return 0;
	mallopt(M_TRIM_THRESHOLD, INT_MAX);
	mallopt(M_MMAP_THRESHOLD, 32 << 20);
	for (lives = 0; lives < most_lives && story_cuts < most_cuts; lives++) {
		run_begin(seed + lives);
		threads_run(story);
	}
	printf("%" PRIu64 " lives from seed %" PRIu64 ", %lu cuts: no fault\n", lives, seed,
	       story_cuts);
	return 0;
}
