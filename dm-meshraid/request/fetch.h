/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A fetch reads part of one cell for a race, into memory that it allocates. It takes
 * nothing from the array's pools, so one that is stuck on a hung member starves
 * nobody. Everything but the counts runs on the runner of the fetch's stripe.
 */
#ifndef MESHR_FETCH_H
#define MESHR_FETCH_H

#include "base/spec.h"
#include "member/io.h"

/* The fetches that one member has not answered. */
struct meshr_backlog {
	atomic_t all;
	atomic_t unwanted;
};

struct meshr_fetch {
	struct list_head link;		/* the owner's */
	void *owner;			/* NULL once it is unwanted */
	/* The member has answered. The owner now has to free the fetch. */
	void (*done)(struct meshr_fetch *fetch, bool good);
	struct meshr_member *member;

	/* The rest is fetch.c's. */
	struct meshr_backlog *backlog;
	struct meshr_group group;
	struct meshr_task task;
	unsigned int units;
	void *unit[MESHR_BAND_SECTORS / MESHR_MIN_UNIT];
};

/* For @sectors, a multiple of MESHR_MIN_UNIT. It does not wait for memory, and may return NULL. */
struct meshr_fetch *meshr_fetch_alloc(u32 sectors);
void meshr_fetch_free(struct meshr_fetch *fetch);

/* The owner's fields are set. @done is called later, on the runner for @stripe. */
void meshr_fetch_start(struct meshr_fetch *fetch, struct meshr_backlog *backlog,
		       struct meshr_runners *runners, u64 stripe, sector_t sector);

/* Let a running fetch free itself. */
void meshr_fetch_disown(struct meshr_fetch *fetch);

void meshr_fetch_xor(struct meshr_fetch *sum, struct meshr_fetch *fetch);

/* Fill @iter of @bio with what was read, less the first @skip bytes. */
void meshr_fetch_copy(const struct meshr_fetch *fetch, unsigned int skip, struct bio *bio,
		      struct bvec_iter iter);

#endif
