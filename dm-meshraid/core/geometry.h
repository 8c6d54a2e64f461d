/* SPDX-License-Identifier: GPL-2.0-only */
/* The grid: its shape, its lines, and the roles of a stripe's cells. */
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

	/* Of a reshape: see address.h. Without one, all has been moved. */
	struct meshr_shape before;
	unsigned int data_before;	/* its data members */
	struct meshr_set added;		/* the members outside it */
	meshr_shared_t moved;		/* an offset */
};

#define MESHR_ALL_MOVED		(1ULL << 62)

/* The roles at one offset. On each axis: where the parity is, and how many cells are void. */
struct meshr_roles {
	u16 parity[MESHR_MAX_AXES];
	u16 added[MESHR_MAX_AXES];
};

/* These return NULL, or what is wrong. */
const char *meshr_shape_parse(const char *text, struct meshr_shape *shape);
const char *meshr_shape_check(const struct meshr_shape *shape);
const char *meshr_chunk_check(u64 sectors);

void meshr_shape_print(const struct meshr_shape *shape, char text[MESHR_SHAPE_TEXT]);
bool meshr_shape_equal(const struct meshr_shape *a, const struct meshr_shape *b);
/* Whether @inner has the same axes as @outer, and no longer side. */
bool meshr_shape_within(const struct meshr_shape *inner, const struct meshr_shape *outer);
/* The member of @to that has the coordinates of @member of @from, or -1. The axes are the same. */
int meshr_renumber(const struct meshr_shape *from, const struct meshr_shape *to,
		   unsigned int member);
unsigned int meshr_shape_members(const struct meshr_shape *shape);
unsigned int meshr_shape_data_members(const struct meshr_shape *shape);

/* @shape and @chunk have passed their checks. */
void meshr_geometry_init(struct meshr_geometry *geo, const struct meshr_shape *shape,
			 enum meshr_layout layout, unsigned int chunk);

/* The data from offset @moved on still lies as in the shape @before. With no axes, none does. */
void meshr_geometry_reshape(struct meshr_geometry *geo, const struct meshr_shape *before,
			    u64 moved);

static inline u64 meshr_moved(const struct meshr_geometry *geo)
{
	return meshr_shared_get(&geo->moved);
}

/* Like all member offsets in the core, @offset counts sectors from the start of the data area. */
void meshr_roles_at(const struct meshr_geometry *geo, u64 offset, struct meshr_roles *roles);

/* The member that holds data cell @index of a stripe, and the reverse (-1 if it holds none). */
unsigned int meshr_data_cell(const struct meshr_geometry *geo, const struct meshr_roles *roles,
			     unsigned int index);
int meshr_data_index(const struct meshr_geometry *geo, const struct meshr_roles *roles,
		     unsigned int cell);

/* The last axis on which @cell is parity, or -1 for a data cell. */
int meshr_parity_axis(const struct meshr_geometry *geo, const struct meshr_roles *roles,
		      unsigned int cell);

/* The cell at @coord on the line through @cell along @axis. */
static inline unsigned int meshr_along(const struct meshr_geometry *geo, unsigned int cell,
				       unsigned int axis, unsigned int coord)
{
	return cell - geo->coord[cell][axis] * geo->stride[axis] + coord * geo->stride[axis];
}

void meshr_line(const struct meshr_geometry *geo, unsigned int cell, unsigned int axis,
		struct meshr_set *line);

#endif
