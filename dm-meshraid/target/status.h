/* SPDX-License-Identifier: GPL-2.0-only */
/* The target's status lines. They never wait for a member. */
#ifndef MR_STATUS_H
#define MR_STATUS_H

#include "target/array.h"

void mr_status_info(struct mr_array *array, char *result, unsigned int maxlen);
void mr_status_table(struct mr_array *array, char *result, unsigned int maxlen);

#endif
