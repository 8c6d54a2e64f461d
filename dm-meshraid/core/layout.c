// SPDX-License-Identifier: GPL-2.0-only
/*
 * How an array divides its members. The choices are stored, so changing them
 * here changes no existing array.
 */
#include "format.h"

#define RING_SECTORS	(32 * MESHR_MIB)
#define LONG_RING	(128 * MESHR_MIB)
#define RESERVE_SECTORS	(64 * MESHR_MIB)
#define REGION_SECTORS	512U
#define INTENT_SECTORS	(64 * MESHR_MIB)

/* The smallest shift that gives regions of at least @least, and at most @most of them. */
static u32 region_shift(u64 sectors, u64 least, u32 most)
{
	u32 shift = 0;

	while (1ULL << shift < least || (sectors - 1) >> shift >= most)
		shift++;
	return shift;
}

void meshr_lay_out(struct meshr_layout_info *fixed, u64 member_sectors)
{
	u64 ring, reserve;

	member_sectors = meshr_min(member_sectors, MESHR_MAX_MEMBER);
	ring = meshr_min(RING_SECTORS, meshr_ring_limit(meshr_shape_members(&fixed->shape)));
	ring = meshr_round_down(meshr_min(ring, member_sectors / 16), MESHR_MIB);
	reserve = meshr_round_down(meshr_min(RESERVE_SECTORS, member_sectors / 512), MESHR_MIB);

	if (ring < 4 * MESHR_MIB) {
		/* A small member keeps its ring between the superblocks. */
		fixed->ring_offset = MESHR_MIB;
		fixed->ring_sectors = meshr_super_sector(1) - MESHR_MIB;
		fixed->data_offset = 4 * MESHR_MIB;
	} else {
		fixed->ring_offset = 4 * MESHR_MIB;
		fixed->ring_sectors = ring;
		fixed->data_offset = 4 * MESHR_MIB + ring + reserve;
	}
	fixed->data_limit = meshr_round_down(member_sectors - fixed->data_offset, fixed->chunk);

	fixed->region_shift = region_shift(fixed->data_limit,
					   meshr_max(REGION_SECTORS, fixed->chunk),
					   MESHR_MAX_REGIONS);
	fixed->intent_shift = region_shift(fixed->data_limit,
					   meshr_min(INTENT_SECTORS, fixed->data_limit / 64),
					   MESHR_MAX_INTENT_REGIONS);
	fixed->intent_shift = meshr_max(fixed->intent_shift, fixed->region_shift);
}

static u64 ring_end(const struct meshr_layout_info *fixed)
{
	return fixed->ring_offset + fixed->ring_sectors;
}

/* The largest place that holds nothing. Returns its size. */
static u64 find_room(const struct meshr_layout_info *fixed, u64 *start)
{
	const u64 between = meshr_super_sector(1) - MESHR_MIB;

	if (fixed->ring_offset < 4 * MESHR_MIB) {
		*start = MESHR_FEW_PAGES_SECTOR;
		return MESHR_ANNEX_SECTOR - MESHR_FEW_PAGES_SECTOR;
	}
	*start = fixed->data_offset - ring_end(fixed) > between ? ring_end(fixed) : MESHR_MIB;
	return meshr_max(fixed->data_offset - ring_end(fixed), between);
}

void meshr_lay_out_used(const struct meshr_layout_info *fixed, u32 stripes,
			struct meshr_used_layout *used)
{
	const u32 room = meshr_min(find_room(fixed, &used->offset), ~0U);
	const u64 grains = (u64)(room / (2 * fixed->unit)) * 8 * meshr_page_bytes(fixed);

	used->shift = region_shift(fixed->data_limit, stripes * fixed->chunk,
				   meshr_min(grains, MESHR_MAX_GRAINS));
}

static void move_data(struct meshr_layout_info *fixed, u64 sectors)
{
	fixed->data_offset += sectors;
	fixed->data_limit -= sectors;
}

/* A ring takes no more than a thousandth of a member for this. */
static void lengthen_ring(struct meshr_layout_info *fixed)
{
	u64 ring = meshr_min(LONG_RING, meshr_ring_limit(meshr_shape_members(&fixed->shape)));

	ring = meshr_round_down(meshr_min(ring, fixed->data_limit / 1024), MESHR_MIB);
	if (ring <= fixed->ring_sectors)
		return;
	move_data(fixed, ring - fixed->ring_sectors);
	fixed->ring_sectors = ring;
}

void meshr_make_room(struct meshr_layout_info *fixed, u32 stripes)
{
	struct meshr_used_layout finest;
	u64 start, needed;

	if (fixed->ring_offset < 4 * MESHR_MIB)
		return;
	lengthen_ring(fixed);
	finest.shift = region_shift(fixed->data_limit, stripes * fixed->chunk, MESHR_MAX_GRAINS);
	needed = 2 * meshr_pages(fixed, &finest) * fixed->unit;
	if (needed > find_room(fixed, &start))
		move_data(fixed,
			  meshr_round_up(ring_end(fixed) + needed, MESHR_MIB) - fixed->data_offset);
}

u64 meshr_used_end(const struct meshr_layout_info *fixed, const struct meshr_used_layout *used)
{
	return meshr_page_sector(fixed, used, meshr_pages(fixed, used), MESHR_PAGE_SLOT_0);
}

bool meshr_used_fits(const struct meshr_layout_info *fixed, const struct meshr_used_layout *used)
{
	const u64 start = used->offset, end = meshr_used_end(fixed, used);

	if (start < MESHR_MIB)
		return start >= MESHR_FEW_PAGES_SECTOR && end <= MESHR_ANNEX_SECTOR;
	if (start >= fixed->data_offset)
		return start >= fixed->data_offset + fixed->data_limit && start < 4 * MESHR_MAX_MEMBER;
	return end <= fixed->data_offset &&
	       (start >= 4 * MESHR_MIB || end <= meshr_super_sector(1)) &&
	       (start >= ring_end(fixed) || end <= fixed->ring_offset);
}

bool meshr_lay_out_larger(struct meshr_layout_info *fixed, struct meshr_used_layout *used, u64 data)
{
	/* The pages are copied before a superblock names their new place, so it spares the old. */
	const u64 old_end = meshr_used_end(fixed, used);

	if (data <= fixed->data_limit)
		return true;
	if (data > MESHR_MAX_MEMBER || meshr_grains(used, data) > MESHR_MAX_GRAINS)
		return false;
	fixed->data_limit = data;
	fixed->region_shift = region_shift(data, 1ULL << fixed->region_shift, MESHR_MAX_REGIONS);
	fixed->intent_shift = region_shift(data,
					   1ULL << meshr_max(fixed->intent_shift, fixed->region_shift),
					   MESHR_MAX_INTENT_REGIONS);
	if (!meshr_used_fits(fixed, used))
		used->offset = meshr_round_up(meshr_max(fixed->data_offset + data, old_end),
					      MESHR_SLOT_SECTORS);
	return true;
}

u64 meshr_member_sectors(const struct meshr_layout_info *fixed,
			 const struct meshr_used_layout *used, u64 data)
{
	return meshr_max(fixed->data_offset + data, used->shift ? meshr_used_end(fixed, used) : 0);
}

bool meshr_layout_akin(const struct meshr_layout_info *a, const struct meshr_layout_info *b)
{
	return (meshr_shape_within(&a->shape, &b->shape) || meshr_shape_within(&b->shape, &a->shape)) &&
	       a->layout == b->layout && a->chunk == b->chunk && a->block == b->block &&
	       a->unit == b->unit && a->ring_offset == b->ring_offset &&
	       a->data_offset == b->data_offset;
}

bool meshr_layout_equal(const struct meshr_layout_info *a, const struct meshr_layout_info *b)
{
	return meshr_layout_akin(a, b) && meshr_shape_equal(&a->shape, &b->shape) &&
	       a->region_shift == b->region_shift && a->intent_shift == b->intent_shift &&
	       a->ring_sectors == b->ring_sectors && a->data_limit == b->data_limit;
}

u64 meshr_data_sectors(const struct meshr_layout_info *fixed, u64 volume_sectors)
{
	u32 rest;
	u64 stripes = meshr_divide(volume_sectors,
				   fixed->chunk * meshr_shape_data_members(&fixed->shape), &rest);

	return (stripes + !!rest) * fixed->chunk;
}

u64 meshr_capacity(const struct meshr_layout_info *fixed, u64 member_sectors)
{
	u64 data = member_sectors - meshr_min(member_sectors, fixed->data_offset);

	return meshr_min(meshr_round_down(data, fixed->chunk), fixed->data_limit) *
	       meshr_shape_data_members(&fixed->shape);
}
