/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The fault layer: a pass-through device between an array and each path to a
 * member, whose table "meshraid fault" swaps for a faulty one.
 *
 * A layer device is named after its array and the device beneath it, not after
 * a slot, and all of its state is in the kernel's tables.
 *
 * Functions that return int give 0, or -1 after printing the cause.
 */
#ifndef MESHRAID_LAYER_H
#define MESHRAID_LAYER_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

/*
 * Give in @layer the device to put in the table of @array in place of
 * @backing. One that exists already is reused, with whatever is injected.
 */
int layer_wrap(const char *array, dev_t backing, bool readonly, dev_t *layer);

/*
 * Remove the layer devices of @array that no table uses. Call it after a stop,
 * a failed start, and a reload that drops a member; it is harmless otherwise.
 */
int layer_prune(const char *array);

/* Whether @dev is part of any fault layer. A scan passes over such devices. */
bool layer_owns(dev_t dev);

/* The device beneath the layer device @dev; any other device maps to itself. */
dev_t layer_backing(dev_t dev);

/* Further devices that some faults are built from; layer_prune() removes them. */
enum layer_helper {
	LAYER_VOID,	/* fails every read */
	LAYER_RAW,	/* maps to the disk */
};

/* Give in @helper such a device for the layer device @layer, of the same size. */
int layer_helper(dev_t layer, enum layer_helper kind, dev_t *helper);

/* Remove only unused helpers, and not a layer device that a reload is about to use. */
int layer_prune_helpers(const char *array);

/* The size of @dev and of its logical block, in sectors. */
int layer_measure(dev_t dev, uint64_t *sectors, uint64_t *block_sectors);

#endif
