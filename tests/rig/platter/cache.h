/* SPDX-License-Identifier: GPL-2.0-only */
/* A drive's caches. They know which sectors they hold, and nothing of the content. */
#ifndef PLATTER_CACHE_H
#define PLATTER_CACHE_H

#include <linux/list.h>
#include <linux/types.h>

#define CACHE_SEGMENTS	256
#define CACHE_TAILS	64

struct extent {
	sector_t start, end;
};

struct segment {
	struct list_head link;
	struct extent extent;
	u64 serial;			/* of the write that began it */
};

struct cache {
	struct list_head dirty;		/* oldest first */
	struct list_head spare;
	u32 sectors;			/* dirty, or on their way to the platter */
	u64 serial;			/* of the latest segment */
	struct segment segment[CACHE_SEGMENTS];

	/* The ends of the latest transfers, which can be read again without the arm. */
	struct extent tail[CACHE_TAILS];
	unsigned int tails;
};

void cache_init(struct cache *cache);
bool cache_can_read(const struct cache *cache, struct extent extent);

/* Returns false if there is no room. */
bool cache_write(struct cache *cache, struct extent extent);

/* Take @first and the segments that continue it, to be written in one go. */
struct segment cache_take(struct cache *cache, struct segment *first);

/* @extent has passed under the head. If it was @taken, its room is free again. */
void cache_transferred(struct cache *cache, struct extent extent, bool taken);

#endif
