/* SPDX-License-Identifier: GPL-2.0-only */
/* The disks that a command line gives or a scan finds, with its --uuid and --prefer. */
#ifndef MESHRAID_HEAP_H
#define MESHRAID_HEAP_H

#include "cli.h"
#include "lib/array/roster.h"

extern const struct cli_option heap_options[];

struct heap {
	struct disks disks;
	struct wishes wishes;
	const u8 *uuid;		/* NULL unless given */
	u8 uuid_bytes[MESHR_UUID_BYTES];
};

#define autoheap __cleanup(heap_free)

/*
 * Opens the words from @first on with these disk_flags, or scans if there are
 * none. @heap starts as zero, but for its wishes. Returns an exit_status.
 */
int heap_gather(struct heap *heap, const struct args *args, unsigned int first, unsigned int flags);
void heap_free(struct heap *heap);

#endif
