// SPDX-License-Identifier: GPL-2.0-only
/*
 * Nobody holds part of what they need while waiting for the rest, and nobody is
 * overtaken. So every borrower is served in the end, without any memory being allocated.
 */
#include <linux/sched.h>
#include <linux/slab.h>

#include "base/pool.h"
#include "core/host.h"

struct meshr_pool {
	spinlock_t lock;	/* guards the lists and their counts */
	struct list_head free;
	struct list_head pinned;
	struct list_head waiting;
	unsigned int available, set_aside;
	unsigned int count;
	struct meshr_buffer buffer[];
};

static void lend(struct meshr_pool *pool, struct meshr_loan *loan)
{
	struct list_head *last = &pool->free;

	for (unsigned int i = 0; i < loan->count; i++)
		last = last->next;
	list_cut_position(&loan->buffers, &pool->free, last);
	pool->available -= loan->count;
}

bool meshr_borrow(struct meshr_pool *pool, struct meshr_loan *loan, unsigned int count,
		  struct meshr_task *task)
{
	unsigned long flags;
	bool now;

	loan->pool = pool;
	loan->count = count;
	loan->task = task;
	INIT_LIST_HEAD(&loan->buffers);

	spin_lock_irqsave(&pool->lock, flags);
	now = !count || (list_empty(&pool->waiting) && count <= pool->available);
	if (!now)
		list_add_tail(&loan->link, &pool->waiting);
	else if (count)
		lend(pool, loan);
	spin_unlock_irqrestore(&pool->lock, flags);
	return now;
}

/* Take in @buffers, keeping the pinned ones aside, and serve whoever can be served. */
static void restock(struct meshr_pool *pool, struct list_head *buffers)
{
	struct meshr_buffer *buffer, *next;
	struct meshr_loan *loan;

	lockdep_assert_held(&pool->lock);
	list_for_each_entry_safe(buffer, next, buffers, link) {
		if (buffer->pin && atomic_read(buffer->pin)) {
			list_move(&buffer->link, &pool->pinned);
			pool->set_aside++;
			continue;
		}
		buffer->pin = NULL;
		pool->available++;
	}
	list_splice(buffers, &pool->free);

	while ((loan = list_first_entry_or_null(&pool->waiting, struct meshr_loan, link)) &&
	       loan->count <= pool->available) {
		list_del(&loan->link);
		lend(pool, loan);
		meshr_task_queue(loan->task);
	}
}

void meshr_repay(struct meshr_loan *loan)
{
	struct meshr_pool *pool = loan->pool;
	unsigned long flags;
	LIST_HEAD(buffers);

	if (!pool)
		return;
	loan->pool = NULL;
	list_splice(&loan->buffers, &buffers);

	spin_lock_irqsave(&pool->lock, flags);
	restock(pool, &buffers);
	spin_unlock_irqrestore(&pool->lock, flags);
}

unsigned int meshr_pool_size(struct meshr_pool *pool)
{
	return pool->count - READ_ONCE(pool->set_aside);
}

void meshr_pool_unpin(struct meshr_pool *pool)
{
	unsigned long flags;
	LIST_HEAD(buffers);

	spin_lock_irqsave(&pool->lock, flags);
	list_splice_init(&pool->pinned, &buffers);
	pool->set_aside = 0;
	restock(pool, &buffers);
	spin_unlock_irqrestore(&pool->lock, flags);
}

struct meshr_pool *meshr_pool_create(unsigned int count, size_t bytes)
{
	struct meshr_pool *pool = meshr_alloc(struct_size(pool, buffer, count));

	if (!pool)
		return NULL;
	spin_lock_init(&pool->lock);
	INIT_LIST_HEAD(&pool->free);
	INIT_LIST_HEAD(&pool->pinned);
	INIT_LIST_HEAD(&pool->waiting);

	for (; pool->count < count; pool->count++) {
		struct meshr_buffer *buffer = &pool->buffer[pool->count];

		buffer->data = kvmalloc(bytes, GFP_KERNEL | __GFP_NOWARN);
		if (!buffer->data) {
			meshr_pool_destroy(pool);
			return NULL;
		}
		list_add(&buffer->link, &pool->free);
		cond_resched();
	}
	pool->available = count;
	return pool;
}

void meshr_pool_destroy(struct meshr_pool *pool)
{
	for (unsigned int i = 0; pool && i < pool->count; i++)
		meshr_free(pool->buffer[i].data);
	meshr_free(pool);
}
