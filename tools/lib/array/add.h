/* SPDX-License-Identifier: GPL-2.0-only */
/* Giving a disk to a running array. */
#ifndef MESHRAID_ADD_H
#define MESHRAID_ADD_H

#include "lib/array/census.h"
#include "lib/array/retired.h"
#include "lib/array/spares.h"

enum add_flags {
	ADD_FORCE = 1 << 0,		/* overwrite a signature, or a diverged member */
	ADD_ONLY_RETURNING = 1 << 1,	/* refuse a disk that is not one of the members */
	ADD_AT_INDEX = 1 << 2,		/* a replacement goes in the slot that @index gives */
	ADD_ONLY_SPARE = 1 << 3,	/* refuse a disk that is not one of the spares */
};

enum add_outcome {
	ADD_RETURNED,		/* a member is back, and catches up */
	ADD_REPLACED,		/* the disk is being rebuilt in a vacant slot */
	ADD_PATH,		/* it is another path to a working member */
	ADD_SPARE,
};

/*
 * @device is a path or HPATH,VPATH. Returns an add_outcome, and in @index the
 * member's unless it became a spare. A spare of this array takes a vacant slot.
 */
int array_add(const char *name, const char *device, unsigned int flags, unsigned int *index);

/*
 * Takes a failed member out of the table, which releases its devices. If a spare has seen to
 * that already, it returns 1, and in @former the disk that had the slot.
 */
int array_remove_member(const char *name, unsigned int index, struct retired *former);

/* A member or path that is ready for array_add(). */
struct candidate {
	char device[DRIVE_TEXT_SIZE];
	int index;
	dev_t rival;		/* if not 0, an equally new copy: the admin must choose */
};

/*
 * Reads the devices of the census, for those that belong in a vacant slot, or are a missing
 * path to a working member. After array_knock(), hung members cost no time.
 */
int array_returning(const struct array *array, const struct census *census,
		    struct candidate **members);

#endif
