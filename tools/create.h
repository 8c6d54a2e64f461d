/* SPDX-License-Identifier: GPL-2.0-only */
/* The options that describe a new array, which create and table share. */
#ifndef MESHRAID_CREATE_COMMAND_H
#define MESHRAID_CREATE_COMMAND_H

#include "cli.h"
#include "lib/create.h"

#define CREATION_OPTIONS \
	{ "mesh", "SHAPE", "ROWSxCOLUMNS with parity, or up to four sides: 5, 4x4, 3x3x3" }, \
	{ "layout", "LAYOUT", "raid5 (the default) rotates the parity, raid4 does not" }, \
	{ "chunk", "SIZE", "a power of two from 4K to 1M (64K)" }, \
	{ "consistency", "POLICY", "journal (the default), or the faster bitmap" }, \
	{ "block-size", "BYTES", "the volume's logical block (the disks' largest)" }, \
	{ "race-reads", "MS", "after this long, also decode a slow member's data" }, \
	{ "assume-zeroed", NULL, "the disks are all zero: skip the initial sync" }, \
	{ "arrange", NULL, "order the disks so that any one controller may fail" }

/* The devices are the words from @first on. Returns 0 or EXIT_USAGE. */
int read_creation(const struct args *args, unsigned int first, struct creation *creation);

#endif
