/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A sparse medium in memory, behind a volatile cache.
 * The caller serialises all calls on one store. All may sleep, and none fails.
 */
#ifndef TESTDISK_STORE_H
#define TESTDISK_STORE_H

#include <linux/bio.h>
#include <linux/prandom.h>
#include <linux/xarray.h>

struct td_store {
	struct xarray blocks;
	struct list_head cache;		/* oldest first */
	unsigned int cached;		/* pages */
	u64 writes;			/* the number of the latest */
};

/* What a loss of power may do to a write. */
struct td_damage {
	struct rnd_state *random;
	unsigned int logical, physical;	/* block sizes, in sectors */
	sector_t garbage_below;		/* a tear above this leaves each sector old or new */
	bool drop_all;
};

void td_store_init(struct td_store *store);
void td_store_wipe(struct td_store *store);
void td_store_copy(struct td_store *store, struct td_store *from);

/* False if the bio meets a bad sector. */
bool td_store_read(struct td_store *store, struct bio *bio);
void td_store_write(struct td_store *store, struct bio *bio, bool durable);

/* Makes durable the writes numbered up to @last. */
void td_store_flush(struct td_store *store, u64 last);
void td_store_lose_power(struct td_store *store, const struct td_damage *damage);

void td_store_mark_bad(struct td_store *store, sector_t sector, sector_t count);
void td_store_clear_bad(struct td_store *store);
void td_store_corrupt(struct td_store *store, sector_t sector, sector_t count,
		      struct rnd_state *random);

#endif
