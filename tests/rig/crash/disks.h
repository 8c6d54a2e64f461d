/* SPDX-License-Identifier: GPL-2.0-only */
/* The test disks td0, td1 and so on, which the caller of the program has made. */
#ifndef RIG_DISKS_H
#define RIG_DISKS_H

#include "../util.h"

/* Sends a command of testdisk/control.c to a set of disks, and prints it. */
void disks_do(uint64_t set, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* The sum of one counter over a set. Any thread may call it. */
uint64_t disks_count(uint64_t set, const char *counter);

/* Those of @set that have no power. */
uint64_t disks_off(uint64_t set);

#endif
