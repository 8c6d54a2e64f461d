// SPDX-License-Identifier: GPL-2.0-only
/* meshraid status */
#include <string.h>

#include "commands.h"
#include "lib/output/report.h"

/* With a @word, only the array that it names. */
static int gather(struct overview *overview, const char *word)
{
	autofree struct array **arrays = NULL;
	int count = array_list(&arrays), named = -1;

	if (count < 0)
		return -1;
	overview->nr_unstarted = unstarted_list(arrays, count, &overview->unstarted);
	overview->reports = xcalloc(count + 1, sizeof(*overview->reports));
	for (int i = 0; word && i < overview->nr_unstarted; i++)
		if (unstarted_is_called(&overview->unstarted[i], word))
			named = i;
	for (int i = 0; i < count; i++) {
		if (!word) {
			overview->reports[overview->nr_reports++] = report_make(arrays[i]);
			continue;
		}
		if (!strcmp(arrays[i]->map.name, basename(word)))
			named = -1;
		free(arrays[i]);
	}
	if (!word)
		return 0;
	overview->nr_unstarted = named >= 0;
	if (named >= 0)
		overview->unstarted[0] = overview->unstarted[named];
	else
		overview->reports[overview->nr_reports++] = report_make(array_open(word));
	return named >= 0 || overview->reports[0] ? 0 : -1;
}

static void free_overview(struct overview *overview)
{
	for (int i = 0; i < overview->nr_reports; i++)
		report_free(&overview->reports[i]);
	free(overview->reports);
	free(overview->unstarted);
}

static int run(const struct args *args)
{
	static const char *const formats[] = { "json", "prometheus", NULL };
	static const int statuses[] = { EXIT_DONE, EXIT_DEGRADED, EXIT_ARRAY_FAILED };
	__cleanup(free_overview) struct overview overview = {};
	enum array_state worst;

	if (args_exclusive(args, formats))
		return EXIT_USAGE;
	if (gather(&overview, args->nr_words ? args->words[0] : NULL))
		return EXIT_REFUSED;
	worst = overview.nr_unstarted ? ARRAY_FAILED : ARRAY_HEALTHY;
	for (int i = 0; i < overview.nr_reports; i++)
		worst = meshr_max(worst, overview.reports[i]->state);
	if (arg_given(args, "json"))
		report_print_json(&overview);
	else if (arg_given(args, "prometheus"))
		report_print_metrics(&overview);
	else
		report_print_text(&overview);
	return statuses[worst];
}

const struct command status_command = {
	.name = "status",
	.summary = "show the grid, and what may fail next",
	.usage = "[NAME] [--json | --prometheus]",
	.about = "It wakes no disk, answers even while one hangs, and names that disk. The exit\n"
		 "status is that of the worst array: 0 healthy; 3 degraded, or with lost ranges or\n"
		 "mismatches to repair; 4 failed, or it did not start.",
	.examples = "meshraid status\n"
		    "meshraid status vol --json | jq '.arrays[0].tolerance'",
	.options = (const struct cli_option[]) {
		{ "json", NULL, "print JSON" },
		{ "prometheus", NULL, "print metrics in Prometheus's text format" },
		{}
	},
	.max_words = 1,
	.run = run,
};
