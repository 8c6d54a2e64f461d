/* SPDX-License-Identifier: GPL-2.0-only */
/* A fixed stock of equal buffers. All but creation and destruction work in any context. */
#ifndef MR_POOL_H
#define MR_POOL_H

#include <linux/list.h>

#include "base/runner.h"

struct mr_pool;

struct mr_buffer {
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
struct mr_loan {
	struct mr_pool *pool;		/* NULL while nothing is borrowed */
	struct list_head buffers;
	unsigned int count;
	struct list_head link;
	struct mr_task *task;
};

/* The buffers start with any content. */
struct mr_pool *mr_pool_create(unsigned int count, size_t bytes);
void mr_pool_destroy(struct mr_pool *pool);

/*
 * Borrow @count buffers, all or none, first come first served. Returns true if
 * they are in @loan; otherwise @task is queued when they are.
 */
bool mr_borrow(struct mr_pool *pool, struct mr_loan *loan, unsigned int count,
	       struct mr_task *task);
void mr_repay(struct mr_loan *loan);

/* How many buffers are not set aside as pinned. */
unsigned int mr_pool_size(struct mr_pool *pool);

/* Some pin has dropped to zero. */
void mr_pool_unpin(struct mr_pool *pool);

#endif
