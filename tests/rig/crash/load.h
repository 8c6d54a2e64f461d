/* SPDX-License-Identifier: GPL-2.0-only */
/* I/O on the array, all of it checked against the model. */
#ifndef RIG_LOAD_H
#define RIG_LOAD_H

#include "../util.h"

#define LOAD_ENDLESS UINT64_MAX

enum load_kind { LOAD_MIXED, LOAD_BULK };

/*
 * Starts a thread that keeps reads, writes, FUA writes and flushes in flight. It ends after
 * @requests, or at the first error, which is damage unless too many disks are without power.
 * Until it has been waited for, nothing else may use the model.
 */
void load_start(enum load_kind kind, uint64_t requests, uint64_t seed);
void load_wait(void);
void load_stop(void);

/* Returns when @requests more are done, or the load has ended. */
void load_advance(uint64_t requests);

/* Synchronous. False on an I/O error. */
bool load_write(uint64_t sector, uint64_t sectors);
bool load_discard(uint64_t sector, uint64_t sectors);	/* whole stripes */
bool load_flush(void);

enum verify_errors { ERRORS_NONE, ERRORS_IF_LOST, ERRORS_ANY };

/* Reads the whole volume. Returns the number of unreadable sectors. */
uint64_t load_verify(enum verify_errors allowed, bool settle);

#endif
