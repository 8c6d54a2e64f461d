// SPDX-License-Identifier: GPL-2.0-only
/*
 * A sector keeps its column, which is its place within its chunk. It has moved if its new
 * offset is below the watermark. That may lie within a stripe, whose chunks have then moved in part.
 */
#include "address.h"

static u32 column_of(const struct meshr_geometry *geo, u64 sector)
{
	return sector & (geo->chunk - 1);
}

/* Returns the offset that @sector has in stripes of so many @cells. */
static u64 place_among(const struct meshr_geometry *geo, u64 sector, unsigned int cells,
		       struct meshr_place *place)
{
	u32 index;

	place->stripe = meshr_divide(sector >> geo->chunk_shift, cells, &index);
	place->start = index << geo->chunk_shift | column_of(geo, sector);
	place->width = cells << geo->chunk_shift;
	place->end = place->width;
	return place->stripe << geo->chunk_shift | column_of(geo, sector);
}

void meshr_place_of(const struct meshr_geometry *geo, u64 sector, struct meshr_place *place)
{
	const u64 moved = meshr_moved(geo);
	const bool has_moved = place_among(geo, sector, geo->data_members, place) < moved;
	const bool in_part = place->stripe == moved >> geo->chunk_shift && column_of(geo, moved);

	if (!has_moved)
		place_among(geo, sector, geo->data_before, place);
	if (in_part)
		place->end = meshr_round_down(place->start, geo->chunk) +
			     (has_moved ? column_of(geo, moved) : geo->chunk);
}

unsigned int meshr_locate_sector(const struct meshr_geometry *geo, u64 sector, u64 *offset)
{
	struct meshr_place place;
	struct meshr_roles roles;

	meshr_place_of(geo, sector, &place);
	*offset = place.stripe << geo->chunk_shift | column_of(geo, sector);
	meshr_roles_at(geo, *offset, &roles);
	return meshr_data_cell(geo, &roles, place.start >> geo->chunk_shift);
}

bool meshr_data_sector(const struct meshr_geometry *geo, unsigned int index, u64 offset,
		       u64 *sector)
{
	const u64 moved = meshr_moved(geo);
	const unsigned int cells = offset < moved ? geo->data_members : geo->data_before;
	struct meshr_place place;

	*sector = ((offset >> geo->chunk_shift) * cells + index) << geo->chunk_shift |
		  column_of(geo, offset);
	return index < cells &&
	       (offset < moved || place_among(geo, *sector, geo->data_members, &place) >= moved);
}

bool meshr_volume_sector(const struct meshr_geometry *geo, unsigned int member, u64 offset,
			 u64 *sector)
{
	struct meshr_roles roles;
	int index;

	meshr_roles_at(geo, offset, &roles);
	index = meshr_data_index(geo, &roles, member);
	return index >= 0 && meshr_data_sector(geo, index, offset, sector);
}

bool meshr_is_parity(const struct meshr_geometry *geo, unsigned int member, u64 offset)
{
	struct meshr_roles roles;

	if (offset >> geo->chunk_shift == (meshr_moved(geo) - 1) >> geo->chunk_shift)
		return false;
	meshr_roles_at(geo, offset, &roles);
	return meshr_parity_axis(geo, &roles, member) >= 0;
}

bool meshr_only_parity(const struct meshr_geometry *geo, unsigned int member)
{
	return geo->layout == MESHR_RAID4 && meshr_moved(geo) == MESHR_ALL_MOVED &&
	       meshr_is_parity(geo, member, 0);
}

static u64 scale(const struct meshr_geometry *geo, u64 offset, unsigned int times, unsigned int by)
{
	u32 rest;

	return meshr_divide((offset >> geo->chunk_shift) * times, by, &rest) << geo->chunk_shift;
}

u64 meshr_unmoved(const struct meshr_geometry *geo, u64 moved)
{
	if (moved == MESHR_ALL_MOVED)
		return moved;
	return meshr_max(moved, scale(geo, moved, geo->data_members, geo->data_before));
}

u64 meshr_destination(const struct meshr_geometry *geo, u64 offset)
{
	return scale(geo, offset, geo->data_before, geo->data_members);
}
