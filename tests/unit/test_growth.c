// SPDX-License-Identifier: GPL-2.0-only
/* The address map of a reshape, and what growing does to superblocks and maps. */
#include "core/growth.h"
#include "members.h"

#define STRIPES		9

static struct meshr_geometry before, after, during;
static u8 block[MESHR_SLOT_BYTES] __attribute__((aligned(8)));
static struct meshr_map map, map_back;

/* Returns a watermark, which may lie within a stripe. */
static u64 draw_reshape(void)
{
	const unsigned int chunk = one_in(2) ? 8 : 512, band = meshr_min(chunk, MESHR_MAX_UNIT);
	const enum meshr_layout layout = one_in(2) ? MESHR_RAID4 : MESHR_RAID5;
	struct meshr_shape shape = { .axes = 1 + below(3) };
	const u64 moved = below(STRIPES * chunk / band) * band;

	for (unsigned int axis = 0; axis < shape.axes; axis++)
		shape.side[axis] = 2 + below(2);
	meshr_geometry_init(&before, &shape, layout, chunk);
	for (unsigned int more = 1 + below(3); more; more--)
		shape.side[below(shape.axes)]++;
	meshr_geometry_init(&after, &shape, layout, chunk);
	during = after;
	meshr_geometry_reshape(&during, &before.shape, moved);
	context("%u to %u members, raid%d, chunk %u, moved %llu", before.members, after.members, layout,
		chunk, moved);
	return moved;
}

static void check_sector(u64 sector, u64 moved)
{
	unsigned int member, wanted;
	u64 offset, wanted_offset, back;
	struct meshr_place place, last;

	wanted = meshr_locate_sector(&after, sector, &wanted_offset);
	if (wanted_offset >= moved) {
		wanted = meshr_renumber(&before.shape, &after.shape,
					meshr_locate_sector(&before, sector, &wanted_offset));
		check(wanted_offset >= meshr_unmoved(&during, moved));
	}
	member = meshr_locate_sector(&during, sector, &offset);
	check(member == wanted && offset == wanted_offset);
	check(meshr_volume_sector(&during, member, offset, &back) && back == sector);

	meshr_place_of(&during, sector, &place);
	meshr_place_of(&during, sector + place.end - place.start - 1, &last);
	check(last.stripe == place.stripe && last.start == place.end - 1 && last.width == place.width);
}

static void each_sector_has_one_place(void)
{
	for (unsigned int n = 0; n < rounds(200); n++) {
		const u64 moved = draw_reshape(), length = STRIPES * before.data_members * before.chunk;
		const u32 step = before.chunk / 8;
		u64 cells = 0, sector;

		for (sector = 0; sector < length; sector += step)
			check_sector(sector + below(step), moved);
		for (u64 offset = 0; offset < STRIPES * before.chunk; offset += step)
			for (unsigned int member = 0; member < after.members; member++)
				cells += meshr_volume_sector(&during, member, offset, &sector) &&
					 sector < length;
		check_eq(cells, length / step);
	}
}

static struct meshr_super *mapped_super(const struct meshr_geometry *geo, u64 member_sectors)
{
	struct meshr_super *super = new_super(geo, member_sectors);

	meshr_lay_out_used(&super->fixed, 1, &super->used);
	super->long_records = true;
	return super;
}

static void round_trip(const struct meshr_super *super, struct meshr_super *back)
{
	check(meshr_super_sectors(super) <= meshr_super_room(super));
	meshr_super_encode(super, 0, block);
	check_eq(meshr_super_decode(block, 0, back), MESHR_SOUND);
	check(meshr_layout_equal(&back->fixed, &super->fixed) && !back->incompatible);
}

static void draw_map(const struct meshr_super *super, u64 offset)
{
	memset(&map, 0, sizeof(map));
	map.changed[offset >> super->fixed.region_shift >> 3] =
		1 << (offset >> super->fixed.region_shift) % 8;
	meshr_lost_add(&map.lost, super->members - 1, MESHR_MARK_UNKNOWN, offset, offset + 8);
	meshr_map_encode(super, &map, 0, block);
}

static void check_map(const struct meshr_super *super, unsigned int member, u64 offset)
{
	const u64 region = offset >> super->fixed.region_shift;

	check_eq(meshr_map_decode(super, block, 0, &map_back), MESHR_SOUND);
	check(map_back.changed[region / 8] >> region % 8 & 1);
	check(map_back.lost.count == 1 && map_back.lost.mark[0].member == member);
}

static void a_superblock_is_recast(void)
{
	struct meshr_super *back = empty_super();

	for (unsigned int n = 0; n < rounds(50); n++) {
		struct meshr_probe probe = {};
		u64 length, data;
		int last;

		draw_reshape();
		last = meshr_renumber(&before.shape, &after.shape, before.members - 1);
		probe.super = mapped_super(&before, 1ULL << (15 + below(20)));
		probe.super->index = before.members - 1;
		length = probe.super->volume_sectors;
		data = meshr_data_sectors(&probe.super->fixed, length);
		copy_super(back, probe.super);
		check_eq(meshr_probe_recast(&probe, &after.shape), 0);
		check(meshr_holds_slot(probe.super, probe.super) && probe.super->index == last);
		check(!memcmp(probe.super->entry[last].uuid, back->entry[back->index].uuid, 16));

		meshr_begin_reshape(probe.super);
		draw_map(back, 8 * below(data / 8));
		check_map(probe.super, last, map.lost.mark[0].start);
		round_trip(probe.super, back);
		check(meshr_reshaping(back) && meshr_volume_length(back) == length);
		check_eq(meshr_data_sectors(&back->fixed, back->volume_sectors), data);
		check(strstr((char *)block + 64, "reshape"));
		meshr_free(probe.super);
	}
	meshr_free(back);
}

static void members_grow_up_to_the_limit(void)
{
	struct meshr_super *back = empty_super(), *old = empty_super();

	for (unsigned int n = 0; n < rounds(100); n++) {
		const struct meshr_geometry *geo = geometry("3x3", MESHR_RAID5, 8 << below(9));
		u64 size = 1ULL << (15 + below(20));
		struct meshr_super *super = mapped_super(geo, size);

		for (unsigned int step = 0; step < 3; step++) {
			u64 data;

			size += 1 + below(size << below(9));
			copy_super(old, super);
			super->volume_sectors = meshr_grown_capacity(&old->fixed, &old->used, size);
			data = meshr_data_sectors(&super->fixed, super->volume_sectors);
			context("chunk %u, %llu sectors", geo->chunk, size);
			check(super->volume_sectors >= old->volume_sectors);
			check(meshr_enlarge(super, super->volume_sectors));
			check(meshr_member_sectors(&super->fixed, &super->used, data) <= size);
			check(size - data < 512 * MESHR_MIB ||
			      meshr_grains(&super->used, data + geo->chunk) > MESHR_MAX_GRAINS);
			check(super->used.offset == old->used.offset ||
			      super->used.offset >= meshr_used_end(&old->fixed, &old->used));

			/* Either superblock may be found with either map. */
			draw_map(old, 8 * below(old->fixed.data_limit / 8));
			check_map(super, 8, map.lost.mark[0].start);
			meshr_map_encode(super, &map_back, 0, block);
			check_map(old, 8, map.lost.mark[0].start);
			round_trip(super, back);
		}
		check(!meshr_enlarge(super, 1ULL << 60));
		meshr_free(super);
	}
	meshr_free(old);
	meshr_free(back);
}

static void a_promise_counts_once_it_is_listed(void)
{
	struct meshr_super *super = new_super(geometry("3x3", MESHR_RAID4, 8), MESHR_MIN_MEMBER);
	struct meshr_heir_entry *entry = &super->entry[4].heir;
	struct meshr_super *heir = empty_super();

	randomize(entry->uuid, MESHR_UUID_BYTES);
	entry->progress = 64;
	meshr_super_encode(super, 0, block);
	meshr_super_readdress(block, MESHR_PROMISED + 4, 0);
	check_eq(meshr_super_decode(block, 0, heir), MESHR_SOUND);
	check(heir->index == MESHR_SPARE && meshr_own_slot(heir) == 4);
	check_eq(heir->entry[4].heir.progress, 64);
	check(meshr_is_heir(super, heir) && !meshr_holds_slot(super, heir));

	super->generation += 2;
	check(!meshr_is_heir(super, heir));
	memcpy(super->entry[4].uuid, entry->uuid, MESHR_UUID_BYTES);
	check(meshr_holds_slot(super, heir));

	block[meshr_super_bytes(super) - 1 - below(64)] ^= 1 << below(8);
	check_eq(meshr_super_decode(block, 0, heir), MESHR_FLAW_CHECKSUM);
	meshr_free(heir);
	meshr_free(super);
}

static void senseless_changes_are_refused(void)
{
	const struct meshr_reshape good = { { 2, { 3, 3 } }, 128, 1024 }, bad[] = {
		{ { 2, { 4, 4 } }, 128, 1024 }, { { 2, { 5, 3 } }, 128, 1024 },
		{ { 2, { 1, 3 } }, 128, 1024 }, { { 1, { 3 } }, 128, 1024 },
		{ good.from, 8, 1024 }, { good.from, 1ULL << 40, 1024 }, { good.from, 128, 0 },
		{ good.from, 128, 1ULL << 40 },
	};
	struct meshr_super *super = mapped_super(geometry("4x4", MESHR_RAID4, 128), MESHR_MIN_MEMBER);
	struct meshr_super *back = empty_super();

	for (unsigned int i = 0; i < COUNT_OF(bad); i++) {
		context("reshape %u", i);
		super->reshape = bad[i];
		meshr_super_encode(super, 0, block);
		check_eq(meshr_super_decode(block, 0, back), MESHR_FLAW_FIELD);
	}
	super->reshape = good;
	round_trip(super, back);
	super->entry[0].heir = (struct meshr_heir_entry){ { 1 }, 1ULL << 40 };
	meshr_super_encode(super, 0, block);
	check_eq(meshr_super_decode(block, 0, back), MESHR_FLAW_FIELD);
	meshr_free(back);
	meshr_free(super);
}

static void the_fullest_superblock_fits(void)
{
	struct meshr_super *super = mapped_super(geometry("8x8x8", MESHR_RAID5, 8), MESHR_MIN_MEMBER);
	struct meshr_super *back = empty_super();

	super->findings.count = MESHR_MOST_FINDINGS;
	for (unsigned int i = 0; i < super->members; i++) {
		memset(super->entry[i].tag, 'x', meshr_tag_room(super->members) - 1);
		super->entry[i].heir.uuid[0] = i < MESHR_MOST_HEIRS;
	}
	check(meshr_super_room(super) <= MESHR_SLOT_SECTORS);
	round_trip(super, back);
	check(meshr_has_heir(&back->entry[MESHR_MOST_HEIRS - 1]));
	meshr_free(back);
	meshr_free(super);
}

int main(void)
{
	run_case("each sector has one place during a reshape", each_sector_has_one_place);
	run_case("a superblock and its map are recast in a larger shape", a_superblock_is_recast);
	run_case("members grow up to the used map's limit", members_grow_up_to_the_limit);
	run_case("a promise counts once the array lists it", a_promise_counts_once_it_is_listed);
	run_case("senseless changes are refused", senseless_changes_are_refused);
	run_case("the fullest superblock fits its slot", the_fullest_superblock_fits);
	return finish();
}
