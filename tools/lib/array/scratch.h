/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A small array with a fault layer, on loop devices over files that have no
 * name. Once its mapped devices are removed, the kernel frees all the rest.
 */
#ifndef MESHRAID_SCRATCH_H
#define MESHRAID_SCRATCH_H

#include "lib/array/array.h"

#define SCRATCH_CHUNK 4096U	/* bytes */
#define SCRATCH_STRIPES 4U
#define SCRATCH_UUID_PREFIX "MESHDRILL-"

struct scratch_options {
	struct meshr_shape shape;
	enum meshr_layout layout;
	enum meshr_policy policy;
	const char *directory;
	unsigned int nr_paths;		/* to each member */
};

struct scratch {
	char name[32];
	char *params;			/* of the table */
	uint64_t bytes;
	int fd;				/* of the volume, for direct I/O */
	struct array *array;		/* as it was made */
};

/* Call scratch_destroy() afterwards, even if this fails. The volume starts as zeros. */
int scratch_create(struct scratch *scratch, const struct scratch_options *options);
int scratch_destroy(struct scratch *scratch);

/*
 * With no fault left injected, bring every member and path back. An array that
 * has failed is started afresh, which changes @scratch->fd.
 */
int scratch_heal(struct scratch *scratch);

#endif
