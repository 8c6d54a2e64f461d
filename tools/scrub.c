// SPDX-License-Identifier: GPL-2.0-only
/* meshraid scrub */
#include "commands.h"
#include "lib/output/report.h"
#include "lib/output/wait.h"

static bool is_paused(const struct array *array)
{
	return !strcmp(array->action, "frozen");
}

static bool has_scrub(const struct array *array)
{
	return strcmp(array->scrub, "none");
}

/* @kind is as in the status line. */
static int send_scrub(const struct array *array, const char *kind)
{
	return mapper_message(array->map.name, NULL, "%s",
			      strcmp(kind, "repair-parity") ? kind : "repair parity");
}

static int begin(const struct array *array, const char *kind)
{
	const char *name = array->map.name;

	if ((strcmp(kind, "check") || array_state(array) == ARRAY_FAILED) &&
	    array_need_writable(array, "scrub"))
		return -1;
	if (array_change(array) && !has_scrub(array))
		return fail("a %s of %s is under way; 'meshraid wait %s' first", array_change(array),
			    name, name);
	if (has_scrub(array) && strcmp(array->scrub, kind))
		return fail("a %s of %s is under way; --cancel ends it", array->scrub, name);
	if (has_scrub(array) && !is_paused(array)) {
		say("A %s of %s is running already.", kind, name);
		return 0;
	}
	if (!has_scrub(array) && array_has_work(array))
		return fail("%s is being %s; 'meshraid wait %s' first", name,
			    strcmp(array->action, "resync") ? "rebuilt" : "resynced", name);
	if (send_scrub(array, kind))
		return -1;
	say("%s a %s of %s.", has_scrub(array) ? "Resumed" : "Started", kind, name);
	return 0;
}

static int pause_work(const struct array *array)
{
	if (!array_has_work(array))
		return fail("%s has no background work to pause", array->map.name);
	if (mapper_message(array->map.name, NULL, "frozen"))
		return -1;
	say("Paused all background work on %s, rebuilds too, until --resume.", array->map.name);
	return 0;
}

static int resume_work(const struct array *array)
{
	if (!is_paused(array))
		return fail("nothing is paused on %s", array->map.name);
	if (has_scrub(array))
		return begin(array, array->scrub);
	if (mapper_message(array->map.name, NULL, "idle"))
		return -1;
	say("Resumed the background work on %s.", array->map.name);
	return 0;
}

static int cancel_scrub(const struct array *array)
{
	if (!has_scrub(array)) {
		say("%s has no scrub to cancel.", array->map.name);
		return 0;
	}
	if (mapper_message(array->map.name, NULL, "idle"))
		return -1;
	say("Cancelled the %s of %s.", array->scrub, array->map.name);
	return 0;
}

static int wait_and_report(const char *name, const char *kind)
{
	autoreport struct report *report = NULL;

	if (array_wait(name, WAIT_ONLY))
		return -1;
	report = report_make(array_open(name));
	if (!report)
		return -1;
	if (report->array->scrubbed < report->array->total)
		return fail("the %s of %s was ended early, by a cancel or a reload", kind, name);
	report_print_findings(report, kind);
	return 0;
}

/* One that has outlasted a restart goes on. */
static const char *automatic_kind(const struct array *array)
{
	if (has_scrub(array))
		return array->scrub;
	return array->parity_checked && !array->map.readonly ? "repair" : "check";
}

/* For a timer, to which a change of the array is no error. */
static bool is_passed_over(const struct array *array)
{
	if (array_change(array))
		say("%s is not scrubbed during its %s.", array->map.name, array_change(array));
	return array_change(array);
}

static int scrub_all(void)
{
	struct array **arrays;
	const int count = array_list(&arrays);
	int result = count < 0 ? -1 : 0;

	for (int i = 0; i < count; i++)
		if (!is_passed_over(arrays[i]))
			result |= begin(arrays[i], automatic_kind(arrays[i]));
	array_list_free(arrays, count);
	return result;
}

static const char *kind_of(const char *repair)
{
	if (!repair)
		return "check";
	if (!*repair)
		return "repair";
	return strcmp(repair, "parity") ? NULL : "repair-parity";
}

static int run(const struct args *args)
{
	static const char *const modes[] = { "repair", "auto", "pause", "resume", "cancel", NULL };
	static const char *const endings[] = { "wait", "pause", "cancel", NULL };
	const char *name = args->nr_words ? args->words[0] : NULL;
	const char *kind = kind_of(arg_value(args, "repair"));
	autofree struct array *array = NULL;
	int result;

	if (args_exclusive(args, modes) || args_exclusive(args, endings))
		return EXIT_USAGE;
	if (!kind)
		return usage_error(args, "expected --repair or --repair=parity, not --repair=%s",
				   arg_value(args, "repair"));
	if (arg_given(args, "all") ? name || !arg_given(args, "auto") || args->nr_settings > 2 : !name)
		return usage_error(args, "expected: meshraid scrub NAME [OPTION...], or meshraid scrub --auto --all");
	if (!name)
		return exit_status(scrub_all());
	array = array_open(name);
	if (!array)
		return EXIT_REFUSED;
	if (arg_given(args, "pause"))
		return exit_status(pause_work(array));
	if (arg_given(args, "cancel"))
		return exit_status(cancel_scrub(array));
	if (arg_given(args, "auto") && is_passed_over(array))
		return EXIT_DONE;
	if (arg_given(args, "auto"))
		kind = automatic_kind(array);
	if (arg_given(args, "resume")) {
		kind = array->scrub;
		result = resume_work(array);
	} else {
		result = begin(array, kind);
	}
	if (result || !arg_given(args, "wait"))
		return exit_status(result);
	return exit_status(strcmp(kind, "none") ? wait_and_report(name, kind) :
						  array_wait(name, WAIT_AND_SETTLE));
}

const struct command scrub_command = {
	.name = "scrub",
	.summary = "read everything, and name or repair wrong members",
	.usage = "NAME [--repair[=parity] | --auto] [--wait]\n"
		 "NAME --pause | --resume | --cancel\n"
		 "--auto --all",
	.about = "Without --repair no data is changed; 'meshraid status' shows the suspects.\n"
		 "--repair restores the suspect's bytes from the other members. With verify on\n"
		 "since the creation, or since a clean scrub, that is always right. Otherwise, if\n"
		 "the data has been rewritten since it went wrong, or you know it to be right,\n"
		 "use --repair=parity, which keeps the data.",
	.examples = "meshraid scrub vol --wait\n"
		    "meshraid scrub vol --repair --wait",
	.options = (const struct cli_option[]) {
		{ "repair", "parity", "restore the wrong member, or make the parity agree", true },
		{ "auto", NULL, "repair if that is always right, and else only check" },
		{ "all", NULL, "with --auto: every running array" },
		{ "wait", NULL, "wait for the end, and print what was found" },
		{ "pause", NULL, "pause the scrub, and any other background work" },
		{ "resume", NULL, "go on from where it was paused" },
		{ "cancel", NULL, "end the scrub" },
		{}
	},
	.max_words = 1,
	.run = run,
};
