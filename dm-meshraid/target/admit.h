/* SPDX-License-Identifier: GPL-2.0-only */
/* Taking members into use, during a start. These sleep. */
#ifndef MESHR_ADMIT_H
#define MESHR_ADMIT_H

#include "target/verdict.h"

/* All but @live are faulty. A newcomer counts as recovering even before it is listed so. */
void meshr_set_members(struct meshr_array *array, const struct meshr_set *live);

/* The same for those that are live now, and @more. */
void meshr_add_members(struct meshr_array *array, const struct meshr_set *more);

/*
 * List the returning and joining members as recovering, and the heirs that are now in the
 * slots @inherited. The array is clean, and the next commit makes it durable.
 */
void meshr_admit(struct meshr_array *array, const struct meshr_identity *identity,
		 const struct meshr_set *inherited);

/* The slot's entry is that of its heir from now on. */
void meshr_inherit(struct meshr_array *array, unsigned int slot);

#endif
