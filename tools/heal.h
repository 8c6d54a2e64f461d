/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What the monitor does to an array. In a vacant slot, a member that returns comes before a
 * spare; and vacant slots come before members that are wearing out.
 */
#ifndef MESHRAID_HEAL_H
#define MESHRAID_HEAL_H

#include "lib/array/spares.h"

struct heal_policy {
	uint64_t returns;	/* a member is taken back so often within the window, and no more */
	uint64_t window;	/* seconds */
	uint64_t spare_delay;	/* seconds for which a slot waits for its member */
	uint64_t worn_errors;	/* a member that has so many, and gains more, is replaced; or 0 */
	uint64_t interval;	/* seconds between attempts that nothing prompts */
	bool oneshot;		/* there is no later look to wait for */
};

#define HEAL_MAX_RETURNS 16

/* Holds the history of one array's slots. */
struct healer *healer_create(const struct heal_policy *policy, const struct array *array);
void healer_free(struct healer *healer);

/*
 * Call it with every new snapshot, after array_observe(). It may start an attempt, unless
 * one runs; it never waits.
 */
void heal(struct healer *healer, const struct array *array, const struct spares *spares,
	  bool prompted);

/* While an attempt runs, a descriptor to poll, and its age; else -1 and 0. */
int healer_socket(const struct healer *healer);
double healer_busy_seconds(const struct healer *healer);

/* Call it when that descriptor is readable: it raises an alert, or ends the attempt. */
void healer_attend(struct healer *healer, const struct array *array);

#endif
