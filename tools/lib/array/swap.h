/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Swapping the table of a running array without ever leaving it suspended.
 *
 * The ioctls are an errand. So a swap that waits for a hung device can be called off, and
 * one whose command is killed is still finished or undone.
 */
#ifndef MESHRAID_SWAP_H
#define MESHRAID_SWAP_H

#include "lib/array/array.h"

/*
 * Makes @params the table, of so many @sectors. If that fails, or this process dies first,
 * the array goes on with its old table, or with @fallback, which must be equivalent.
 */
int array_swap_table(const struct array *array, uint64_t sectors, const char *params,
		     const char *fallback);

/* Whether the last of those waited for a hung device. Another try would pause the volume again. */
bool swap_was_called_off(void);

#endif
