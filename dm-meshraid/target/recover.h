/* SPDX-License-Identifier: GPL-2.0-only */
/* Replaying the journal of an array that has crashed. For start.c; these sleep. */
#ifndef MR_RECOVER_H
#define MR_RECOVER_H

#include "target/array.h"

/* Index the rings of @voters in @array->overlay, and mark what they lack. Writes nothing. */
int mr_recover_scan(struct mr_array *array, struct mr_decoder *decoder,
		    const struct mr_set *voters);

/* Write what was indexed in place, and leave the array clean. */
int mr_recover(struct mr_array *array, struct mr_decoder *decoder);

#endif
