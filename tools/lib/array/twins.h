/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Two paths to a disk have one WWID. But so have all the disks in some enclosures,
 * and only their content tells those apart.
 */
#ifndef MESHRAID_TWINS_H
#define MESHRAID_TWINS_H

#include "lib/array/disk.h"

/* Whether they are device_twins(), and their disks hold different bytes. It only reads, silently. */
bool twins_differ(dev_t a, dev_t b);

/*
 * 1 if what is written to @a shows on @b, else 0. Both are open for writing, and their
 * content is expendable, though it is put back.
 */
int twins_share_writes(const struct disk *a, const struct disk *b);

#endif
