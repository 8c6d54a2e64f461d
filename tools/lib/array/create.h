/* SPDX-License-Identifier: GPL-2.0-only */
/* Making a new array. The tool checks and blanks the disks; the target formats them. */
#ifndef MESHRAID_CREATE_H
#define MESHRAID_CREATE_H

#include "lib/array/line.h"

#define DEFAULT_LAYOUT MESHR_RAID5
#define DEFAULT_CHUNK 128

struct creation {
	struct meshr_table table;	/* from creation_defaults(), and at least the shape */
	bool fault_layer;
	bool arrange;
	bool force;			/* overwrite signatures */
	char *const *devices;		/* one for each member: a path, or HPATH,VPATH */
};

struct creation creation_defaults(void);

/* Nothing is written unless every disk is accepted. */
int array_create(const char *name, const struct creation *creation);

/* The line that would do it, less the UUID. Only reads. The caller frees it. */
struct line *creation_line(const struct creation *creation);

/* How much an array uses of a disk of this size, so that a slightly smaller one can replace it. */
u64 without_slack(u64 sectors);

/* Refuses a disk that cannot be read, or without @force one whose content is worth something. */
int check_expendable(struct disk *disk, bool force);

/* Refuses two paths that plainly lead to different disks. */
int check_paths(const struct drive *drive);

#endif
