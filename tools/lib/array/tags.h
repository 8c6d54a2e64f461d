/* SPDX-License-Identifier: GPL-2.0-only */
/* The members' nameplates. The module keeps each as a tag, for when its disk cannot be asked. */
#ifndef MESHRAID_TAGS_H
#define MESHRAID_TAGS_H

#include "lib/array/array.h"

/* Stores those that have changed. It does nothing where the array or the module cannot. */
void array_store_nameplates(const char *name);

/* From sysfs. */
struct nameplate heir_nameplate(const struct heir *heir);

/* Fills in each member's plate: from sysfs, or else from its tag. */
void array_read_nameplates(struct array *array);

/*
 * The same, for one who has an earlier snapshot. That serves for a disk that has no tag, and
 * unless @afresh for the whole array, if no member has changed. Returns whether it read any.
 */
bool array_update_nameplates(struct array *array, const struct array *before, bool afresh);

#endif
