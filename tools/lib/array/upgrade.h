/* SPDX-License-Identifier: GPL-2.0-only */
/* The steps that cannot be undone. The array is not locked while the admin is asked about one. */
#ifndef MESHRAID_UPGRADE_H
#define MESHRAID_UPGRADE_H

#include "lib/array/array.h"

/* As array_open_locked(), but it refuses an array whose UUID or shape is not as in @asked. */
struct array *array_reopen_locked(const struct array *asked, int *lock);

/* Gives it a host, and if it has none a used map with grains of at least so many @stripes, or 0. */
int array_upgrade(const struct array *asked, unsigned int stripes);

#endif
