/* SPDX-License-Identifier: GPL-2.0-only */
/* The end of a table, which a hung device may put off but which nobody waits for. */
#ifndef MR_REMNANT_H
#define MR_REMNANT_H

#include "target/array.h"

/*
 * For the destructor, and a constructor that has failed at any point. Give back all
 * that is device-mapper's, and free the rest and @array itself, now or later.
 */
void mr_array_retire(struct mr_array *array);

/* For the module's exit. */
void mr_remnants_exit(void);

#endif
