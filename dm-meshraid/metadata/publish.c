// SPDX-License-Identifier: GPL-2.0-only
/*
 * A page is written to the slot that the root does not name, so nothing counts until a new
 * root does. A root goes to the slot that does not hold the member's newer one. So whatever
 * is torn, each member still has a whole map: the last, or the one that was being written.
 *
 *   1. Copy each page that has changed. Its grains are no longer fresh.
 *   2. Wait for the unjournaled writes that began before that.
 *   3. Flush the members. The data is durable, and so are the pages.
 *   4. Write the changed bits of what an absent member has missed.
 *   5. Write the root, unless a member has failed that the superblocks still call live.
 */
#include "member/io.h"
#include "metadata/publish.h"

#define BUFFER_SECTORS	256U
#define PAGE_WRITE	(REQ_OP_WRITE | REQ_SYNC | REQ_META)

struct meshr_publisher {
	struct meshr_used *used;
	struct meshr_fresh *fresh;
	struct meshr_mapblock *block;

	bool rooted;			/* the members hold @root */
	struct meshr_root root, next;
	u8 next_slot[MESHR_MAX_MEMBERS];

	struct meshr_group group;
	u32 filled;			/* sectors of @buffer that are being written */
	void *buffer;
};

static void begin_writes(struct meshr_publisher *publisher)
{
	publisher->filled = 0;
	meshr_group_begin(&publisher->group);
}

static void *next_block(struct meshr_publisher *publisher)
{
	if (publisher->filled == BUFFER_SECTORS) {
		meshr_group_wait(&publisher->group);
		begin_writes(publisher);
	}
	return publisher->buffer + publisher->filled * MESHR_SECTOR;
}

/* Write the page that is in the next block. */
static void write_page(struct meshr_publisher *publisher, const struct meshr_root *root, u32 page,
		       const struct meshr_set *members, bool heirs)
{
	struct meshr_member *member = publisher->block->members->member;
	const struct meshr_layout_info *fixed = &publisher->used->spec->fixed;
	const u64 sector = meshr_page_sector(fixed, &publisher->used->layout, page,
					     meshr_root_get(root, page));
	void *block = next_block(publisher);
	unsigned int i;

	meshr_page_encode(publisher->block->super, root->sequence, sector, block);
	meshr_set_for_each(i, members)
		meshr_io(heirs ? member[i].heir : &member[i], &publisher->group, PAGE_WRITE,
			 sector, fixed->unit, block);
	publisher->filled += fixed->unit;
}

static void copy_bits(struct meshr_used *used, u32 page, void *block)
{
	memcpy(block + MESHR_USED_HEAD, used->bits + page * (used->page_grains / 64),
	       used->page_grains / 8);
}

static enum meshr_page_state choose_page(struct meshr_publisher *publisher, u32 page, void *block)
{
	struct meshr_used *used = publisher->used;
	enum meshr_page_state state = MESHR_PAGE_SLOT_0;

	if (meshr_root_get(&publisher->root, page) == MESHR_PAGE_SLOT_0)
		state = MESHR_PAGE_SLOT_1;

	spin_lock(&used->lock);
	used->page[page].chosen = used->version;
	if (!used->page[page].count)
		state = MESHR_PAGE_UNUSED;
	else if (used->page[page].count == used->page_grains)
		state = MESHR_PAGE_USED;
	else
		copy_bits(used, page, block);
	spin_unlock(&used->lock);
	return state;
}

/* Only this file clears the bits, so it needs no lock to find them. */
#define for_each_dirty_page(page, used) \
	for (u32 page = 0; (page = find_next_bit_le((used)->dirty, (used)->pages, page)) < \
			   (used)->pages; page++)

static void write_changed_pages(struct meshr_publisher *publisher)
{
	struct meshr_used *used = publisher->used;

	publisher->next = publisher->root;
	publisher->next.sequence++;
	begin_writes(publisher);
	for_each_dirty_page(page, used) {
		const enum meshr_page_state state =
			choose_page(publisher, page, next_block(publisher));

		meshr_root_set(&publisher->next, page, state);
		if (state >= MESHR_PAGE_SLOT_0)
			write_page(publisher, &publisher->next, page, &used->spec->geo.all, false);
	}
	meshr_group_wait(&publisher->group);
}

/* Without a root of our own, zeros keep a later start from finding one that is out of date. */
static void write_root(struct meshr_publisher *publisher)
{
	const u32 unit = publisher->used->spec->fixed.unit;
	void *block[2] = { publisher->buffer, publisher->buffer + unit * MESHR_SECTOR };
	struct meshr_member *member;
	struct blk_plug plug;

	publisher->root.sequence++;
	memset(publisher->buffer, 0, 2 * unit * MESHR_SECTOR);
	for (unsigned int slot = 0; slot < 2 && publisher->rooted; slot++)
		meshr_root_encode(publisher->block->super, &publisher->root, slot, block[slot]);

	meshr_group_begin(&publisher->group);
	blk_start_plug(&plug);
	meshr_for_each_member(member, publisher->block->members) {
		const unsigned int slot = publisher->next_slot[member->index];

		meshr_io(member, &publisher->group, MESHR_METADATA_WRITE, meshr_root_sector(slot),
			 unit, block[slot]);
		publisher->next_slot[member->index] = !slot;
	}
	blk_finish_plug(&plug);
	meshr_group_wait(&publisher->group);
}

static void note_durable(struct meshr_used *used)
{
	spin_lock(&used->lock);
	for_each_dirty_page(page, used)
		if (used->page[page].changed <= used->page[page].chosen)
			__clear_bit_le(page, used->dirty);
	used->durable = used->chosen;
	spin_unlock(&used->lock);
}

bool meshr_publish(struct meshr_publisher *publisher, unsigned int faults)
{
	struct meshr_members *members = publisher->block->members;
	struct meshr_used *used = publisher->used;

	if (READ_ONCE(members->faults) != faults)
		return false;
	spin_lock(&used->lock);
	used->chosen = used->version;
	spin_unlock(&used->lock);

	write_changed_pages(publisher);
	meshr_fresh_drain(publisher->fresh);
	meshr_io_flush_all(members);
	if (meshr_mapblock_dirty(publisher->block))
		meshr_mapblock_write(publisher->block);
	if (READ_ONCE(members->faults) != faults)
		return false;

	/* A slot that could not be read may hold a root that outnumbers this one. */
	if (!publisher->rooted)
		meshr_publish_root(publisher);
	memcpy(publisher->root.states, publisher->next.states, sizeof(publisher->root.states));
	publisher->rooted = true;
	write_root(publisher);
	WRITE_ONCE(used->shaken, READ_ONCE(members->faults) != faults);
	note_durable(used);
	return true;
}

void meshr_publish_root(struct meshr_publisher *publisher)
{
	for (unsigned int slot = 0; slot < 2 && meshr_used_exists(publisher->used); slot++)
		write_root(publisher);
}

void meshr_publish_pages(struct meshr_publisher *publisher, const struct meshr_set *members,
			 bool heirs)
{
	begin_writes(publisher);
	for (u32 page = 0; page < publisher->used->pages; page++) {
		if (meshr_root_get(&publisher->root, page) < MESHR_PAGE_SLOT_0)
			continue;
		copy_bits(publisher->used, page, next_block(publisher));
		write_page(publisher, &publisher->root, page, members, heirs);
	}
	meshr_group_wait(&publisher->group);
}

void meshr_publisher_adopt(struct meshr_publisher *publisher, const struct meshr_root *root,
			   const u8 *next_slot)
{
	publisher->rooted = root;
	if (root)
		publisher->root = *root;
	else
		memset(&publisher->root, 0, sizeof(publisher->root));
	memcpy(publisher->next_slot, next_slot, publisher->used->spec->geo.members);
}

struct meshr_publisher *meshr_publisher_create(struct meshr_used *used, struct meshr_fresh *fresh,
					       struct meshr_mapblock *block)
{
	struct meshr_publisher *publisher = meshr_alloc(sizeof(*publisher));

	if (!publisher)
		return NULL;
	publisher->used = used;
	publisher->fresh = fresh;
	publisher->block = block;
	publisher->buffer = meshr_alloc(BUFFER_SECTORS * MESHR_SECTOR);
	if (publisher->buffer)
		return publisher;
	meshr_free(publisher);
	return NULL;
}

void meshr_publisher_destroy(struct meshr_publisher *publisher)
{
	if (publisher)
		meshr_free(publisher->buffer);
	meshr_free(publisher);
}
