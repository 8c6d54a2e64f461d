/* SPDX-License-Identifier: GPL-2.0-only */
/* A table line in the making, and loading it. */
#ifndef MESHRAID_LINE_H
#define MESHRAID_LINE_H

#include "lib/array/array.h"
#include "lib/array/roster.h"

struct line {
	struct meshr_table table;
	u64 sectors;
	bool readonly;
	bool fault_layer;
	/* Only the paths count. One with @disk but no @dev has yet to get its layer. */
	struct member members[MESHR_MAX_MEMBERS];
};

void line_set_member(struct line *line, unsigned int index, const struct drive *drive);
void line_set_heir(struct line *line, unsigned int index, const struct drive *drive);

/* Leaves the slot absent. Like line_set_member(), it keeps the heir. */
void line_clear_member(struct line *line, unsigned int index);

/* The whole line, with device names, as dmsetup takes it. The caller frees it. */
char *line_text(const struct line *line);

/* The line for a stopped array. Overruled members are rebuilt, or if @readonly left out. */
struct line *line_of_roster(const struct roster *roster, bool readonly);

/* A stump is a device without a table, left by a start that was killed. The next removes it. */
static inline bool is_stump(const struct mapper_device *device)
{
	return !device->live && !strncmp(device->uuid, DM_UUID_PREFIX, strlen(DM_UUID_PREFIX));
}

/* Starts the array, whose UUID is in the table. If that fails nothing is left behind. */
int line_start(struct line *line, const char *name);

/* The line that keeps a running array as it is: failed members are held, failed heirs dropped. */
struct line *line_of(const struct array *array);

/* @array and @lock are from array_open_locked(). If it fails, the array goes on as it was. */
int line_reload(struct line *line, const struct array *array, int lock);

#endif
