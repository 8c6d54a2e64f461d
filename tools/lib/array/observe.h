/* SPDX-License-Identifier: GPL-2.0-only */
/* The module learns of a lost disk only from a request that fails. Sysfs knows at once. */
#ifndef MESHRAID_OBSERVE_H
#define MESHRAID_OBSERVE_H

#include "lib/array/array.h"

/*
 * Makes the snapshot show what the next request would find: paths that have gone are dead,
 * members without a path have failed, and tolerance and state follow. NULL gives NULL.
 */
struct array *array_observe(struct array *array);

/* Whether it has members that have gone, and that the module still counts on. */
bool array_has_unnoticed(const struct array *array);

/* Has the module fail those, unless their loss is fatal: then nothing is recorded. */
int array_fail_gone(const char *name);

#endif
