// SPDX-License-Identifier: GPL-2.0-only
/* meshraid: finds the command and runs it. */
#include <errno.h>
#include <string.h>

#include "commands.h"
#include "lib/array/hang.h"
#include "lib/system/text.h"

#define VERSION "1.1.0"

/* In the order of --help. */
static const struct command *const commands[] = {
	&create_command,
	&assemble_command,
	&stop_command,
	&status_command,
	&examine_command,
	&table_command,
	&fail_command,
	&add_command,
	&remove_command,
	&replace_command,
	&grow_command,
	&locate_command,
	&scrub_command,
	&wait_command,
	&set_command,
	&consistency_command,
	&upgrade_command,
	&rename_command,
	&monitor_command,
	&fault_command,
	&drill_command,
	&plan_command,
	&probe_command,
	&extract_command,
	&wipe_command,
	NULL
};

static void print_overview(FILE *out)
{
	fputs("Usage: meshraid COMMAND [OPTION...] [ARGUMENT...]\n\n"
	      "Manages arrays whose members form a grid with parity along every line.\n\n"
	      "Commands:\n", out);
	for (const struct command *const *command = commands; *command; command++)
		fprintf(out, "  %-12s %s\n", (*command)->name, (*command)->summary);
	fputs("\nExamples:\n"
	      "  meshraid create vol --mesh 3x3 /dev/sd[b-j]\n"
	      "  meshraid status\n"
	      "  meshraid add --help\n\n"
	      "Exit status: 0 done, 1 refused or failed, 2 wrong usage;\n"
	      "status gives 3 for a degraded array and 4 for a failed one.\n", out);
}

static const struct command *find_command(const char *name)
{
	struct suggestion best = { .typed = name + strspn(name, "-") };

	for (const struct command *const *command = commands; *command; command++) {
		if (!strcmp((*command)->name, name))
			return *command;
		suggest(&best, (*command)->name);
	}
	if (best.word)
		fail("unknown command '%s'; did you mean '%s'?", name, best.word);
	else
		fail("unknown command '%s'; 'meshraid --help' lists them", name);
	return NULL;
}

static int dispatch(int argc, char **argv)
{
	const struct command *command;
	bool help;

	if (!argc) {
		print_overview(stderr);
		return EXIT_USAGE;
	}
	if (!strcmp(argv[0], "--version") || !strcmp(argv[0], "-V")) {
		puts("meshraid " VERSION);
		return EXIT_DONE;
	}
	help = !strcmp(argv[0], "--help") || !strcmp(argv[0], "-h") || !strcmp(argv[0], "help");
	if (help && argc == 1) {
		print_overview(stdout);
		return EXIT_DONE;
	}
	command = find_command(argv[help]);
	if (!command)
		return EXIT_USAGE;
	if (command->wakes_disks)
		hang_allow_spin_up();
	if (!help)
		return cli_run(command, argc - 1, argv + 1);
	cli_help(command);
	return EXIT_DONE;
}

int main(int argc, char **argv)
{
	int status;

	raise_file_limit();
	status = hang_setup() ? EXIT_USAGE : dispatch(argc - 1, argv + 1);
	if (fflush(stdout) || ferror(stdout)) {
		fail("cannot write the output: %s", strerror(errno));
		return EXIT_REFUSED;
	}
	return status;
}
