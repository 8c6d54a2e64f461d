/* SPDX-License-Identifier: GPL-2.0-only */
/* The end of a table, which a hung device may put off but which nobody waits for. */
#ifndef MESHR_REMNANT_H
#define MESHR_REMNANT_H

#include "target/array.h"

/*
 * For the destructor, and a constructor that has failed at any point. Give back all
 * that is device-mapper's, and free the rest and @array itself, now or later.
 */
void meshr_array_retire(struct meshr_array *array);

/* For the module's exit. */
void meshr_remnants_exit(void);

#endif
