/* SPDX-License-Identifier: GPL-2.0-only */
/* A bar with the rate and the time left, on standard error if that is a terminal. */
#ifndef MESHRAID_PROGRESS_H
#define MESHRAID_PROGRESS_H

#include <stdbool.h>
#include <stdint.h>

/* Starts as zero. */
struct progress {
	char label[32];
	uint64_t done;
	double when;
	double rate;
	bool drawn;
};

/* In bytes. A new label starts a new bar. Cheap enough to call for every request. */
void progress_show(struct progress *progress, const char *label, uint64_t done, uint64_t total);

/* Clears the line for other output. */
void progress_end(struct progress *progress);

#endif
