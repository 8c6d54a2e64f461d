/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Finding an array's disks without waking others. What each disk held is remembered, so
 * one is read only if it is new, has changed, or gave no answer the last time.
 */
#ifndef MESHRAID_CENSUS_H
#define MESHRAID_CENSUS_H

#include "lib/array/array.h"

struct census {
	dev_t *devs;			/* those that claim one of the slots asked about */
	unsigned int count;
	struct meshr_set claimed;	/* their slots */
	uint64_t digest;		/* changes when they do */
};

#define autocensus __cleanup(census_free)

/*
 * Covers the unused devices, and those that have failed in @slots. A device that was there
 * before the array started is read for the first time only if @thorough. Spares that it
 * meets are put on the array's list.
 */
struct census census_take(const struct array *array, const struct meshr_set *slots, bool thorough);
void census_free(struct census *census);

/* The device did not answer after all, so the next census reads it. */
void census_doubt(dev_t dev);

#endif
