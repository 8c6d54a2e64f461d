/* SPDX-License-Identifier: GPL-2.0-only */
/* Alerts for the differences between two snapshots of an array. */
#ifndef MESHRAID_CHANGES_H
#define MESHRAID_CHANGES_H

#include "lib/array/spares.h"
#include "lib/array/unstarted.h"

/* For an array that was not there before: that, and whatever is amiss with it. */
void report_arrival(const struct array *array, const struct spares *spares);

void report_changes(const struct array *before, const struct array *now);
void report_spare_changes(const struct array *array, const struct spares *before,
			  const struct spares *now);

/* What stays amiss until someone sees to it. */
bool has_troubles(const struct array *array, const struct spares *spares);
void report_troubles(const struct array *array, const struct spares *spares);
void report_unstarted(const struct unstarted *array);

#endif
