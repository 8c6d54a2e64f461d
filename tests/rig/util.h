/* SPDX-License-Identifier: GPL-2.0-only */
/* Small things that all of the rig's programs need. */
#ifndef RIG_UTIL_H
#define RIG_UTIL_H

#include <err.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/param.h>

#define SECTOR		512
#define COUNT_OF(array)	(sizeof(array) / sizeof(*(array)))

enum { EXIT_WRONG = 1, EXIT_USAGE = 2, EXIT_IO = 3 };

/* Both exit on failure. The memory is zeroed and fit for O_DIRECT; free() takes it. */
void *allocate(size_t bytes);
uint64_t parse_size(const char *text);

uint64_t random_next(uint64_t *state);
uint64_t random_below(uint64_t *state, uint64_t limit);
/* From 1 to @limit, with each order of magnitude about as likely as the next. */
uint64_t random_scale(uint64_t *state, uint64_t limit);
bool random_one_in(uint64_t *state, unsigned int odds);

double seconds_now(void);

#endif
