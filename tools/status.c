// SPDX-License-Identifier: GPL-2.0-only
/* meshraid status */
#include "commands.h"
#include "lib/output/report.h"

static int list_arrays(const struct args *args, struct array ***arrays)
{
	if (!args->nr_words)
		return array_list(arrays);
	*arrays = xcalloc(1, sizeof(**arrays));
	**arrays = array_open(args->words[0]);
	return **arrays ? 1 : -1;
}

static int run(const struct args *args)
{
	static const char *const formats[] = { "json", "prometheus", NULL };
	static const int statuses[] = { EXIT_DONE, EXIT_DEGRADED, EXIT_ARRAY_FAILED };
	autofree struct report **reports = NULL;
	autofree struct array **arrays = NULL;
	enum array_state worst = ARRAY_HEALTHY;
	int count;

	if (args_exclusive(args, formats))
		return EXIT_USAGE;
	count = list_arrays(args, &arrays);
	if (count < 0)
		return EXIT_REFUSED;
	reports = xcalloc(count, sizeof(*reports));
	for (int i = 0; i < count; i++) {
		reports[i] = report_make(arrays[i]);
		worst = meshr_max(worst, reports[i]->state);
	}
	if (arg_given(args, "json"))
		report_print_json(reports, count);
	else if (arg_given(args, "prometheus"))
		report_print_metrics(reports, count);
	else
		report_print_text(reports, count);
	for (int i = 0; i < count; i++)
		report_free(&reports[i]);
	return statuses[worst];
}

const struct command status_command = {
	.name = "status",
	.summary = "show the grid, and what may fail next",
	.usage = "[NAME] [--json | --prometheus]",
	.about = "It answers even while a disk hangs, and names that disk. The exit status is that\n"
		 "of the worst array: 0 healthy, 3 degraded or with lost ranges, 4 failed.",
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
