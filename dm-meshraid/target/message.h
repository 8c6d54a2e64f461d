/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef MR_MESSAGE_H
#define MR_MESSAGE_H

#include "target/array.h"

/* The target's message hook. A refusal is logged. */
int mr_message(struct mr_array *array, unsigned int argc, char **argv, char *result,
	       unsigned int maxlen);

#endif
