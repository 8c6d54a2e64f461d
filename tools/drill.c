// SPDX-License-Identifier: GPL-2.0-only
/*
 * meshraid drill: kills set after set of members or controllers under a scratch
 * array. What is counted is what the I/O did; geometry only says what to expect.
 */
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "cli-number.h"
#include "commands.h"
#include "core/decode.h"
#include "lib/array/inject.h"
#include "lib/array/odds.h"
#include "lib/array/options.h"
#include "lib/array/workload.h"
#include "lib/system/text.h"

#define MAX_SHAPES 16
#define MAX_CASES 1000000

struct settings {
	struct meshr_shape shapes[MAX_SHAPES];
	unsigned int nr_shapes;
	struct scratch_options scratch;
	bool controllers, verbose;
	uint64_t failures, sample, seed;
};

/* The drill of one shape. Its parts are the members, or the rows' and then the columns' controllers. */
struct drill {
	const struct settings *settings;
	char shape[MESHR_SHAPE_TEXT];
	unsigned int parts;
	struct meshr_set *sets;
	unsigned int nr_sets;
	bool sampled;
	struct scratch scratch;
	struct workload work;
	struct meshr_decoder *decoder;
	unsigned int cases, faults, expected, surprises;
};

static volatile sig_atomic_t interrupted;

static void note_signal(int number)
{
	interrupted = number;
}

static void catch_signals(void)
{
	static const int numbers[] = { SIGHUP, SIGINT, SIGPIPE, SIGQUIT, SIGTERM };
	struct sigaction action = { .sa_handler = note_signal, .sa_flags = SA_RESTART };

	for (unsigned int i = 0; i < ARRAY_SIZE(numbers); i++)
		sigaction(numbers[i], &action, NULL);
}

static unsigned int count_parts(const struct settings *settings, const struct meshr_shape *shape)
{
	unsigned int members = meshr_shape_members(shape), columns = shape->side[shape->axes - 1];

	return settings->controllers ? members / columns + columns : members;
}

/* Adds every way of giving @set @more parts, from @first on. */
static void add_all_sets(struct drill *drill, struct meshr_set *set, unsigned int first,
			 unsigned int more)
{
	if (!more)
		drill->sets[drill->nr_sets++] = *set;
	for (unsigned int part = first; more && part + more <= drill->parts; part++) {
		meshr_set_add(set, part);
		add_all_sets(drill, set, part + 1, more - 1);
		meshr_set_remove(set, part);
	}
}

/* Adds a set at random, unless it is there already. */
static void draw_set(struct drill *drill, uint64_t *random)
{
	struct meshr_set set = { 0 };

	while (meshr_set_count(&set) < drill->settings->failures)
		meshr_set_add(&set, next_random(random) % drill->parts);
	for (unsigned int i = 0; i < drill->nr_sets; i++)
		if (meshr_set_equal(&drill->sets[i], &set))
			return;
	drill->sets[drill->nr_sets++] = set;
}

static void choose_sets(struct drill *drill)
{
	long double all = choose(drill->parts, drill->settings->failures);
	const struct settings *settings = drill->settings;
	uint64_t random = settings->seed;

	drill->sampled = settings->sample && settings->sample < all;
	drill->sets = xcalloc(drill->sampled ? settings->sample : all, sizeof(*drill->sets));
	if (!drill->sampled)
		add_all_sets(drill, &(struct meshr_set){ 0 }, 0, settings->failures);
	while (drill->sampled && drill->nr_sets < settings->sample && !interrupted)
		draw_set(drill, &random);
}

struct trial {
	char *name;
	struct fault_site site;
	struct meshr_set lost;	/* the members left with no path */
};

static void plan_trial(const struct drill *drill, const struct meshr_set *set, struct trial *trial)
{
	const struct array *array = drill->scratch.array;
	unsigned int rows = array_rows(array), part;

	meshr_set_for_each(part, set) {
		if (!drill->settings->controllers) {
			site_add_member(&trial->site, part);
			append(&trial->name, " D%u", part);
		} else if (part < rows) {
			site_add_row(&trial->site, array, part);
			append(&trial->name, " H%u", part);
		} else {
			site_add_column(&trial->site, array, part - rows);
			append(&trial->name, " V%u", part - rows);
		}
	}
	for (unsigned int i = 0; i < array->nr_members; i++)
		if (site_has(&trial->site, i, 0) && site_has(&trial->site, i, 1))
			meshr_set_add(&trial->lost, i);
}

/* Every other case writes first, so that both reads and writes meet fresh failures. */
static enum verdict exercise(struct drill *drill)
{
	enum verdict before = VERDICT_RIGHT, written, after;

	if (drill->cases % 2 == 0)
		before = workload_check(&drill->work);
	written = workload_write(&drill->work);
	after = workload_check(&drill->work);
	if (before == VERDICT_WRONG || after == VERDICT_WRONG)
		return VERDICT_WRONG;
	return before ?: written ?: after;
}

/* Shows that the faults were met, and that nothing else failed with them. */
static bool failed_exactly(const struct drill *drill, const struct meshr_set *lost)
{
	autofree struct array *array = array_open(drill->scratch.name);

	for (unsigned int i = 0; array && i < array->nr_members; i++)
		if (meshr_set_has(lost, i) != (array->members[i].health == HEALTH_FAILED))
			return false;
	return array;
}

static void judge(struct drill *drill, const struct trial *trial, enum verdict verdict)
{
	bool survivable = meshr_solve(drill->decoder, &trial->lost);
	const char *surprise = NULL;

	if (verdict == VERDICT_WRONG)
		surprise = "a read returned wrong data";
	else if (survivable != (verdict == VERDICT_RIGHT))
		surprise = survivable ? "I/O failed, but this set is survivable" :
					"no I/O failed, but this set is fatal";
	else if (survivable && !failed_exactly(drill, &trial->lost))
		surprise = "the members that the array has failed are not the dead ones";

	drill->cases++;
	drill->faults += verdict != VERDICT_RIGHT;
	drill->expected += !survivable;
	drill->surprises += !!surprise;
	if (surprise)
		warning("%s without%s: %s", drill->shape, trial->name, surprise);
	if (drill->settings->verbose)
		say("%s without%s: %s", drill->shape, trial->name,
		    verdict == VERDICT_RIGHT ? "survived" : "fault");
}

static int set_fault(const struct drill *drill, const struct trial *trial, enum fault_mode mode)
{
	return fault_inject(drill->scratch.array, &trial->site, &(struct fault){ .mode = mode });
}

/* Even after a fatal set, all flushed data must be back once the members are. */
static int run_trial(struct drill *drill, const struct trial *trial)
{
	enum verdict verdict;

	if (set_fault(drill, trial, FAULT_DEAD))
		return -1;
	verdict = exercise(drill);
	judge(drill, trial, verdict);
	if (set_fault(drill, trial, FAULT_CLEAR) || scratch_heal(&drill->scratch))
		return fail("%s did not recover from the loss of%s", drill->shape, trial->name);
	if (workload_check(&drill->work) || (verdict && workload_fill(&drill->work)))
		return fail("%s lost data although%s came back", drill->shape, trial->name);
	return 0;
}

static void show_progress(const struct drill *drill, bool running)
{
	if (!isatty(STDERR_FILENO) || drill->settings->verbose)
		return;
	fputs("\r\033[K", stderr);
	if (running)
		fprintf(stderr, "%s: case %u of %u, %u fault%s so far\r", drill->shape,
			drill->cases + 1, drill->nr_sets, drill->faults, plural(drill->faults));
}

static int run_trials(struct drill *drill)
{
	int result = workload_fill(&drill->work) ? fail("cannot write the scratch array") : 0;

	for (unsigned int i = 0; i < drill->nr_sets && !result && !interrupted; i++) {
		struct trial trial = { 0 };

		show_progress(drill, true);
		plan_trial(drill, &drill->sets[i], &trial);
		result = run_trial(drill, &trial);
		free(trial.name);
	}
	show_progress(drill, false);
	if (interrupted)
		return fail("interrupted after %u cases of %s", drill->cases, drill->shape);
	return result;
}

static int drill_shape(struct drill *drill, const struct meshr_shape *shape)
{
	struct scratch_options options = drill->settings->scratch;
	int result;

	options.shape = *shape;
	meshr_shape_print(shape, drill->shape);
	drill->parts = count_parts(drill->settings, shape);
	choose_sets(drill);
	result = scratch_create(&drill->scratch, &options);
	if (!result) {
		drill->decoder = meshr_decoder_create(&drill->scratch.array->geo);
		workload_init(&drill->work, &drill->scratch, drill->settings->seed);
		result = drill->decoder ? run_trials(drill) : fail("out of memory");
		workload_free(&drill->work);
		meshr_free(drill->decoder);
	}
	free(drill->sets);
	return scratch_destroy(&drill->scratch) ?: result;
}

static void print_table(const struct settings *settings, const struct drill *drills,
			unsigned int count)
{
	printf("%-14s %-16s %8s %8s %9s\n", "Configuration", "Dead", "#cases", "#faults", "#expected");
	for (const struct drill *drill = drills; drill < drills + count; drill++) {
		autofree char *dead = xasprintf("%u %s%s", (unsigned int)settings->failures,
						settings->controllers ? "controller" : "member",
						plural(settings->failures));

		printf("%-14s %-16s %8u %8u %9u", drill->shape, dead, drill->cases, drill->faults,
		       drill->expected);
		if (drill->sampled)
			printf("  (a sample of %.12Lg)", choose(drill->parts, settings->failures));
		putchar('\n');
	}
}

static int check_shape(const struct args *args, const struct settings *settings, const char *word,
		       const struct meshr_shape *shape)
{
	unsigned int parts = count_parts(settings, shape);

	if (parts > MESHR_MAX_MEMBERS)
		return usage_error(args, "%s has too many controllers for a drill", word);
	if (settings->failures > parts)
		return usage_error(args, "%s has only %u %s", word, parts,
				   settings->controllers ? "controllers" : "members");
	if (!settings->sample && choose(parts, settings->failures) > MAX_CASES)
		return usage_error(args, "%s has %.3Lg such sets; try some with --sample NUMBER", word,
				   choose(parts, settings->failures));
	return 0;
}

static int take_shapes(const struct args *args, struct settings *settings)
{
	autofree char *list = xstrdup(arg_value(args, "mesh"));

	for (char *rest = list; rest; settings->nr_shapes++) {
		struct meshr_shape *shape = &settings->shapes[settings->nr_shapes];
		const char *word = strsep(&rest, ",");

		if (settings->nr_shapes == MAX_SHAPES)
			return usage_error(args, "--mesh takes at most %u shapes", MAX_SHAPES);
		if (parse_mesh(word, shape) || check_shape(args, settings, word, shape))
			return EXIT_USAGE;
	}
	return 0;
}

static int take_options(const struct args *args, struct settings *settings)
{
	struct scratch_options *scratch = &settings->scratch;

	settings->controllers = arg_given(args, "controllers");
	settings->verbose = arg_given(args, "verbose");
	scratch->nr_paths = settings->controllers ? 2 : 1;
	scratch->directory = arg_value(args, "directory") ?: getenv("TMPDIR") ?: "/tmp";

	if (!arg_given(args, "mesh"))
		return usage_error(args, "--mesh SHAPE is needed");
	if (settings->controllers == arg_given(args, "failures"))
		return usage_error(args, "give either --failures NUMBER or --controllers NUMBER");
	if (parse_layout(arg_value(args, "layout") ?: "raid5", &scratch->layout) ||
	    parse_policy(arg_value(args, "consistency") ?: "journal", &scratch->policy))
		return EXIT_USAGE;
	return arg_number(args, "failures", 1, MESHR_MAX_MEMBERS, &settings->failures) ?:
	       arg_number(args, "controllers", 1, MESHR_MAX_MEMBERS, &settings->failures) ?:
	       arg_number(args, "sample", 1, MAX_CASES, &settings->sample) ?:
	       arg_number(args, "seed", 0, UINT64_MAX, &settings->seed) ?:
	       take_shapes(args, settings);
}

static int run_drill(const struct args *args)
{
	struct settings settings = { .seed = 1 };
	struct drill drills[MAX_SHAPES] = { 0 };
	unsigned int done = 0, surprises = 0;

	if (take_options(args, &settings))
		return EXIT_USAGE;
	if (mapper_need_target(TARGET_NAME))
		return EXIT_REFUSED;
	catch_signals();
	for (; done < settings.nr_shapes; done++) {
		drills[done].settings = &settings;
		if (drill_shape(&drills[done], &settings.shapes[done]))
			break;
		surprises += drills[done].surprises;
	}
	if (done)
		print_table(&settings, drills, done);
	if (surprises)
		fail("%u case%s did not go as the geometry says", surprises, plural(surprises));
	return surprises || done < settings.nr_shapes ? EXIT_REFUSED : EXIT_DONE;
}

const struct command drill_command = {
	.name = "drill",
	.summary = "try every set of failures on a scratch array",
	.usage = "--mesh SHAPE[,SHAPE...] --failures NUMBER [OPTION...]\n"
		 "--mesh SHAPE[,SHAPE...] --controllers NUMBER [OPTION...]",
	.about = "Builds an array on temporary files and touches no other device. For each set it\n"
		 "kills those members, reads, writes and verifies, brings them back, and verifies\n"
		 "again. A fault is a case in which I/O failed. The exit status is 0 if the faults\n"
		 "were exactly the sets that no mesh can survive, and no data was wrong or lost.",
	.options = (const struct cli_option[]) {
		{ "mesh", "SHAPE", "parity included; several may be joined by commas" },
		{ "failures", "NUMBER", "members to kill at once" },
		{ "controllers", "NUMBER", "controllers to kill at once, with two paths to each member" },
		{ "sample", "NUMBER", "try only so many sets, drawn at random" },
		{ "seed", "NUMBER", "for the sample and the data (1)" },
		{ "layout", "LAYOUT", "raid4 or raid5 (raid5)" },
		{ "consistency", "POLICY", "journal or bitmap (journal)" },
		{ "directory", "DIR", "for the files, at most 5 MiB each ($TMPDIR or /tmp)" },
		{ "verbose", NULL, "print the verdict of each case" },
		{ }
	},
	.examples = "# Table 2 of the MeshRAID paper\n"
		    "meshraid drill --mesh 3x3,4x3,5x3 --failures 3\n"
		    "meshraid drill --mesh 3x3x3 --failures 7 --sample 100\n"
		    "meshraid drill --mesh 3x3 --controllers 3",
	.run = run_drill,
};
