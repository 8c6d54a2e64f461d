/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The command line. A command describes itself in a struct command; parsing,
 * --help and the messages for wrong usage all follow from that description.
 */
#ifndef MESHRAID_CLI_H
#define MESHRAID_CLI_H

#include <stdbool.h>
#include <stdio.h>

#include "lib/system/message.h"

enum exit_status {
	EXIT_DONE,
	EXIT_REFUSED,
	EXIT_USAGE,
	EXIT_DEGRADED,
	EXIT_ARRAY_FAILED,
};

#define CLI_ANY_NUMBER (~0U)

struct cli_option {
	const char *name;	/* without the dashes; NULL ends the list */
	const char *value;	/* its name in --help, or NULL for a flag */
	const char *help;
	bool optional;		/* the value is given only as --name=value */
	bool repeats;
};

struct cli_setting {
	const struct cli_option *option;
	const char *value;
};

struct args {
	const struct command *command;
	struct cli_setting *settings;
	unsigned int nr_settings;
	char **words;		/* what is not an option, in order */
	unsigned int nr_words;
};

struct command {
	const char *name;
	const char *summary;	/* one line for the list of commands */
	const char *usage;	/* a line per form, each without "meshraid NAME" */
	const char *about;	/* paragraphs for --help; may be NULL */
	const char *examples;	/* whole command lines, and lines that start with # */
	const struct cli_option *shared_options;	/* with other commands; may be NULL */
	const struct cli_option *options;		/* may be NULL */
	unsigned int min_words, max_words;
	bool wakes_disks;	/* it reads those of a stopped array, which may be asleep */
	int (*run)(const struct args *args);	/* returns an exit_status */
};

/* Parses what follows the command's name, and runs it or prints its help. */
int cli_run(const struct command *command, int argc, char **argv);
void cli_help(const struct command *command);

/* The option's value: NULL if it was not given, "" if it has none. */
const char *arg_value(const struct args *args, const char *name);

/* The same for each use of an option that repeats, from 0. */
const char *arg_nth_value(const struct args *args, const char *name, unsigned int n);

static inline bool arg_given(const struct args *args, const char *name)
{
	return arg_value(args, name) != NULL;
}

/* Prints the message and a pointer to --help. Returns EXIT_USAGE. */
int __printf(2, 3) usage_error(const struct args *args, const char *format, ...);

/* Wrong usage if more than one of the options in a NULL-terminated list is given; else 0. */
int args_exclusive(const struct args *args, const char *const *names);

/* The exit status for a library function's result. */
static inline int exit_status(int result)
{
	return result < 0 ? EXIT_REFUSED : EXIT_DONE;
}

#endif
