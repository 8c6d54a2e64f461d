/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The address map: where volume sectors lie on the members.
 *
 * During a reshape it has two forms. Wider stripes need fewer offsets, so data moves towards
 * the start of the members, and leaves a gap behind it:
 *
 *     0             moved           unmoved                end
 *     |  new shape    |      gap       |      old shape      |
 *
 * From @moved on, the cells of the added members are void: they count as zeros, whatever the
 * disks hold. A row or column of zeros leaves every line at zero. So whatever knows only lines,
 * as decoding and the journal do, works in the new shape throughout.
 */
#ifndef MESHR_CORE_ADDRESS_H
#define MESHR_CORE_ADDRESS_H

#include "geometry.h"

/* Where a volume sector lies. All but the stripe count sectors of that stripe's data. */
struct meshr_place {
	u64 stripe;
	u32 start;
	u32 end;	/* up to here, the sectors that follow it in the volume follow it there */
	u32 width;	/* of the whole stripe */
};

void meshr_place_of(const struct meshr_geometry *geo, u64 sector, struct meshr_place *place);

/* The member that holds a volume sector; sets @offset. */
unsigned int meshr_locate_sector(const struct meshr_geometry *geo, u64 sector, u64 *offset);

/* The reverse, for a member or for data cell @index. False for parity, void and the gap. */
bool meshr_volume_sector(const struct meshr_geometry *geo, unsigned int member, u64 offset,
			 u64 *sector);
bool meshr_data_sector(const struct meshr_geometry *geo, unsigned int index, u64 offset,
		       u64 *sector);

/*
 * Whether a cell is sure to be parity. The stripe that a reshape has written last is not
 * judged: a crash may yet give it its old roles back.
 */
bool meshr_is_parity(const struct meshr_geometry *geo, unsigned int member, u64 offset);
/* Whether a member is so at all offsets. */
bool meshr_only_parity(const struct meshr_geometry *geo, unsigned int member);

/* The end of the gap, if the watermark is at @moved. It may lie beyond the end of the data. */
u64 meshr_unmoved(const struct meshr_geometry *geo, u64 moved);

/* The first offset that gets data from @offset of the old shape, rounded down to a stripe. */
u64 meshr_destination(const struct meshr_geometry *geo, u64 offset);

/* Void cells are known whether or not their members work: take them out of @cells. */
static inline void meshr_drop_void(const struct meshr_geometry *geo, u64 offset,
				   struct meshr_set *cells)
{
	if (offset >= meshr_moved(geo))
		meshr_set_subtract(cells, &geo->added);
}

#endif
