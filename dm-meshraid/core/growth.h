/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What growing does to a superblock. All of it happens in memory.
 *
 * A member keeps its coordinates when the mesh gains rows or columns. So a superblock from
 * before can be recast in the later shape, and its member then judged like any other.
 */
#ifndef MESHR_CORE_GROWTH_H
#define MESHR_CORE_GROWTH_H

#include "survey.h"

/*
 * Replace the superblock of @probe by one in @shape, if it is of a shape within or around
 * that. Slots that it lacks are listed as failed, and a member outside @shape becomes a
 * spare. Returns 0 or -ENOMEM.
 */
int meshr_probe_recast(struct meshr_probe *probe, const struct meshr_shape *shape);

/* @super has been recast from a smaller shape: begin to move its data. The new slots stay failed. */
void meshr_begin_reshape(struct meshr_super *super);

/* Make room in an array with a used map for so many @volume_sectors. False if that is too many. */
bool meshr_enlarge(struct meshr_super *super, u64 volume_sectors);

/* The longest volume that an array with this used map can grow to, on members of this size. */
u64 meshr_grown_capacity(const struct meshr_layout_info *fixed,
			 const struct meshr_used_layout *used, u64 member_sectors);

/* Set up @geo for the array of @super, with the reshape that it may be in. */
void meshr_geometry_of(struct meshr_geometry *geo, const struct meshr_super *super);

#endif
