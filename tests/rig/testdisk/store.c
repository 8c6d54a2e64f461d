// SPDX-License-Identifier: GPL-2.0-only
/*
 * A block is one page of the disk: what is on the medium, and the versions of it in the cache.
 * Each version is a whole image, equal to the one before except in the sectors that its write
 * covered. So a read takes the last version, and a flush moves pointers. A NULL image is zero.
 */
#include <linux/highmem.h>
#include <linux/slab.h>

#include "store.h"

#define TD_GFP		(GFP_NOIO | __GFP_NOFAIL)
#define CACHE_PAGES	2048

struct td_block {
	void *medium;
	struct list_head versions;
	unsigned long bad;		/* a bit per sector */
	pgoff_t index;
};

struct td_version {
	struct list_head in_block, in_cache;
	struct td_block *block;
	void *image;
	unsigned long sectors;
	u64 write;
};

enum td_fate { KEPT, DROPPED, TORN, GARBLED, FATES };

static void *new_image(const void *from)
{
	void *image = (void *)__get_free_page(TD_GFP);

	if (from)
		copy_page(image, (void *)from);
	else
		clear_page(image);
	return image;
}

static void free_image(void *image)
{
	free_page((unsigned long)image);
}

static void copy_sectors(void **to, const void *from, unsigned long sectors)
{
	unsigned int i;

	if (!*to && !from)
		return;
	if (!*to)
		*to = new_image(NULL);
	from = from ?: page_address(ZERO_PAGE(0));
	for_each_set_bit(i, &sectors, PAGE_SECTORS)
		memcpy(*to + i * SECTOR_SIZE, from + i * SECTOR_SIZE, SECTOR_SIZE);
}

static struct td_block *get_block(struct td_store *store, pgoff_t index)
{
	struct td_block *block = xa_load(&store->blocks, index);

	if (!block) {
		block = kzalloc(sizeof(*block), TD_GFP);
		INIT_LIST_HEAD(&block->versions);
		block->index = index;
		xa_store(&store->blocks, index, block, TD_GFP);
	}
	return block;
}

static void *latest_image(struct td_block *block)
{
	if (!block)
		return NULL;
	if (list_empty(&block->versions))
		return block->medium;
	return list_last_entry(&block->versions, struct td_version, in_block)->image;
}

static void drop_version(struct td_store *store, struct td_version *version)
{
	list_del(&version->in_block);
	list_del(&version->in_cache);
	store->cached--;
	free_image(version->image);
	kfree(version);
}

static struct td_version *oldest_version(struct td_store *store)
{
	return list_first_entry_or_null(&store->cache, struct td_version, in_cache);
}

void td_store_flush(struct td_store *store, u64 last)
{
	struct td_version *version;

	while ((version = oldest_version(store)) && version->write <= last) {
		swap(version->block->medium, version->image);
		drop_version(store, version);
	}
}

/* The part of @iter that lies in its first block. */
static unsigned int span(const struct bvec_iter *iter, unsigned int *offset, unsigned long *sectors)
{
	unsigned int first = iter->bi_sector % PAGE_SECTORS;
	unsigned int count = min_t(unsigned int, PAGE_SECTORS - first, bvec_iter_sectors(*iter));

	*offset = first * SECTOR_SIZE;
	*sectors = GENMASK(first + count - 1, first);
	return count * SECTOR_SIZE;
}

/* Copies in the bio's direction and advances @iter. */
static void transfer(struct bio *bio, struct bvec_iter *iter, void *buffer, unsigned int bytes)
{
	sector_t end = iter->bi_sector + bytes / SECTOR_SIZE;

	while (bytes) {
		struct bio_vec vec = bio_iter_iovec(bio, *iter);

		vec.bv_len = min(vec.bv_len, bytes);
		if (op_is_write(bio_op(bio)))
			memcpy_from_bvec(buffer, &vec);
		else
			memcpy_to_bvec(&vec, buffer);
		bio_advance_iter_single(bio, iter, vec.bv_len);
		buffer += vec.bv_len;
		bytes -= vec.bv_len;
	}
	iter->bi_sector = end;
}

bool td_store_read(struct td_store *store, struct bio *bio)
{
	struct bvec_iter iter = bio->bi_iter;

	while (iter.bi_size) {
		struct td_block *block = xa_load(&store->blocks, iter.bi_sector / PAGE_SECTORS);
		void *image = latest_image(block) ?: page_address(ZERO_PAGE(0));
		unsigned int offset, bytes;
		unsigned long sectors;

		bytes = span(&iter, &offset, &sectors);
		if (block && (block->bad & sectors))
			return false;
		transfer(bio, &iter, image + offset, bytes);
	}
	return true;
}

static bool is_zero(const unsigned long *image)
{
	unsigned int i;

	for (i = 0; i < PAGE_SIZE / sizeof(*image); i += 4)
		if (image[i] | image[i + 1] | image[i + 2] | image[i + 3])
			return false;
	return true;
}

/* No older write in the cache may undo these sectors later. */
static void write_through(struct td_block *block, void *image, unsigned long sectors)
{
	struct td_version *version;

	if (list_empty(&block->versions)) {
		swap(block->medium, image);
	} else {
		copy_sectors(&block->medium, image, sectors);
		list_for_each_entry(version, &block->versions, in_block) {
			copy_sectors(&version->image, image, sectors);
			version->sectors &= ~sectors;
		}
	}
	free_image(image);
}

static void write_to_cache(struct td_store *store, struct td_block *block, void *image,
			   unsigned long sectors)
{
	struct td_version *version = kmalloc(sizeof(*version), TD_GFP);

	version->block = block;
	version->image = image;
	version->sectors = sectors;
	version->write = store->writes;
	list_add_tail(&version->in_block, &block->versions);
	list_add_tail(&version->in_cache, &store->cache);
	store->cached++;
}

void td_store_write(struct td_store *store, struct bio *bio, bool durable)
{
	struct bvec_iter iter = bio->bi_iter;

	while (store->cached > CACHE_PAGES)
		td_store_flush(store, oldest_version(store)->write);
	store->writes++;
	while (iter.bi_size) {
		struct td_block *block = get_block(store, iter.bi_sector / PAGE_SECTORS);
		unsigned int offset, bytes;
		unsigned long sectors;
		void *image;

		bytes = span(&iter, &offset, &sectors);
		if (bytes == PAGE_SIZE)
			image = (void *)__get_free_page(TD_GFP);
		else
			image = new_image(latest_image(block));
		transfer(bio, &iter, image + offset, bytes);
		if (is_zero(image)) {
			free_image(image);
			image = NULL;
		}
		block->bad &= ~sectors;
		if (durable)
			write_through(block, image, sectors);
		else
			write_to_cache(store, block, image, sectors);
	}
}

static void garble(struct td_store *store, sector_t sector, sector_t count,
		   struct rnd_state *random)
{
	for (; count; sector++, count--) {
		struct td_block *block = get_block(store, sector / PAGE_SECTORS);

		if (!block->medium)
			block->medium = new_image(NULL);
		prandom_bytes_state(random, block->medium + sector % PAGE_SECTORS * SECTOR_SIZE,
				    SECTOR_SIZE);
	}
}

static void tear(struct td_store *store, struct td_version *version, enum td_fate fate,
		 const struct td_damage *damage)
{
	sector_t start = (sector_t)version->block->index * PAGE_SECTORS;
	unsigned int i;

	for (i = 0; i < PAGE_SECTORS; i += damage->logical) {
		unsigned long sectors = version->sectors & GENMASK(i + damage->logical - 1, i);
		u32 dice = prandom_u32_state(damage->random);

		if (!sectors)
			continue;
		if (fate == GARBLED && dice % 8 == 0 && start + i < damage->garbage_below)
			garble(store, round_down(start + i, damage->physical), damage->physical,
			       damage->random);
		else if (dice & 8)
			copy_sectors(&version->block->medium, version->image, sectors);
	}
}

/*
 * Some disks keep everything and some nothing, since the cuts that tell most are those that
 * leave one member far ahead of another. On the rest each write has its own fate.
 */
void td_store_lose_power(struct td_store *store, const struct td_damage *damage)
{
	unsigned int mood = damage->drop_all ? DROPPED : prandom_u32_state(damage->random) % 6;
	struct td_version *version;
	enum td_fate fate = KEPT;
	u64 write = 0;

	while ((version = oldest_version(store))) {
		if (version->write != write)
			fate = mood <= DROPPED ? mood : prandom_u32_state(damage->random) % FATES;
		write = version->write;
		if (fate == KEPT)
			copy_sectors(&version->block->medium, version->image, version->sectors);
		else if (fate != DROPPED)
			tear(store, version, fate, damage);
		drop_version(store, version);
	}
}

void td_store_corrupt(struct td_store *store, sector_t sector, sector_t count,
		      struct rnd_state *random)
{
	td_store_flush(store, U64_MAX);
	garble(store, sector, count, random);
}

void td_store_mark_bad(struct td_store *store, sector_t sector, sector_t count)
{
	for (; count; sector++, count--)
		get_block(store, sector / PAGE_SECTORS)->bad |= BIT(sector % PAGE_SECTORS);
}

void td_store_clear_bad(struct td_store *store)
{
	struct td_block *block;
	unsigned long index;

	xa_for_each(&store->blocks, index, block)
		block->bad = 0;
}

void td_store_init(struct td_store *store)
{
	xa_init(&store->blocks);
	INIT_LIST_HEAD(&store->cache);
}

void td_store_wipe(struct td_store *store)
{
	struct td_block *block;
	unsigned long index;

	td_store_flush(store, U64_MAX);
	xa_for_each(&store->blocks, index, block) {
		free_image(block->medium);
		kfree(block);
	}
	xa_destroy(&store->blocks);
}

void td_store_copy(struct td_store *store, struct td_store *from)
{
	struct td_block *block;
	unsigned long index;

	td_store_wipe(store);
	xa_for_each(&from->blocks, index, block)
		if (latest_image(block))
			get_block(store, index)->medium = new_image(latest_image(block));
}
