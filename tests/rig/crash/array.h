/* SPDX-License-Identifier: GPL-2.0-only */
/* The array under test. Every step is printed, so that the output tells how damage came about. */
#ifndef RIG_ARRAY_H
#define RIG_ARRAY_H

#include "mesh.h"

struct array_status {
	uint64_t in_sync, catching_up;
	uint64_t done, total, mismatches, data_offset, lost;
	char action[16];
	bool bitmap;
};

struct array {
	/* Fixed for a run: */
	const char *layout, *shape;
	struct mesh mesh;
	uint64_t chunk, sectors;
	/* For the next table: */
	uint64_t away, rebuild;
	uint64_t rate;			/* the most for background work in KiB/s, or 0 */
	bool bitmap, nosync;
	/* While it runs: */
	int file;
	unsigned int block;		/* sectors */
	struct array_status status;	/* as last read */
};

extern struct array array;

/* Reports a broken promise, and exits with EXIT_WRONG. */
void damage(const char *format, ...) __attribute__((format(printf, 1, 2), noreturn));

/* False if the table is refused. @force is a generation, or 0. */
bool array_start(bool read_only, uint64_t force);
bool array_reload(void);
void array_stop(void);

/* The generation that the last refusal offered to force, or 0. */
uint64_t array_force_offered(void);

bool array_message(const char *format, ...) __attribute__((format(printf, 1, 2)));
const struct array_status *array_read_status(void);
bool array_action_is(const char *action);

/* Polls the status until @condition holds. It is damage if it never does. */
void array_wait(bool (*condition)(void), const char *what);

/* Calls @visit with each range that the "lost" message lists. */
void array_visit_lost(void (*visit)(uint64_t sector, uint64_t sectors));

#endif
