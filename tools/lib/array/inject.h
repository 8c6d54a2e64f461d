/* SPDX-License-Identifier: GPL-2.0-only */
/* Faults as tables for the devices of the fault layer, and back again. */
#ifndef MESHRAID_INJECT_H
#define MESHRAID_INJECT_H

#include "lib/array/array.h"

#define FAULT_MAX_RANGES 32

enum fault_mode {
	FAULT_CLEAR,
	FAULT_DEAD,
	FAULT_READ_ERRORS,
	FAULT_WRITE_ERRORS,
	FAULT_DROP_WRITES,
	FAULT_CORRUPT,
	FAULT_FLAP,
	FAULT_SLOW,
	FAULT_BAD_SECTORS,
	NR_FAULT_MODES
};

extern const char *const fault_mode_names[NR_FAULT_MODES];

/* Sectors of a member; @end is the first one after the range. */
struct fault_range {
	uint64_t start, end;
};

struct fault {
	enum fault_mode mode;
	unsigned int up, down;		/* flap: seconds */
	unsigned int delay;		/* slow: milliseconds */
	unsigned int nr_ranges;		/* bad-sectors: in ascending order of start */
	struct fault_range ranges[FAULT_MAX_RANGES];
};

/* The paths that a fault reaches: for each member, a bit per path. */
struct fault_site {
	unsigned char paths[512];
};

/*
 * Add a controller's paths. H controllers serve the lines along the last axis,
 * and each V controller one place in all those lines. A member with a single
 * path is lost with either of its controllers.
 */
void site_add_row(struct fault_site *site, const struct array *array, unsigned int row);
void site_add_column(struct fault_site *site, const struct array *array, unsigned int column);
void site_add_member(struct fault_site *site, unsigned int index);

static inline bool site_has(const struct fault_site *site, unsigned int index, unsigned int path)
{
	return site->paths[index] & (1 << path);
}

static inline unsigned int array_columns(const struct array *array)
{
	return array->geo.shape.side[array->geo.shape.axes - 1];
}

static inline unsigned int array_rows(const struct array *array)
{
	return array->nr_members / array_columns(array);
}

/* Whether the path is present and has a layer device. */
static inline bool path_has_layer(const struct path *path)
{
	return path->dev != path->disk;
}

/* Replaces what is injected on each path of @site; I/O sees all of them change at once. */
int fault_inject(const struct array *array, const struct fault_site *site,
		 const struct fault *fault);

/* What is injected on a path. */
int fault_read(const struct path *path, struct fault *fault);

#endif
