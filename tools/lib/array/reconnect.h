/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Getting an array that has failed to go on, without a stop. No member can return to it
 * alone, so all that are needed enter the table in one reload.
 */
#ifndef MESHRAID_RECONNECT_H
#define MESHRAID_RECONNECT_H

#include "lib/array/array.h"

/*
 * Puts those of @devs that are missing members back in their slots. If they are too few and
 * @search is set, the others are looked for. If it fails, the array is as it was.
 */
int array_reconnect(const char *name, const dev_t *devs, unsigned int count, bool search);

/* Whether that has put this working member back. It says so only once. */
bool was_reconnected(const struct array *array, unsigned int index);

#endif
