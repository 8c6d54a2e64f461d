/* SPDX-License-Identifier: GPL-2.0-only */
/* Judging a disk that is offered to a running array. Only newcomer_prepare() writes. */
#ifndef MESHRAID_NEWCOMER_H
#define MESHRAID_NEWCOMER_H

#include "lib/array/disk.h"

struct newcomer {
	const char *array;		/* its name */
	const struct meshr_super *live;
	bool force;			/* overwrite a signature, or a diverged member */
	struct disk *disk;		/* the path by which the drive is judged */
};

/* Sets @new->disk, and refuses a drive that cannot hold a member. */
int newcomer_meet(struct newcomer *new, const struct drive *drive);

/* Whether it is the disk that the array knows for a slot, or a copy of that. */
bool newcomer_is_own(const struct newcomer *new);
bool newcomer_is_spare(const struct newcomer *new);

/* For a present or former member. */
bool newcomer_has_diverged(const struct newcomer *new);

/* Refuses one that holds something which the array does not. */
int newcomer_check_content(const struct newcomer *new);

/* Makes it a disk that the target takes for a new member: blank, or a spare. */
int newcomer_prepare(const struct newcomer *new, bool as_spare);

#endif
