/* SPDX-License-Identifier: GPL-2.0-only */
/* Reads and writes of a scratch array, checked against a copy in memory. */
#ifndef MESHRAID_WORKLOAD_H
#define MESHRAID_WORKLOAD_H

#include "lib/array/scratch.h"

/* From good to bad. */
enum verdict {
	VERDICT_RIGHT,
	VERDICT_ERROR,		/* some I/O failed */
	VERDICT_WRONG,		/* a read gave what was never written there */
};

struct workload {
	const struct scratch *scratch;
	uint64_t random;
	/* A sector holds either, and they differ only where a write or its flush failed. */
	unsigned char *flushed, *written;
	unsigned char *buffer;
};

/* A seeded generator that gives the same numbers on every machine. */
uint64_t next_random(uint64_t *state);

void workload_init(struct workload *work, const struct scratch *scratch, uint64_t seed);
void workload_free(struct workload *work);

/* Writes the whole volume, and flushes. */
enum verdict workload_fill(struct workload *work);

/* Writes a full stripe, which touches every member, and smaller pieces; then flushes. */
enum verdict workload_write(struct workload *work);

/* Reads all that can be read. */
enum verdict workload_check(struct workload *work);

#endif
