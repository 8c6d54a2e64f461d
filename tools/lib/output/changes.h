/* SPDX-License-Identifier: GPL-2.0-only */
/* Alerts for the differences between two snapshots of an array. */
#ifndef MESHRAID_CHANGES_H
#define MESHRAID_CHANGES_H

#include "lib/array/array.h"

/* For an array that was not there before: whatever is amiss with it. */
void report_arrival(const struct array *array);

void report_changes(const struct array *before, const struct array *now);

static inline bool path_is_down(const struct path *path)
{
	return path->state == 'D' || path->state == 'X' || path->state == '-';
}

#endif
