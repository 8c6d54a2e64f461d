// SPDX-License-Identifier: GPL-2.0-only
/* Shapes, the two layouts, and how members are divided. */
#include "core/format.h"
#include "reference.h"

static const char * const shapes[] = {
	"2", "5", "512", "2x2", "3x3", "4x3", "3x5", "6x4", "22x22", "2x256", "3x3x3", "2x4x3",
	"8x8x8", "3x2x3x2", "4x4x4x8",
};

static void shapes_read_back(void)
{
	char text[MESHR_SHAPE_TEXT];

	for (unsigned int i = 0; i < COUNT_OF(shapes); i++) {
		meshr_shape_print(&geometry(shapes[i], MESHR_RAID4, 8)->shape, text);
		check(!strcmp(text, shapes[i]));
	}
	check_eq(geometry("4x3", MESHR_RAID4, 8)->members, 12);
	check_eq(geometry("4x3", MESHR_RAID4, 8)->data_members, 6);
	check_eq(geometry("3x3x3", MESHR_RAID4, 8)->data_members, 8);
	check_eq(geometry("2", MESHR_RAID4, 8)->data_members, 1);
}

static void bad_shapes_are_named(void)
{
	static const char * const bad[][2] = {
		{ "", "not like" }, { "x3", "not like" }, { "3x", "not like" },
		{ "3xx3", "not like" }, { "3x3 ", "not like" }, { "-3", "not like" },
		{ "0", "at least 2" }, { "3x1", "at least 2" }, { "2x2x2x2x2", "1 to 4" },
		{ "513", "512" }, { "23x23", "512" }, { "512x512x512x512", "512" },
		{ "4294967299", "512" },
	};
	struct meshr_shape shape;

	for (unsigned int i = 0; i < COUNT_OF(bad); i++) {
		context("'%s'", bad[i][0]);
		check(strstr(meshr_shape_parse(bad[i][0], &shape) ?: "", bad[i][1]));
	}
}

static void chunks_are_powers_of_two(void)
{
	unsigned int accepted = 0;

	for (u64 sectors = 0; sectors < 10000; sectors++)
		accepted += !meshr_chunk_check(sectors);
	check_eq(accepted, 9);
	for (u64 sectors = 8; sectors <= 2048; sectors *= 2)
		check(!meshr_chunk_check(sectors));
	check(meshr_chunk_check((1ULL << 32) + 8));
}

static void lines_follow_the_axes(void)
{
	for (unsigned int i = 0; i < COUNT_OF(shapes); i++) {
		const struct meshr_geometry *geo = geometry(shapes[i], MESHR_RAID4, 8);
		struct meshr_set line;

		for (unsigned int n = 0; n < 40; n++) {
			unsigned int cell = below(geo->members), axis = below(geo->shape.axes);

			meshr_line(geo, cell, axis, &line);
			check_eq(meshr_set_count(&line), geo->shape.side[axis]);
			for (unsigned int other = 0; other < geo->members; other++)
				check_eq(meshr_set_has(&line, other),
					 ref_on_line(geo, cell, other, axis));
		}
	}
}

static void raid4_is_in_row_order(void)
{
	for (unsigned int i = 0; i < COUNT_OF(shapes); i++) {
		const struct meshr_geometry *geo = geometry(shapes[i], MESHR_RAID4, 16);
		u64 stripe = below(1ULL << 40), sector = stripe * geo->data_members * 16 + 5, offset;
		struct meshr_roles last;

		for (unsigned int axis = 0; axis < geo->shape.axes; axis++)
			last.parity[axis] = geo->shape.side[axis] - 1;
		for (unsigned int cell = 0; cell < geo->members; cell++) {
			if (!ref_is_data(geo, &last, cell))
				continue;
			check_eq(meshr_locate_sector(geo, sector, &offset), cell);
			check_eq(offset, stripe * 16 + 5);
			sector += 16;
		}
	}
}

/* Where the first data cell lies decides every other role. */
static void raid5_is_fixed(void)
{
	static const unsigned int first_data[] = { 0, 8, 4, 6, 5, 1, 3, 2, 7, 0 };
	const struct meshr_geometry *geo = geometry("3x3", MESHR_RAID5, 8);
	u64 offset;

	for (unsigned int stripe = 0; stripe < COUNT_OF(first_data); stripe++)
		check_eq(meshr_locate_sector(geo, stripe * 4 * 8, &offset), first_data[stripe]);
}

static void take_turn(const struct meshr_geometry *geo, u64 stripe, struct meshr_set *holders)
{
	struct meshr_roles roles;

	meshr_roles_at(geo, stripe * geo->chunk, &roles);
	for (unsigned int index = 0; index < geo->data_members; index++) {
		unsigned int cell = meshr_data_cell(geo, &roles, index);

		check(ref_is_data(geo, &roles, cell));
		check_eq(meshr_data_index(geo, &roles, cell), index);
		meshr_set_add(&holders[index], cell);
	}
}

static void raid5_gives_each_member_each_role(void)
{
	for (unsigned int i = 0; i < COUNT_OF(shapes); i++) {
		const struct meshr_geometry *geo = geometry(shapes[i], MESHR_RAID5, 8);
		struct meshr_set holders[MESHR_MAX_MEMBERS] = {};
		u64 first = below(1ULL << 45);

		for (unsigned int turn = 0; turn < geo->members; turn++)
			take_turn(geo, first + turn, holders);
		for (unsigned int index = 0; index < geo->data_members; index++)
			check_eq(meshr_set_count(&holders[index]), geo->members);
	}
}

static void addresses_map_both_ways(void)
{
	for (unsigned int n = 0; n < rounds(3000); n++) {
		const struct meshr_geometry *geo = geometry(shapes[below(COUNT_OF(shapes))],
							    MESHR_RAID4 + below(2), 8 << below(9));
		u64 offset = below(MESHR_MAX_MEMBER) >> below(50), sector, back;
		unsigned int member = below(geo->members);
		struct meshr_roles roles;
		bool data;

		meshr_roles_at(geo, offset, &roles);
		data = ref_is_data(geo, &roles, member);
		check_eq(meshr_parity_axis(geo, &roles, member) < 0, data);
		check_eq(meshr_volume_sector(geo, member, offset, &sector), data);
		if (!data)
			continue;
		check_eq(meshr_locate_sector(geo, sector, &back), member);
		check_eq(back, offset);
	}
}

static void check_division(struct meshr_layout_info *fixed, u64 sectors)
{
	u64 capacity;

	context("%llu sectors, chunk %u", sectors, fixed->chunk);
	meshr_lay_out(fixed, sectors);
	check_eq(fixed->data_offset % MESHR_MIB, 0);
	check(fixed->data_offset <= sectors / (sectors > 32768ULL * MESHR_MIB ? 100 : 4));
	check(fixed->ring_offset + fixed->ring_sectors <= fixed->data_offset);
	check(meshr_regions(fixed, fixed->region_shift) <= MESHR_MAX_REGIONS);
	check(meshr_regions(fixed, fixed->intent_shift) <= MESHR_MAX_INTENT_REGIONS);

	capacity = meshr_capacity(fixed, sectors);
	check_eq(capacity, (sectors - fixed->data_offset) / fixed->chunk * fixed->chunk *
			   meshr_shape_data_members(&fixed->shape));
	check(fixed->data_offset + meshr_data_sectors(fixed, capacity) <= sectors);
	check(fixed->data_offset + meshr_data_sectors(fixed, capacity + 1) > sectors);
}

static void metadata_stays_small(void)
{
	for (unsigned int n = 0; n < rounds(3000); n++) {
		struct meshr_layout_info fixed = {
			.shape = geometry(shapes[below(COUNT_OF(shapes))], MESHR_RAID5, 8)->shape,
			.layout = MESHR_RAID5, .chunk = 8 << below(9), .block = 1, .unit = 8,
		};

		check_division(&fixed, MESHR_MIN_MEMBER + (below(1ULL << 42) >> below(42)));
		check_division(&fixed, (u64)MESHR_MIN_MEMBER << below(28));
	}
}

int main(void)
{
	run_case("shapes are parsed and printed", shapes_read_back);
	run_case("a bad shape is refused with its cause", bad_shapes_are_named);
	run_case("a chunk is a power of two from 4 KiB to 1 MiB", chunks_are_powers_of_two);
	run_case("lines follow the axes", lines_follow_the_axes);
	run_case("raid4 fills the data cells in row order", raid4_is_in_row_order);
	run_case("raid5 turns as format 1 says", raid5_is_fixed);
	run_case("raid5 gives each member each role once in N stripes",
		 raid5_gives_each_member_each_role);
	run_case("volume and member addresses map both ways", addresses_map_both_ways);
	run_case("metadata takes at most a quarter of a member, and 1% of a large one",
		 metadata_stays_small);
	return finish();
}
