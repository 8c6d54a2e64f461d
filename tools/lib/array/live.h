/* SPDX-License-Identifier: GPL-2.0-only */
/* Reading the superblocks of a running array. After array_knock(), hung members cost no time. */
#ifndef MESHRAID_LIVE_H
#define MESHRAID_LIVE_H

#include "lib/array/array.h"
#include "lib/array/disk.h"

/* Opens a member through the table's device. NULL, silently, if it gives no superblock. */
struct disk *live_member(struct disks *disks, const struct array *array, unsigned int index);

/* The array's state, from a member that is in sync. It belongs to @disks. */
const struct meshr_super *live_super(struct disks *disks, const struct array *array);

/* The slot that a disk claims, or was promised, as the array numbers them now; or -1. */
int live_slot_of(const struct array *array, const struct disk *disk);

/* An heir has the superblock of a spare. Fails if @disk may be one, reached by another path. */
int live_check_not_heir(const struct array *array, const struct disk *disk);

#endif
