/* SPDX-License-Identifier: GPL-2.0-only */
/* Which devices of a running array are hung, and whether it still uses them. */
#ifndef MESHRAID_KNOCK_H
#define MESHRAID_KNOCK_H

#include "lib/array/array.h"

/* Finds out which of its devices, and @more, are hung. There are @nr_more of those. */
void array_knock(const struct array *array, const dev_t *more, unsigned int nr_more);

/* The same, but it reads only those that sit on a request. */
void array_knock_stalled(const struct array *array);

/* Refuses if a device that the array is using is known to be hung. */
int array_need_answers(const struct array *array);

/* Warns of each of its devices that is known to be hung. */
void array_warn_of_hung(const struct array *array);

/* Those, as "D0 (/dev/sdb), D4 (/dev/sdf)", or NULL. The caller frees it. */
char *array_hung_text(const struct array *array, bool only_used);

/* Knocks, and returns whether a device that the array is using is hung. */
bool array_is_held_up(const struct array *array);

/*
 * Whether @dev is such an array, or is stacked on one. A read of it may go straight to the
 * hung member. That read would outlast the member's failure, and prevent every reload.
 */
bool rests_on_held_up_array(dev_t dev);

#endif
