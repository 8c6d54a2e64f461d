// SPDX-License-Identifier: GPL-2.0-only
/* The used map: where it lies, its bits and ranges, and reading it from damaged members. */
#include "core/ranges.h"
#include "core/usedmap.h"
#include "members.h"

#define BITS		700
#define NUMBERS		6000
#define PAGE_BYTES	(MESHR_MIN_UNIT * MESHR_SECTOR - MESHR_USED_HEAD)
#define PAGES		100
#define TERABYTE	(1000000000000ULL / MESHR_SECTOR)

static void bits_are_plain(void)
{
	__le64 bits[BITS / 64 + 1] = {};
	bool plain[BITS] = {};

	for (unsigned int n = 0; n < rounds(5000); n++) {
		const u32 from = below(BITS), to = from + below(BITS - from + 1);
		const bool value = one_in(2);
		u32 count = 0, first = to;

		for (u32 i = to; i-- > from;) {
			count += plain[i];
			first = plain[i] == value ? i : first;
		}
		check_eq(meshr_bits_count(bits, from, to), count);
		check_eq(meshr_bits_find(bits, from, to, value), first);
		meshr_bits_fill(bits, from, to, value);
		memset(plain + from, value, to - from);
		for (u32 i = 0; i < BITS; i++)
			check_eq(((u8 *)bits)[i / 8] >> i % 8 & 1, plain[i]);
	}
}

/* Returns whether it has no more than it was given. */
static bool check_ranges(const struct meshr_ranges *ranges, const bool *plain)
{
	bool exact = true;

	check(ranges->count <= MESHR_MAX_RANGES);
	for (unsigned int i = 1; i < ranges->count; i++)
		check(ranges->range[i - 1].end < ranges->range[i].start);
	for (u32 n = 0; n < NUMBERS; n++) {
		const struct meshr_range *range = meshr_ranges_from(ranges, n);
		const bool has = range && range->start <= n;

		check(has || !plain[n]);
		exact &= has == plain[n];
	}
	return exact;
}

static void ranges_never_forget(void)
{
	static struct meshr_ranges ranges, other;
	static bool plain[NUMBERS];
	bool overflowed = false;
	u32 cut;

	for (unsigned int n = 0; n < 3000; n++) {
		const u32 start = below(NUMBERS - 40), end = start + 1 + (one_in(300) ? below(40) : 0);

		overflowed |= ranges.count == MESHR_MAX_RANGES;
		meshr_ranges_add(&ranges, start, end);
		memset(plain + start, true, end - start);
		if (one_in(30))
			check(check_ranges(&ranges, plain) || overflowed);
	}
	check(overflowed);
	meshr_ranges_move(&other, &ranges);
	check_eq(ranges.count, 0);

	cut = other.range[500].end - 1;
	meshr_ranges_cut(&other, cut);
	memset(plain, false, cut);
	check_ranges(&other, plain);
	check_eq(other.range[0].start, cut);
}

/* The decoder checks that the map lies where nothing else does. */
static void every_array_has_room(void)
{
	static _Alignas(8) u8 block[MESHR_SLOT_BYTES];

	for (unsigned int n = 0; n < rounds(2000); n++) {
		const u64 sectors = MESHR_MIN_MEMBER + (below(MESHR_MAX_MEMBER) >> below(52));
		const struct meshr_geometry *geo = geometry("3x3", MESHR_RAID5, 8 << below(9));
		struct meshr_super *super = new_super(geo, sectors), *back = empty_super();
		struct meshr_layout_info *fixed = &super->fixed;

		fixed->unit = meshr_min(8 << below(5), fixed->chunk);
		if (one_in(2))
			meshr_make_room(fixed, 1);
		super->volume_sectors = meshr_capacity(fixed, sectors);
		super->synced = 0;
		meshr_lay_out_used(fixed, 1, &super->used);
		context("%llu sectors, chunk %u, unit %u", sectors, fixed->chunk, fixed->unit);
		meshr_super_encode(super, 0, block);
		check_eq(meshr_super_decode(block, 0, back), MESHR_SOUND);
		check(meshr_pages(fixed, &back->used) <= MESHR_MAX_PAGES);
		meshr_free(back);
		meshr_free(super);
	}
}

static void one_stripe_a_bit(void)
{
	struct meshr_super *super = new_super(geometry("4x4", MESHR_RAID5, 128), 20 * TERABYTE);

	meshr_lay_out_used(&super->fixed, 1, &super->used);
	check_eq(1 << super->used.shift, 2 * 128);
	meshr_make_room(&super->fixed, 1);
	meshr_lay_out_used(&super->fixed, 1, &super->used);
	check_eq(1 << super->used.shift, 128);
	meshr_free(super);
}

static __le64 truth[PAGES * PAGE_BYTES / 8], found[COUNT_OF(truth)];
static struct meshr_root root;

/* The pages lie between the superblocks, and the volume ends within the last. */
static struct meshr_super *many_pages(void)
{
	struct meshr_super *super = new_super(geometry("3x3", MESHR_RAID5, 8), 128 * MESHR_MIB);

	super->fixed.data_limit = PAGES * PAGE_BYTES * 8 * 8;
	super->volume_sectors = (super->fixed.data_limit - 64 * 8) * 4;
	super->used = (struct meshr_used_layout){ 3, MESHR_MIB };
	return super;
}

static u8 *put_page(const struct meshr_super *super, unsigned int member, u32 page, u64 sequence)
{
	const u64 sector = meshr_page_sector(&super->fixed, &super->used, page,
					     meshr_root_get(&root, page));
	u8 *block = member_sector(member, sector);

	memcpy(block + MESHR_USED_HEAD, (u8 *)truth + page * PAGE_BYTES, PAGE_BYTES);
	/* An older copy has other bits. */
	block[MESHR_USED_HEAD] ^= sequence < root.sequence;
	meshr_page_encode(super, sequence, sector, block);
	return block;
}

/* Returns the health that the page must be found to have, at least. */
static enum meshr_page_health make_page(const struct meshr_super *super, u32 page)
{
	const unsigned int good = one_in(8) ? TEST_MEMBERS : below(TEST_MEMBERS);
	const enum meshr_page_state state = below(4);
	const bool damaged = one_in(2);
	u8 *bits = (u8 *)truth + page * PAGE_BYTES;

	meshr_root_set(&root, page, state);
	memset(bits, state == MESHR_PAGE_UNUSED ? 0 : 0xff, PAGE_BYTES);
	if (state < MESHR_PAGE_SLOT_0)
		return MESHR_PAGE_SOUND;
	if (!damaged || good < TEST_MEMBERS)
		randomize(bits, PAGE_BYTES);
	for (unsigned int member = 0; member < TEST_MEMBERS; member++)
		put_page(super, member, page, root.sequence)[below(PAGE_BYTES)] ^=
			damaged && member != good;
	if (damaged)
		return good < TEST_MEMBERS ? MESHR_PAGE_WORN : MESHR_PAGE_LOST;
	if (one_in(2))
		return MESHR_PAGE_SOUND;
	put_page(super, one_in(2) ? 0 : TEST_MEMBERS - 1, page, root.sequence - 1);
	return MESHR_PAGE_WORN;
}

static void pages_are_found(void)
{
	struct meshr_super *super = many_pages();
	const struct meshr_set all = geometry("3x3", MESHR_RAID5, 8)->all;
	u8 wanted[PAGES], health[PAGES];

	root.sequence = 5;
	for (unsigned int n = 0; n < rounds(5); n++) {
		for (u32 page = 0; page < PAGES; page++)
			wanted[page] = make_page(super, page);
		truth[COUNT_OF(truth) - 1] = 0;
		check_eq(meshr_read_pages(&member_reader, super, &all, &root, found, health), 0);
		check(!memcmp(health, wanted, PAGES));
		check(!memcmp(found, truth, sizeof(truth)));
	}
	check_eq(meshr_read_pages(&member_reader, super, &all, NULL, found, health), 0);
	check_eq(meshr_bits_count(found, 0, sizeof(found) * 8), sizeof(found) * 8 - 64);
	meshr_free(super);
}

static void the_newest_root_counts(void)
{
	struct meshr_super *super = many_pages();
	struct meshr_set some = {};
	u8 next_slot[TEST_MEMBERS] = {};
	struct meshr_root back;

	for (unsigned int member = 0; member < 3; member++) {
		wipe_member(member);
		meshr_set_add(&some, member);
	}
	check_eq(meshr_read_root(&member_reader, super, &some, &back, next_slot), -ENODATA);

	/* Member 0 has 1 and 2, member 1 has 3 and 2, and member 2 has 3 and a torn 4. */
	for (unsigned int i = 0; i < 6; i++) {
		root.sequence = "\1\2\3\2\3\4"[i];
		memset(root.states, root.sequence, sizeof(root.states));
		meshr_root_encode(super, &root, i % 2, member_sector(i / 2, meshr_root_sector(i % 2)));
	}
	((u8 *)member_sector(2, meshr_root_sector(1)))[below(MESHR_MIN_UNIT * MESHR_SECTOR)] ^= 1;
	check_eq(meshr_read_root(&member_reader, super, &some, &back, next_slot), 0);
	check(back.sequence == 3 && back.states[sizeof(back.states) - 1] == 3);
	check(!next_slot[0] && next_slot[1] && next_slot[2]);
	meshr_free(super);
}

int main(void)
{
	run_case("bits are filled, counted and found as one by one", bits_are_plain);
	run_case("a full set of ranges takes in too much, and never too little", ranges_never_forget);
	run_case("every array has room for a map", every_array_has_room);
	run_case("new members of 20 TB get a bit for each stripe", one_stripe_a_bit);
	run_case("one sound copy of a page is found, and beats an older one", pages_are_found);
	run_case("the newest sound root counts", the_newest_root_counts);
	return finish();
}
