/* SPDX-License-Identifier: GPL-2.0-only */
/* Giving a copy of an array a UUID of its own, while it is stopped. */
#ifndef MESHRAID_RENEW_H
#define MESHRAID_RENEW_H

#include "lib/array/roster.h"

/* If a renewal was cut short, its disks have two UUIDs. This makes @heap take them for one array. */
void renewal_resume(struct disks *heap);

/*
 * Gives the roster's disks, and the heap's spares of that array, a new UUID and @name, on
 * the disks and in memory. Nothing is written unless all of them can be claimed.
 */
int renew(struct disks *heap, const struct roster *roster, const char *name);

#endif
