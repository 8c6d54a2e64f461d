/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Messages to the user.
 *
 * Unless its header says otherwise, a library function that returns a negative
 * number or NULL has already told the user why, on standard error.
 */
#ifndef MESHRAID_MESSAGE_H
#define MESHRAID_MESSAGE_H

#include "lib/system/util.h"

/*
 * A line on standard error, after "meshraid: ". Control characters other than
 * newline are escaped. fail() returns -1.
 */
int __printf(1, 2) fail(const char *format, ...);
void __printf(1, 2) warning(const char *format, ...);
void __printf(2, 0) vreport(const char *prefix, const char *format, va_list list);

/* The text of the last fail(), or empty. */
const char *last_failure(void);

/* A line on standard output, escaped in the same way. */
void __printf(1, 2) say(const char *format, ...);

#endif
