/* SPDX-License-Identifier: GPL-2.0-only */
/* The options that describe a new array, which create and table share. */
#ifndef MESHRAID_CREATE_COMMAND_H
#define MESHRAID_CREATE_COMMAND_H

#include "cli.h"
#include "lib/array/create.h"

extern const struct cli_option creation_options[];

/* The devices are the words from @first on. Returns 0 or EXIT_USAGE. */
int read_creation(const struct args *args, unsigned int first, struct creation *creation);

#endif
