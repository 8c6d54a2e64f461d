/* SPDX-License-Identifier: GPL-2.0-only */
/* What the target leaves to the next reload, after a replacement or a reshape. */
#ifndef MESHRAID_SETTLE_H
#define MESHRAID_SETTLE_H

#include "lib/array/array.h"

/* Whether a reload would make the volume longer. */
bool array_has_waiting_space(const struct array *array);

/*
 * Whether a reload would let go of a replaced disk, give a vacant slot to its heir, or bring
 * that space. Whoever wrote a table by hand may want it short, so there the space counts only
 * if it is known to come from a reshape: @reshaped.
 */
bool array_is_unsettled(const struct array *array, bool reshaped);

/* Makes that reload if it is due, and then returns 1. */
int array_settle(const char *name, bool reshaped);

/* The same, for the arrays that may still hold one of these devices as a replaced disk. */
void arrays_let_go(char *const *words, unsigned int count);

#endif
