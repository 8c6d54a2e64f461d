/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The locks that keep commands from changing arrays at the same time.
 *
 * A command that waits for a hung device cannot let go of anything, even if it is killed.
 * So a child holds the lock for it, and lets go once the command has made no progress for
 * hang_limit(). A lock is a descriptor, and closing that releases it.
 */
#ifndef MESHRAID_LOCK_H
#define MESHRAID_LOCK_H

#include "lib/array/array.h"

/*
 * Waits for the lock under which arrays are started. Losing it does no harm: by then the
 * disks in question are claimed, or the target will judge them again.
 */
int lock_starting(void);

/* Waits for the array's lock, and then takes its snapshot. */
struct array *array_open_locked(const char *name, int *lock);

/* If so, others may have changed the array since its snapshot. */
bool lock_is_lost(int lock);

#endif
