/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A fetch reads part of one cell for a race, into memory that it allocates. It takes
 * nothing from the array's pools, so one that is stuck on a hung member starves
 * nobody. Everything but the counts runs on the runner of the fetch's stripe.
 */
#ifndef MR_FETCH_H
#define MR_FETCH_H

#include "base/spec.h"
#include "member/io.h"

/* The fetches that one member has not answered. */
struct mr_backlog {
	atomic_t all;
	atomic_t unwanted;
};

struct mr_fetch {
	struct list_head link;		/* the owner's */
	void *owner;			/* NULL once it is unwanted */
	/* The member has answered. The owner now has to free the fetch. */
	void (*done)(struct mr_fetch *fetch, bool good);
	struct mr_member *member;

	/* The rest is fetch.c's. */
	struct mr_backlog *backlog;
	struct mr_group group;
	struct mr_task task;
	unsigned int units;
	void *unit[MR_BAND_SECTORS / MR_MIN_UNIT];
};

/* For @sectors, a multiple of MR_MIN_UNIT. It does not wait for memory, and may return NULL. */
struct mr_fetch *mr_fetch_alloc(u32 sectors);
void mr_fetch_free(struct mr_fetch *fetch);

/* The owner's fields are set. @done is called later, on the runner for @stripe. */
void mr_fetch_start(struct mr_fetch *fetch, struct mr_backlog *backlog, struct mr_runners *runners,
		    u64 stripe, sector_t sector);

/* Let a running fetch free itself. */
void mr_fetch_disown(struct mr_fetch *fetch);

void mr_fetch_xor(struct mr_fetch *sum, struct mr_fetch *fetch);

/* Fill @iter of @bio with what was read, less the first @skip bytes. */
void mr_fetch_copy(const struct mr_fetch *fetch, unsigned int skip, struct bio *bio,
		   struct bvec_iter iter);

#endif
