/* SPDX-License-Identifier: GPL-2.0-only */
/* Growing onto more members. Each of the present ones keeps its row and column. */
#ifndef MESHRAID_RESHAPE_H
#define MESHRAID_RESHAPE_H

#include "lib/array/intake.h"

/* Refuses a shape that the array cannot grow to. */
int reshape_check_shape(const struct array *array, const struct meshr_shape *shape);

/* Checks the array, and the disks that @words name, one for each new slot in turn. It only reads. */
int reshape_check(const struct array *array, const struct meshr_shape *shape, char *const *words,
		  struct intake *intake);

/* An array without a used map gets one first. */
int reshape_start(const struct array *asked, const struct meshr_shape *shape, struct intake *intake);

#endif
