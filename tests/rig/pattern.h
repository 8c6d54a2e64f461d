/* SPDX-License-Identifier: GPL-2.0-only */
/* Sectors that say where they belong and which write made them. Stamp 0 is all zero. */
#ifndef RIG_PATTERN_H
#define RIG_PATTERN_H

#include "util.h"

#define PATTERN_GARBAGE UINT64_MAX

void pattern_fill(void *buffer, uint64_t sector, size_t sectors, uint64_t stamp);

/* The stamp of one sector, or PATTERN_GARBAGE if no write to @sector could have made it. */
uint64_t pattern_stamp(const void *buffer, uint64_t sector);

#endif
