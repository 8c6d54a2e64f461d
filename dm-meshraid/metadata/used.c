// SPDX-License-Identifier: GPL-2.0-only
/* Each page counts its bits, so a walk passes over pages that are full or empty. */
#include <linux/sched.h>

#include "metadata/used.h"

/* @n is the page, and [@from, @stop) what it has of the range. */
#define for_each_page(n, stop, used, from, to) \
	for (u32 n = (from) / (used)->page_grains, stop; \
	     stop = min((to), (n + 1) * (used)->page_grains), (from) < (to); (from) = stop, n++)

static u32 count_in_page(struct meshr_used *used, u32 page, u32 from, u32 to)
{
	const u32 count = used->page[page].count;

	if (!count || to - from == used->page_grains)
		return count;
	return count == used->page_grains ? to - from : meshr_bits_count(used->bits, from, to);
}

static void touch(struct meshr_used *used, u32 page)
{
	used->page[page].changed = ++used->version;
	__set_bit_le(page, used->dirty);
}

bool meshr_used_set(struct meshr_used *used, u32 from, u32 to, bool value)
{
	const u64 version = used->version;

	lockdep_assert_held(&used->lock);
	for_each_page(page, stop, used, from, to) {
		const u32 had = count_in_page(used, page, from, stop);
		const u32 has = value ? stop - from : 0;

		if (had == has)
			continue;
		meshr_bits_fill(used->bits, from, stop, value);
		used->page[page].count += has - had;
		touch(used, page);
	}
	return used->version != version;
}

u32 meshr_used_find(struct meshr_used *used, u32 from, u32 to, bool value)
{
	lockdep_assert_held(&used->lock);
	for_each_page(page, stop, used, from, to) {
		u32 found;

		if (used->page[page].count == (value ? 0 : used->page_grains))
			continue;
		found = meshr_bits_find(used->bits, from, stop, value);
		if (found < stop)
			return found;
	}
	return to;
}

u64 meshr_used_sectors(struct meshr_used *used, u64 start, u64 end)
{
	const unsigned int shift = used->layout.shift;
	u32 from = start >> shift, to;
	u64 sectors = 0;

	if (!meshr_used_exists(used) || start >= end)
		return end - min(start, end);
	to = meshr_grains(&used->layout, end);

	spin_lock(&used->lock);
	if (meshr_bit(used->bits, from))
		sectors -= start - ((u64)from << shift);
	if (meshr_bit(used->bits, to - 1))
		sectors -= ((u64)to << shift) - end;
	for_each_page(page, stop, used, from, to)
		sectors += (u64)count_in_page(used, page, from, stop) << shift;
	spin_unlock(&used->lock);
	return sectors;
}

static u64 read_version(struct meshr_used *used, const u64 *version)
{
	u64 value;

	spin_lock(&used->lock);
	value = *version;
	spin_unlock(&used->lock);
	return value;
}

u64 meshr_used_version(struct meshr_used *used)
{
	return read_version(used, &used->version);
}

u64 meshr_used_version_at(struct meshr_used *used, u64 offset)
{
	const u32 grain = offset >> used->layout.shift;

	if (!meshr_used_exists(used))
		return 0;
	return read_version(used, &used->page[grain / used->page_grains].changed);
}

bool meshr_used_is_durable(struct meshr_used *used, u64 version)
{
	return read_version(used, &used->durable) >= version;
}

bool meshr_used_is_chosen(struct meshr_used *used, u64 version)
{
	return read_version(used, &used->chosen) >= version;
}

void meshr_used_rewrite(struct meshr_used *used, u32 page)
{
	spin_lock(&used->lock);
	touch(used, page);
	spin_unlock(&used->lock);
}

void meshr_used_fill(struct meshr_used *used, u64 end)
{
	const u32 to = meshr_grains(&used->layout, end);
	u32 from = 0;

	for_each_page(page, stop, used, from, to) {
		spin_lock(&used->lock);
		meshr_used_set(used, from, stop, true);
		spin_unlock(&used->lock);
		cond_resched();
	}
}

void meshr_used_adopt(struct meshr_used *used)
{
	for (u32 page = 0; page < used->pages; page++) {
		const u32 from = page * used->page_grains, to = from + used->page_grains;

		used->page[page] = (struct meshr_used_page){
			meshr_bits_count(used->bits, meshr_bits_find(used->bits, from, to, true), to)
		};
		cond_resched();
	}
	memset(used->dirty, 0, sizeof(used->dirty));
	used->version = 0;
	used->chosen = 0;
	used->durable = 0;
	used->shaken = false;
}

static void free_map(struct meshr_used *used)
{
	meshr_free(used->bits);
	meshr_free(used->page);
	used->layout = (struct meshr_used_layout){};
	used->bits = NULL;
	used->page = NULL;
	used->pages = 0;
}

int meshr_used_lay_out(struct meshr_used *used, const struct meshr_used_layout *layout)
{
	const struct meshr_layout_info *fixed = &used->spec->fixed;

	if (layout->shift != used->layout.shift)
		free_map(used);
	if (layout->shift && !used->bits) {
		used->pages = meshr_pages(fixed, layout);
		used->page_grains = 8 * meshr_page_bytes(fixed);
		used->bits = meshr_alloc((size_t)used->pages * meshr_page_bytes(fixed));
		used->page = meshr_alloc(used->pages * sizeof(*used->page));
		if (!used->bits || !used->page) {
			free_map(used);
			return -ENOMEM;
		}
	}
	used->layout = *layout;
	return 0;
}

struct meshr_used *meshr_used_create(const struct meshr_spec *spec)
{
	struct meshr_used *used = meshr_alloc(sizeof(*used));

	if (!used)
		return NULL;
	used->spec = spec;
	spin_lock_init(&used->lock);
	INIT_LIST_HEAD(&used->openings);
	return used;
}

void meshr_used_destroy(struct meshr_used *used)
{
	if (used)
		free_map(used);
	meshr_free(used);
}
