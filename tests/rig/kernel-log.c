// SPDX-License-Identifier: GPL-2.0-only
/* kernel-log MARK: prints the kernel log after the line MARK; all of it if that has scrolled out. */
#include <stdio.h>
#include <string.h>

#include "kmsg.h"
#include "util.h"

int main(int argc, char **argv)
{
	const char *line;
	int log;

	if (argc != 2)
		errx(EXIT_USAGE, "usage: kernel-log MARK");
	log = kmsg_open(SEEK_SET);
	do {
		line = kmsg_next(log);
	} while (line && strcmp(line, argv[1]));
	if (!line)
		log = kmsg_open(SEEK_SET);
	while ((line = kmsg_next(log)))
		puts(line);
	return 0;
}
