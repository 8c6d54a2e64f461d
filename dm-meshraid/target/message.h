/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef MESHR_MESSAGE_H
#define MESHR_MESSAGE_H

#include "target/array.h"

/* The target's message hook. A refusal is logged. */
int meshr_message(struct meshr_array *array, unsigned int argc, char **argv, char *result,
		  unsigned int maxlen);

/*
 * Wait a few seconds at most for a start that is under way. Meanwhile the start has
 * little patience with the member that a fail message names. Returns true if the
 * start is still going on but that member is faulty, so that the message is served.
 */
bool meshr_message_await_start(struct meshr_array *array, unsigned int argc, char **argv);

#endif
