/* SPDX-License-Identifier: GPL-2.0-only */
/* The grid, and where volume sectors and parity lie in it. */
#ifndef MR_CORE_GEOMETRY_H
#define MR_CORE_GEOMETRY_H

#include "set.h"

#define MR_MAX_AXES	4U
#define MR_MIN_CHUNK	8U	/* sectors */
#define MR_MAX_CHUNK	2048U
#define MR_SHAPE_TEXT	20	/* bytes that any shape fits in */

enum mr_layout {
	MR_RAID4 = 4,
	MR_RAID5 = 5,
};

/* ROWSxCOLUMNS is side[0] x side[1], so a row is a line along the last axis. */
struct mr_shape {
	unsigned int axes;
	unsigned int side[MR_MAX_AXES];
};

struct mr_geometry {
	struct mr_shape shape;
	enum mr_layout layout;
	unsigned int members;
	unsigned int data_members;
	unsigned int chunk;		/* sectors */
	unsigned int chunk_shift;
	unsigned int stride[MR_MAX_AXES];	/* between neighbours along an axis */
	u8 shortest[MR_MAX_AXES];		/* the axes, shortest first */
	struct mr_set all;
	u16 coord[MR_MAX_MEMBERS][MR_MAX_AXES];
};

/* The roles in one stripe: the coordinate that holds parity on each axis. */
struct mr_roles {
	u16 parity[MR_MAX_AXES];
};

/* These return NULL, or what is wrong. */
const char *mr_shape_parse(const char *text, struct mr_shape *shape);
const char *mr_shape_check(const struct mr_shape *shape);
const char *mr_chunk_check(u64 sectors);

void mr_shape_print(const struct mr_shape *shape, char text[MR_SHAPE_TEXT]);
bool mr_shape_equal(const struct mr_shape *a, const struct mr_shape *b);
unsigned int mr_shape_members(const struct mr_shape *shape);
unsigned int mr_shape_data_members(const struct mr_shape *shape);

/* @shape and @chunk have passed their checks. */
void mr_geometry_init(struct mr_geometry *geo, const struct mr_shape *shape,
		      enum mr_layout layout, unsigned int chunk);

void mr_roles_of(const struct mr_geometry *geo, u64 stripe, struct mr_roles *roles);

/* The member that holds data cell @index of a stripe, and the reverse (-1 for parity). */
unsigned int mr_data_cell(const struct mr_geometry *geo, const struct mr_roles *roles,
			  unsigned int index);
int mr_data_index(const struct mr_geometry *geo, const struct mr_roles *roles, unsigned int cell);

/* The last axis on which @cell is parity, or -1 for a data cell. */
int mr_parity_axis(const struct mr_geometry *geo, const struct mr_roles *roles, unsigned int cell);

/*
 * Find a volume sector: returns its member and sets @offset, which like all
 * member offsets in the core counts sectors from the start of the data area.
 */
unsigned int mr_locate_sector(const struct mr_geometry *geo, u64 sector, u64 *offset);

/* The reverse. False for parity. */
bool mr_volume_sector(const struct mr_geometry *geo, unsigned int member, u64 offset, u64 *sector);

/* The cell at @coord on the line through @cell along @axis. */
static inline unsigned int mr_along(const struct mr_geometry *geo, unsigned int cell,
				    unsigned int axis, unsigned int coord)
{
	return cell - geo->coord[cell][axis] * geo->stride[axis] + coord * geo->stride[axis];
}

void mr_line(const struct mr_geometry *geo, unsigned int cell, unsigned int axis,
	     struct mr_set *line);

#endif
