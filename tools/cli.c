// SPDX-License-Identifier: GPL-2.0-only
/* Options may stand before, between or after the words; "--" ends them. */
#include <assert.h>
#include <ctype.h>
#include <stdarg.h>
#include <string.h>

#include "cli.h"
#include "lib/system/text.h"

#define for_each_option(option, command) \
	for (option = next_option(command, NULL); option; option = next_option(command, option))

static const struct cli_option *next_option(const struct command *command,
					    const struct cli_option *option)
{
	const struct cli_option *shared = command->shared_options;

	if (!option)
		return shared ?: command->options;
	if (option[1].name)
		return option + 1;
	while (shared && shared->name && shared != option)
		shared++;
	return shared == option ? command->options : NULL;
}

static void print_lines(const char *first, const char *rest, const char *text)
{
	for (const char *prefix = first; *text; prefix = rest) {
		int length = strcspn(text, "\n");

		printf("%s%.*s\n", length ? prefix : "", length, text);
		text += length + (text[length] == '\n');
	}
}

static void print_option(const struct cli_option *option)
{
	autofree char *form = NULL;

	if (!option->value)
		form = xasprintf("--%s", option->name);
	else if (option->optional)
		form = xasprintf("--%s[=%s]", option->name, option->value);
	else
		form = xasprintf("--%s %s", option->name, option->value);
	printf("  %-22s %s\n", form, option->help);
}

void cli_help(const struct command *command)
{
	autofree char *first = xasprintf("Usage: meshraid %s ", command->name);
	autofree char *rest = xasprintf("   or: meshraid %s ", command->name);
	const struct cli_option *option;

	print_lines(first, rest, *command->usage ? command->usage : " ");
	printf("\n%c%s.\n", toupper(command->summary[0]), command->summary + 1);
	if (command->about) {
		putchar('\n');
		print_lines("", "", command->about);
	}
	if (next_option(command, NULL))
		puts("\nOptions:");
	for_each_option(option, command)
		print_option(option);
	puts("\nExamples:");
	print_lines("  ", "  ", command->examples);
}

int usage_error(const struct args *args, const char *format, ...)
{
	va_list list;

	va_start(list, format);
	vreport("", format, list);
	va_end(list);
	fprintf(stderr, "Try 'meshraid %s --help'.\n", args->command->name);
	return EXIT_USAGE;
}

static const struct cli_option *find_option(const struct command *command, const char *name)
{
	const struct cli_option *option;

	for_each_option(option, command)
		if (!strcmp(option->name, name))
			return option;
	return NULL;
}

const char *arg_nth_value(const struct args *args, const char *name, unsigned int n)
{
	const struct cli_option *option = find_option(args->command, name);

	assert(option);
	for (unsigned int i = 0; i < args->nr_settings; i++)
		if (args->settings[i].option == option && !n--)
			return args->settings[i].value;
	return NULL;
}

const char *arg_value(const struct args *args, const char *name)
{
	return arg_nth_value(args, name, 0);
}

int args_exclusive(const struct args *args, const char *const *names)
{
	const char *first = NULL;

	for (; *names; names++) {
		if (!arg_given(args, *names))
			continue;
		if (first)
			return usage_error(args, "--%s and --%s do not go together", first, *names);
		first = *names;
	}
	return 0;
}

static int unknown_option(const struct args *args, const char *typed, const char *name)
{
	struct suggestion best = { .typed = name };
	const struct cli_option *option;

	for_each_option(option, args->command)
		suggest(&best, option->name);
	if (best.word)
		return usage_error(args, "unknown option '%s'; did you mean --%s?", typed,
				   best.word);
	return usage_error(args, "unknown option '%s'", typed);
}

/* Takes the option at argv[*i], and its value. */
static int take_option(struct args *args, int argc, char **argv, int *i)
{
	const char *typed = argv[*i], *start = typed + strspn(typed, "-");
	const char *value = strchr(start, '=');
	autofree char *name = xasprintf("%.*s", (int)strcspn(start, "="), start);
	const struct cli_option *option = find_option(args->command, name);
	const char *earlier;

	if (!option || start != typed + 2)
		return unknown_option(args, typed, name);
	if (value && !option->value)
		return usage_error(args, "--%s takes no value", name);
	if (value)
		value++;
	else if (!option->value || option->optional)
		value = "";
	else if (*i + 1 < argc && strncmp(argv[*i + 1], "--", 2))
		value = argv[++*i];
	else
		return usage_error(args, "--%s needs a value: --%s %s", name, name, option->value);

	earlier = arg_value(args, name);
	if (earlier && !option->repeats && strcmp(earlier, value))
		return usage_error(args, "--%s is given twice, as '%s' and '%s'", name, earlier, value);
	args->settings[args->nr_settings++] = (struct cli_setting) { option, value };
	return 0;
}

static int check_words(const struct args *args)
{
	const struct command *command = args->command;

	if (args->nr_words < command->min_words)
		return usage_error(args, "too few arguments; expected: meshraid %s %.*s",
				   command->name, (int)strcspn(command->usage, "\n"),
				   command->usage);
	if (args->nr_words > command->max_words)
		return usage_error(args, "unexpected argument '%s'",
				   args->words[command->max_words]);
	return 0;
}

static bool wants_help(int argc, char **argv)
{
	for (int i = 0; i < argc && strcmp(argv[i], "--"); i++)
		if (!strcmp(argv[i], "--help") || !strcmp(argv[i], "-h"))
			return true;
	return false;
}

int cli_run(const struct command *command, int argc, char **argv)
{
	autofree char **words = xcalloc(argc + 1, sizeof(*words));
	autofree struct cli_setting *settings = xcalloc(argc, sizeof(*settings));
	struct args args = { .command = command, .settings = settings, .words = words };
	bool options = true;

	if (wants_help(argc, argv)) {
		cli_help(command);
		return EXIT_DONE;
	}
	for (int i = 0; i < argc; i++) {
		if (!options || argv[i][0] != '-' || !argv[i][1] || argv[i][1] == ',')
			words[args.nr_words++] = argv[i];
		else if (!strcmp(argv[i], "--"))
			options = false;
		else if (take_option(&args, argc, argv, &i))
			return EXIT_USAGE;
	}
	return check_words(&args) ?: command->run(&args);
}
