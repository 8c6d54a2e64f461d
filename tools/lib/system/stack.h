/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What lies above and beneath a block device. Partitions, mappings, loop devices
 * and second paths give the same sectors several names, and an identity is a
 * text that is the same for all of those.
 */
#ifndef MESHRAID_STACK_H
#define MESHRAID_STACK_H

#include <sys/stat.h>

#include "lib/system/device.h"

/* Whether @dev, or the disk of which it is a partition, is a path of a multipath device. */
bool device_is_multipath_path(dev_t dev);

/* Whether it is a mapped device whose table begins with this target. Only root can tell. */
bool device_has_target(dev_t dev, const char *type);

/* "SECTOR of BASE": where it starts, on the lowest disk or file that can be traced. */
struct device_text device_identity(dev_t dev);
struct device_text file_identity(const struct stat *status, unsigned long long sector);

/* Whether nothing but a WWID puts two devices on one disk. If so, they become the two disks. */
bool device_twins(dev_t *a, dev_t *b);

/* Whether two stretches of sectors, each known by the identity of its start, share any. */
bool identities_overlap(const struct device_text *a, unsigned long long a_sectors,
			const struct device_text *b, unsigned long long b_sectors);

#endif
