/* SPDX-License-Identifier: GPL-2.0-only */
/* Giving a member an heir, which the target fills and then lets take the slot. */
#ifndef MESHRAID_REPLACE_H
#define MESHRAID_REPLACE_H

#include "lib/array/intake.h"

/*
 * The line that puts each disk of @intake beside its slot's member, or in the slot if that is
 * vacant. It checks everything, and only reads. The caller frees the line.
 */
struct line *replace_plan(const struct array *array, struct intake *intake);

/* @array and @lock are from array_open_locked(). */
int replace_start(struct array *array, struct intake *intake, struct line *line, int lock);

/* Both of those, for a disk that must be a spare. The slot must have the disk that it has in @seen. */
int replace_by_spare(const struct array *seen, unsigned int index, const char *device);

/* Makes the target stop using a member's heir. It takes no lock, which a hung heir may hold up. */
int replace_abandon(const struct array *array, unsigned int index);

/* The same, and then lets go of the disk. */
int replace_cancel(const struct array *array, unsigned int index);

#endif
