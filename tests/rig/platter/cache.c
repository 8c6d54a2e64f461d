// SPDX-License-Identifier: GPL-2.0-only
#include <linux/minmax.h>
#include <linux/sizes.h>

#include "cache.h"

#define SECTORS(bytes)	((bytes) / 512)
#define ROOM		SECTORS(SZ_32M)
#define FULL_SEGMENT	SECTORS(SZ_4M)
#define TAIL		SECTORS(SZ_256K)

static u32 length(struct extent extent)
{
	return extent.end - extent.start;
}

static bool contains(struct extent outer, struct extent inner)
{
	return outer.start <= inner.start && inner.end <= outer.end;
}

static bool is_dirty(const struct cache *cache, struct extent extent)
{
	const struct segment *segment;

	list_for_each_entry(segment, &cache->dirty, link)
		if (contains(segment->extent, extent))
			return true;
	return false;
}

bool cache_can_read(const struct cache *cache, struct extent extent)
{
	for (unsigned int i = 0; i < CACHE_TAILS; i++)
		if (contains(cache->tail[i], extent))
			return true;
	return is_dirty(cache, extent);
}

/* The segment that a write at @sector would lengthen: an old one, an empty one or none. */
static struct segment *segment_before(struct cache *cache, sector_t sector)
{
	struct segment *segment;

	list_for_each_entry_reverse(segment, &cache->dirty, link)
		if (segment->extent.end == sector && length(segment->extent) < FULL_SEGMENT)
			return segment;
	segment = list_first_entry_or_null(&cache->spare, struct segment, link);
	if (segment) {
		segment->extent = (struct extent){ sector, sector };
		segment->serial = ++cache->serial;
		list_move_tail(&segment->link, &cache->dirty);
	}
	return segment;
}

bool cache_write(struct cache *cache, struct extent extent)
{
	struct segment *segment;

	if (is_dirty(cache, extent))
		return true;
	if (length(extent) > ROOM - cache->sectors)
		return false;
	segment = segment_before(cache, extent.start);
	if (!segment)
		return false;
	segment->extent.end = extent.end;
	cache->sectors += length(extent);
	return true;
}

static struct segment *segment_from(struct cache *cache, sector_t sector)
{
	struct segment *segment;

	list_for_each_entry(segment, &cache->dirty, link)
		if (segment->extent.start == sector)
			return segment;
	return NULL;
}

struct segment cache_take(struct cache *cache, struct segment *first)
{
	struct segment taken = { .extent = first->extent, .serial = first->serial };

	for (struct segment *next = first; next; next = segment_from(cache, taken.extent.end)) {
		taken.extent.end = next->extent.end;
		taken.serial = min(taken.serial, next->serial);
		list_move(&next->link, &cache->spare);
		if (length(taken.extent) >= FULL_SEGMENT)
			break;
	}
	return taken;
}

void cache_transferred(struct cache *cache, struct extent extent, bool taken)
{
	if (taken)
		cache->sectors -= length(extent);
	extent.start = extent.end - min_t(u32, length(extent), TAIL);
	cache->tail[cache->tails++ % CACHE_TAILS] = extent;
}

void cache_init(struct cache *cache)
{
	INIT_LIST_HEAD(&cache->dirty);
	INIT_LIST_HEAD(&cache->spare);
	for (unsigned int i = 0; i < CACHE_SEGMENTS; i++)
		list_add(&cache->segment[i].link, &cache->spare);
}
