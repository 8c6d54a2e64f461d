/* SPDX-License-Identifier: GPL-2.0-only */
/* The target's status lines. They never wait for a member. */
#ifndef MESHR_STATUS_H
#define MESHR_STATUS_H

#include "target/array.h"

/* Enough for any line of meshr_status_info(). */
unsigned int meshr_status_size(const struct meshr_array *array);

void meshr_status_info(struct meshr_array *array, char *result, unsigned int maxlen);
void meshr_status_table(struct meshr_array *array, char *result, unsigned int maxlen);

#endif
