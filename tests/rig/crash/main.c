// SPDX-License-Identifier: GPL-2.0-only
/*
 * power-cut SCENARIO LAYOUT SHAPE POLICY [OPTION...]
 *
 * Runs an array named vol on the test disks td0, td1 and so on, which must have 16 MiB each and
 * are wiped. scenarios.c lists the scenarios.
 *
 *   --cuts N, --seconds N   Go on until both are reached. Default: 10 cuts.
 *   --seed N                Chooses the load, the cuts and the members that go.
 *   --chunk SIZE            Default 16K.
 *   --member-data SIZE      How much of each member the volume uses. Default 768K.
 *   --break-ordering        The disks ignore FUA within the journal's ring.
 *
 * Every step is printed. The last line has the totals, or begins with "DAMAGE:" and the status is 1.
 */
#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "scenarios.h"
#include "steps.h"

static uint64_t member_data = 768 << 10, cuts = 10, seconds;

static void parse_options(int argc, char **argv)
{
	static const struct option options[] = {
		{ "cuts", required_argument, NULL, 'n' },
		{ "seconds", required_argument, NULL, 't' },
		{ "seed", required_argument, NULL, 's' },
		{ "chunk", required_argument, NULL, 'c' },
		{ "member-data", required_argument, NULL, 'm' },
		{ "break-ordering", no_argument, NULL, 'b' },
		{}
	};
	int option;

	array.chunk = 32;
	while ((option = getopt_long(argc, argv, "", options, NULL)) != -1) {
		if (option == 'n')
			cuts = parse_size(optarg);
		else if (option == 't')
			seconds = parse_size(optarg);
		else if (option == 's')
			rig.random = parse_size(optarg);
		else if (option == 'c')
			array.chunk = parse_size(optarg) / SECTOR;
		else if (option == 'm')
			member_data = parse_size(optarg);
		else if (option == 'b')
			rig.break_ordering = true;
		else
			exit(EXIT_USAGE);
	}
	if (argc - optind != 4)
		errx(EXIT_USAGE, "usage: power-cut SCENARIO LAYOUT SHAPE POLICY [OPTION...]");
	if (array.chunk < 8 || !member_data || member_data % (array.chunk * SECTOR))
		errx(EXIT_USAGE, "--member-data must be a multiple of a chunk of at least 4K");
}

static const struct scenario *parse_words(char **words)
{
	const struct scenario *scenario = scenarios;

	while (scenario->name && strcmp(scenario->name, words[0]))
		scenario++;
	if (!scenario->name)
		errx(EXIT_USAGE, "there is no scenario '%s'", words[0]);
	array.layout = words[1];
	array.shape = words[2];
	mesh_init(&array.mesh, array.shape);
	array.sectors = member_data / SECTOR * array.mesh.data_members;
	array.bitmap = !strcmp(words[3], "bitmap");
	if (!array.bitmap && strcmp(words[3], "journal"))
		errx(EXIT_USAGE, "the policy is journal or bitmap, not '%s'", words[3]);
	return scenario;
}

static void print_totals(void)
{
	printf("cuts=%" PRIu64 " amid_background_work=%" PRIu64 " members_removed=%" PRIu64,
	       rig.count.cuts, rig.count.midway, rig.count.removed);
	printf(" read_only_starts=%" PRIu64 " forced_starts=%" PRIu64 " with_lost_ranges=%" PRIu64,
	       rig.count.read_only, rig.count.forced, rig.count.lost);
	printf(" scrubs=%" PRIu64 " soak_actions=%" PRIu64 "\n", rig.count.checks, rig.count.actions);
}

int main(int argc, char **argv)
{
	const struct scenario *scenario;
	double deadline;

	parse_options(argc, argv);
	scenario = parse_words(argv + optind);
	setlinebuf(stdout);
	deadline = seconds_now() + seconds;
	scenario->begin();
	while (rig.count.cuts < cuts || seconds_now() < deadline)
		scenario->round();
	heal();
	load_verify(ERRORS_NONE, true);
	stop_cleanly();
	print_totals();
	return 0;
}
