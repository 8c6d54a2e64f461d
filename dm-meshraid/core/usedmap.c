// SPDX-License-Identifier: GPL-2.0-only
/*
 * Every current member has every page that the newest root names. But a disk that has
 * dropped a write shows an older page, which looks sound and would hide data. So each page
 * is read from two members, and the later copy counts.
 */
#include "usedmap.h"

#define BATCH_SECTORS	1024U
#define MOST_BATCHED	(BATCH_SECTORS / (2 * MESHR_MIN_UNIT))
#define ENOUGH_COPIES	2

/* The bits of word @from / 64 that lie in the range. */
static u64 word_mask(u32 from, u32 to)
{
	return ~0ULL << from % 64 & (to / 64 > from / 64 ? ~0ULL : ~(~0ULL << to % 64));
}

#define for_each_word(at, from, to)	for (u32 at = (from); at < (to); at = (at | 63) + 1)

void meshr_bits_fill(__le64 *bits, u32 from, u32 to, bool value)
{
	for_each_word(at, from, to) {
		const __le64 mask = __cpu_to_le64(word_mask(at, to));

		bits[at / 64] = value ? bits[at / 64] | mask : bits[at / 64] & ~mask;
	}
}

u32 meshr_bits_count(const __le64 *bits, u32 from, u32 to)
{
	u32 count = 0;

	for_each_word(at, from, to)
		count += meshr_count_bits(__le64_to_cpu(bits[at / 64]) & word_mask(at, to));
	return count;
}

u32 meshr_bits_find(const __le64 *bits, u32 from, u32 to, bool value)
{
	for_each_word(at, from, to) {
		const u64 word = __le64_to_cpu(bits[at / 64]);
		const u64 found = (value ? word : ~word) & word_mask(at, to);

		if (found)
			return at / 64 * 64 + meshr_lowest_bit(found);
	}
	return to;
}

struct root_scratch {
	u8 block[MESHR_MIN_UNIT * MESHR_SECTOR];
	struct meshr_root root;
};

int meshr_read_root(const struct meshr_reader *reader, const struct meshr_super *super,
		    const struct meshr_set *members, struct meshr_root *root, u8 *next_slot)
{
	struct root_scratch *scratch = meshr_alloc(sizeof(*scratch));
	unsigned int member;
	bool found = false;

	if (!scratch)
		return -ENOMEM;
	meshr_set_for_each(member, members) {
		u64 newest = 0;

		for (unsigned int slot = 0; slot < 2; slot++) {
			if (reader->read(reader->context, member, meshr_root_sector(slot),
					 MESHR_MIN_UNIT, scratch->block) ||
			    meshr_root_decode(super, scratch->block, slot, &scratch->root) ||
			    scratch->root.sequence < newest)
				continue;
			newest = scratch->root.sequence;
			if (next_slot)
				next_slot[member] = !slot;
			if (!found || newest > root->sequence)
				*root = scratch->root;
			found = true;
		}
	}
	meshr_free(scratch);
	return found ? 0 : -ENODATA;
}

/* Neighbouring pages are read with one request. */
struct batch {
	u8 blocks[BATCH_SECTORS * MESHR_SECTOR];
	const struct meshr_reader *reader;
	const struct meshr_super *super;
	const struct meshr_root *root;
	u8 *bits;
	u32 first, end;
	struct copies {
		unsigned int count;
		u64 sequence;
		bool worn;
	} page[MOST_BATCHED];
};

static bool is_stored(const struct batch *batch, u32 page)
{
	return meshr_root_get(batch->root, page) >= MESHR_PAGE_SLOT_0;
}

static bool is_wanted(const struct batch *batch, u32 page)
{
	return is_stored(batch, page) && batch->page[page - batch->first].count < ENOUGH_COPIES;
}

static u64 sector_of(const struct batch *batch, u32 page)
{
	return meshr_page_sector(&batch->super->fixed, &batch->super->used, page,
				 meshr_root_get(batch->root, page));
}

static void take_copy(struct batch *batch, u32 page, const u8 *block)
{
	const u32 bytes = meshr_page_bytes(&batch->super->fixed);
	struct copies *copies = &batch->page[page - batch->first];
	u8 *bits = batch->bits + (size_t)page * bytes;
	u64 sequence;

	if (!block || meshr_page_decode(batch->super, block, sector_of(batch, page), &sequence)) {
		copies->worn = true;
		return;
	}
	copies->worn |= copies->count && memcmp(bits, block + MESHR_USED_HEAD, bytes);
	if (!copies->count++ || sequence > copies->sequence) {
		copies->sequence = sequence;
		memcpy(bits, block + MESHR_USED_HEAD, bytes);
	}
}

static bool read_blocks(struct batch *batch, unsigned int member, u64 sector, u32 sectors,
			u8 *blocks)
{
	return !batch->reader->read(batch->reader->context, member, sector, sectors, blocks);
}

/* Returns false if no page wants another copy. */
static bool ask(struct batch *batch, unsigned int member)
{
	const u32 unit = batch->super->fixed.unit;
	u32 first = batch->first, last = batch->end - 1;
	bool whole;
	u64 start;

	while (first <= last && !is_wanted(batch, first))
		first++;
	if (first > last)
		return false;
	while (!is_wanted(batch, last))
		last--;

	start = sector_of(batch, first);
	whole = read_blocks(batch, member, start, sector_of(batch, last) + unit - start,
			    batch->blocks);
	for (u32 page = first; page <= last; page++) {
		u8 *block;

		if (!is_wanted(batch, page))
			continue;
		block = batch->blocks + (sector_of(batch, page) - start) * MESHR_SECTOR;
		if (!whole && !read_blocks(batch, member, sector_of(batch, page), unit, block))
			block = NULL;
		take_copy(batch, page, block);
	}
	return true;
}

/* Members are taken from both ends, so that the first two share no controller. */
static void read_batch(struct batch *batch, const struct meshr_set *members)
{
	const unsigned int count = batch->super->members;

	for (unsigned int turn = 0; turn < count; turn++) {
		const unsigned int member = turn % 2 ? count - 1 - turn / 2 : turn / 2;

		if (meshr_set_has(members, member) && !ask(batch, member))
			return;
	}
}

static enum meshr_page_health finish_page(struct batch *batch, u32 page)
{
	const u32 bytes = meshr_page_bytes(&batch->super->fixed);
	const struct copies *copies = &batch->page[page - batch->first];
	const bool lost = !batch->root || (is_stored(batch, page) && !copies->count);

	if (lost || !is_stored(batch, page))
		memset(batch->bits + (size_t)page * bytes,
		       lost || meshr_root_get(batch->root, page) == MESHR_PAGE_USED ? 0xff : 0,
		       bytes);
	return lost ? MESHR_PAGE_LOST : copies->worn ? MESHR_PAGE_WORN : MESHR_PAGE_SOUND;
}

int meshr_read_pages(const struct meshr_reader *reader, const struct meshr_super *super,
		     const struct meshr_set *members, const struct meshr_root *root, __le64 *bits,
		     u8 *health)
{
	const struct meshr_layout_info *fixed = &super->fixed;
	const u32 pages = meshr_pages(fixed, &super->used);
	struct batch *batch = meshr_alloc(sizeof(*batch));

	if (!batch)
		return -ENOMEM;
	batch->reader = reader;
	batch->super = super;
	batch->root = root;
	batch->bits = (u8 *)bits;
	for (; batch->first < pages; batch->first = batch->end) {
		batch->end = meshr_min(pages, batch->first + BATCH_SECTORS / (2 * fixed->unit));
		memset(batch->page, 0, sizeof(batch->page));
		if (root)
			read_batch(batch, members);
		for (u32 page = batch->first; page < batch->end; page++) {
			const enum meshr_page_health found = finish_page(batch, page);

			if (health)
				health[page] = found;
		}
	}
	meshr_free(batch);

	meshr_bits_fill(bits,
			meshr_grains(&super->used, meshr_data_sectors(fixed, super->volume_sectors)),
			pages * 8 * meshr_page_bytes(fixed), false);
	return 0;
}
