/* SPDX-License-Identifier: GPL-2.0-only */
/* Members that are far slower than their peers, by the kernel's statistics. No disk is read. */
#ifndef MESHRAID_PACE_H
#define MESHRAID_PACE_H

#include "lib/array/array.h"

/*
 * Fills in each member's pace. It is judged by the requests since the last judgement, by
 * whichever process, and stands until there have been enough for another.
 */
void array_judge_pace(struct array *array);

/* "takes 80 ms for a request, where the others take 2.1 ms" */
struct device_text pace_text(const struct pace *pace);

#endif
