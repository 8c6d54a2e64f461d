/* SPDX-License-Identifier: GPL-2.0-only */
/* What sysfs knows about a block device. Nothing here opens one, or prints. */
#ifndef MESHRAID_DEVICE_H
#define MESHRAID_DEVICE_H

#include <glob.h>
#include <stdbool.h>
#include <sys/types.h>

#include "lib/system/util.h"

#define autoglob __cleanup(globfree)

struct device_text {
	char text[160];
};

struct device_text __printf(1, 2) device_text(const char *format, ...);

/* /dev/sdb or /dev/mapper/NAME; MAJOR:MINOR once it has gone. */
struct device_text device_name(dev_t dev);

/* The same, unless only the kernel's own node, /dev/dm-N, exists so far. */
struct device_text device_node(dev_t dev);

/* A sysfs attribute such as "dm/uuid", without its newline; empty if there is none. */
struct device_text device_attribute(dev_t dev, const char *attribute);
unsigned long long device_number(dev_t dev, const char *attribute);
bool device_has(dev_t dev, const char *attribute);

/* The path of one, which the caller frees; and an attribute in any other directory. */
char *device_sysfs_path(dev_t dev, const char *attribute);
struct device_text sysfs_text(const char *directory, const char *attribute);

/* The disk of which @dev is a partition; any other device is its own. */
dev_t device_whole(dev_t dev);

/* The lowest device that has all of @dev, through partitions and whatever is stacked. */
dev_t device_bottom(dev_t dev);

/* The partitions that the kernel knows of. The caller frees them. */
int device_partitions(dev_t dev, dev_t **partitions);

/* The device that a path or MAJOR:MINOR names, or 0. */
dev_t device_lookup(const char *word);

/* Every block device that has a medium, in order of their numbers. The caller frees them. */
int device_list(dev_t **devices);

/* The devices stacked directly on @dev. The caller frees them. */
int device_holders(dev_t dev, dev_t **holders);

/* The devices on which @dev is directly stacked. The caller frees them. */
int device_slaves(dev_t dev, dev_t **slaves);

/* Who has it, as "mounted on /home" or "held by /dev/md0"; empty if nobody is known to. */
struct device_text device_user(dev_t dev);
struct device_text device_direct_user(dev_t dev);	/* its partitions aside */
struct device_text device_held_by(dev_t holder);

/* Its reads and writes, as the kernel counts them. */
enum { TRAFFIC_READS, TRAFFIC_WRITES };

struct traffic {
	uint64_t requests[2], sectors[2];	/* that have ended */
	uint32_t waited_ms[2], busy_ms;		/* these wrap around */
	unsigned int in_flight;
};

struct traffic device_traffic(dev_t dev);

bool device_is_readonly(dev_t dev);

/* Whether it is host-managed: each of its zones takes writes only in order. */
bool device_is_zoned(dev_t dev);

/* Its length, or 0. */
unsigned long long device_sectors(dev_t dev);

/* The one controller behind it, as a PCI address or hostN; empty if there is none. */
struct device_text device_controller(dev_t dev);

#endif
