/* SPDX-License-Identifier: GPL-2.0-only */
/* The grid, and where volume sectors and parity lie in it. */
#ifndef MESHR_CORE_GEOMETRY_H
#define MESHR_CORE_GEOMETRY_H

#include "set.h"

#define MESHR_MAX_AXES		4U
#define MESHR_MIN_CHUNK		8U	/* sectors */
#define MESHR_MAX_CHUNK		2048U
#define MESHR_SHAPE_TEXT	20	/* bytes that any shape fits in */

enum meshr_layout {
	MESHR_RAID4 = 4,
	MESHR_RAID5 = 5,
};

/* ROWSxCOLUMNS is side[0] x side[1], so a row is a line along the last axis. */
struct meshr_shape {
	unsigned int axes;
	unsigned int side[MESHR_MAX_AXES];
};

struct meshr_geometry {
	struct meshr_shape shape;
	enum meshr_layout layout;
	unsigned int members;
	unsigned int data_members;
	unsigned int chunk;		/* sectors */
	unsigned int chunk_shift;
	unsigned int stride[MESHR_MAX_AXES];	/* between neighbours along an axis */
	u8 shortest[MESHR_MAX_AXES];		/* the axes, shortest first */
	struct meshr_set all;
	u16 coord[MESHR_MAX_MEMBERS][MESHR_MAX_AXES];
};

/* The roles in one stripe: the coordinate that holds parity on each axis. */
struct meshr_roles {
	u16 parity[MESHR_MAX_AXES];
};

/* These return NULL, or what is wrong. */
const char *meshr_shape_parse(const char *text, struct meshr_shape *shape);
const char *meshr_shape_check(const struct meshr_shape *shape);
const char *meshr_chunk_check(u64 sectors);

void meshr_shape_print(const struct meshr_shape *shape, char text[MESHR_SHAPE_TEXT]);
bool meshr_shape_equal(const struct meshr_shape *a, const struct meshr_shape *b);
unsigned int meshr_shape_members(const struct meshr_shape *shape);
unsigned int meshr_shape_data_members(const struct meshr_shape *shape);

/* @shape and @chunk have passed their checks. */
void meshr_geometry_init(struct meshr_geometry *geo, const struct meshr_shape *shape,
			 enum meshr_layout layout, unsigned int chunk);

void meshr_roles_of(const struct meshr_geometry *geo, u64 stripe, struct meshr_roles *roles);

/* The member that holds data cell @index of a stripe, and the reverse (-1 for parity). */
unsigned int meshr_data_cell(const struct meshr_geometry *geo, const struct meshr_roles *roles,
			     unsigned int index);
int meshr_data_index(const struct meshr_geometry *geo, const struct meshr_roles *roles,
		     unsigned int cell);

/* The last axis on which @cell is parity, or -1 for a data cell. */
int meshr_parity_axis(const struct meshr_geometry *geo, const struct meshr_roles *roles,
		      unsigned int cell);

/*
 * Find a volume sector: returns its member and sets @offset, which like all
 * member offsets in the core counts sectors from the start of the data area.
 */
unsigned int meshr_locate_sector(const struct meshr_geometry *geo, u64 sector, u64 *offset);

/* The reverse. False for parity. */
bool meshr_volume_sector(const struct meshr_geometry *geo, unsigned int member, u64 offset,
			 u64 *sector);

/* The cell at @coord on the line through @cell along @axis. */
static inline unsigned int meshr_along(const struct meshr_geometry *geo, unsigned int cell,
				       unsigned int axis, unsigned int coord)
{
	return cell - geo->coord[cell][axis] * geo->stride[axis] + coord * geo->stride[axis];
}

void meshr_line(const struct meshr_geometry *geo, unsigned int cell, unsigned int axis,
		struct meshr_set *line);

#endif
