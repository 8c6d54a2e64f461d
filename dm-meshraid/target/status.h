/* SPDX-License-Identifier: GPL-2.0-only */
/* The target's status lines. They never wait for a member. */
#ifndef MR_STATUS_H
#define MR_STATUS_H

#include "target/array.h"

/* Enough for any line of mr_status_info(). */
unsigned int mr_status_size(const struct mr_array *array);

void mr_status_info(struct mr_array *array, char *result, unsigned int maxlen);
void mr_status_table(struct mr_array *array, char *result, unsigned int maxlen);

#endif
