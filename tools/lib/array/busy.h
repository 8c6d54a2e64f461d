/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A claim protects one name of a disk. Its sectors may be in use under another:
 * a second path, a mapping, or a loop device on the same file.
 */
#ifndef MESHRAID_BUSY_H
#define MESHRAID_BUSY_H

#include "lib/array/array.h"
#include "lib/array/disk.h"

/*
 * Refuses drives whose sectors are in use, as far as sysfs and the tables show.
 * @seat is the failed member that they are to replace, or NULL: its use does not count.
 */
int check_not_busy(const struct drive *drives, unsigned int count, const struct member *seat);

#endif
