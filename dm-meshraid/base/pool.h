/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A stock of equal buffers. Its reserve is fixed; surplus.c may add more, and take them away.
 * Borrowing, repaying and unpinning work in any context.
 */
#ifndef MESHR_POOL_H
#define MESHR_POOL_H

#include <linux/list.h>
#include <linux/workqueue.h>

#include "base/runner.h"

struct meshr_pool;

struct meshr_buffer {
	struct list_head link;
	void *data;
	/*
	 * A device may still use the buffer of a request that was abandoned. So the
	 * borrower may pin it to a count of such requests: once returned, it is not
	 * lent again until that count is zero.
	 */
	const atomic_t *pin;
};

/* The buffers that one borrower has, or is waiting for. */
struct meshr_loan {
	struct meshr_pool *pool;	/* NULL while nothing is borrowed */
	struct list_head buffers;
	unsigned int count;
	struct list_head link;
	struct meshr_task *task;
};

/* The buffers start with any content. */
struct meshr_pool *meshr_pool_create(unsigned int count, size_t bytes);
void meshr_pool_destroy(struct meshr_pool *pool);

/*
 * Borrow @count buffers, all or none, first come first served. Returns true if
 * they are in @loan; otherwise @task is queued when they are.
 */
bool meshr_borrow(struct meshr_pool *pool, struct meshr_loan *loan, unsigned int count,
		  struct meshr_task *task);
void meshr_repay(struct meshr_loan *loan);

/* How many buffers a borrower can count on: the reserve, less what pinning has cost it. */
unsigned int meshr_pool_size(struct meshr_pool *pool);

/* Some pin has dropped to zero. */
void meshr_pool_unpin(struct meshr_pool *pool);

/* For surplus.c. @work is queued on @queue whenever a borrower has to wait. */
void meshr_pool_attach(struct meshr_pool *pool, struct workqueue_struct *queue,
		       struct work_struct *work);
bool meshr_pool_is_short(struct meshr_pool *pool);

/* Returns false if memory is short. */
bool meshr_pool_grow(struct meshr_pool *pool, gfp_t gfp);

/* Free a buffer, if a whole reserve is at hand without it. */
bool meshr_pool_shrink(struct meshr_pool *pool);

/* Whether less than a whole reserve has been at hand since the last call. */
bool meshr_pool_was_busy(struct meshr_pool *pool);

#endif
