/* SPDX-License-Identifier: GPL-2.0-only */
/* Running cases and printing TAP. Each case starts from the same random state. */
#ifndef UNIT_TAP_H
#define UNIT_TAP_H

#include <stdlib.h>

#include "core/host.h"
#include "util.h"

void run_case(const char *title, void (*body)(void));
int finish(void);

/* What the case is looking at; shown if a check fails. */
#define context(...) snprintf(tap_context, sizeof(tap_context), __VA_ARGS__)
extern char tap_context[200];

/* A failed check ends the case. */
#define check(condition) check_that(condition, #condition, __FILE__, __LINE__)
#define check_eq(got, wanted) check_values(got, wanted, #got, __FILE__, __LINE__)
void check_that(bool holds, const char *text, const char *file, int line);
void check_values(long long got, long long wanted, const char *text, const char *file, int line);

bool full_run(void);

/* @quick, or twenty times as many in a full run. */
unsigned int rounds(unsigned int quick);

u64 below(u64 limit);
bool one_in(unsigned int odds);
void randomize(void *data, size_t bytes);

#endif
