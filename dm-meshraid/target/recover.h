/* SPDX-License-Identifier: GPL-2.0-only */
/* Replaying the journal of an array that has crashed. For start.c; these sleep. */
#ifndef MESHR_RECOVER_H
#define MESHR_RECOVER_H

#include "target/array.h"

/* Index the rings of @voters in @array->overlay, and mark what they lack. Writes nothing. */
int meshr_recover_scan(struct meshr_array *array, struct meshr_decoder *decoder,
		       const struct meshr_set *voters);

/* Write what was indexed in place, and leave the array clean. */
int meshr_recover(struct meshr_array *array, struct meshr_decoder *decoder);

#endif
