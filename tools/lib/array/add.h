/* SPDX-License-Identifier: GPL-2.0-only */
/* Giving a disk to a running array. */
#ifndef MESHRAID_ADD_H
#define MESHRAID_ADD_H

#include "lib/array/spares.h"

enum add_flags {
	ADD_FORCE = 1 << 0,		/* overwrite a signature, or a diverged member */
	ADD_ONLY_RETURNING = 1 << 1,	/* refuse a disk that is not one of the members */
	ADD_AT_INDEX = 1 << 2,		/* a replacement goes in the slot that @index gives */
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

/* Takes a failed member out of the table, which releases its devices. */
int array_remove_member(const char *name, unsigned int index);

/*
 * Looks at every unused disk, and at the failed members, for those that belong
 * in a vacant slot and answer again, or are a missing path to a working member.
 * Spares that it meets join array_spares(). After array_knock(), hung members cost no time.
 */
int array_returning(const struct array *array, struct candidate **members);

#endif
