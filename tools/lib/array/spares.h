/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The spares of a running array. The kernel knows nothing of them, and to find
 * them by their superblocks means reading every disk, so the tool keeps a list.
 */
#ifndef MESHRAID_SPARES_H
#define MESHRAID_SPARES_H

#include "lib/array/array.h"
#include "lib/array/disk.h"

/* A listed device may since have been put to other use, so array_spares() reads each again. */
int spares_remember(const char *uuid, const struct drive *drive);

/* Takes the spare on this device off the list. Returns whether it was there. */
bool spares_forget(const char *uuid, dev_t dev);

/* The listed devices, unread. Returns their number; the caller frees them. */
int spares_listed(const struct array *array, dev_t **devs);

/* A disk that is ready for array_add(). */
struct candidate {
	char device[2 * MAPPER_NAME_SIZE + 32];
	int index;		/* the slot that it left, or -1 for a spare */
	dev_t rival;		/* if not 0, an equally new copy: the admin must choose */
};

/*
 * The spares that were added or assembled, and answer. Returns their number; the
 * caller frees the list.
 */
int array_spares(const struct array *array, struct candidate **spares);

#endif
