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
	unsigned int count, available, set_aside;
	bool busy;

	unsigned int reserve;
	size_t bytes;
	struct workqueue_struct *queue;
	struct work_struct *grow;
};

static void lend(struct meshr_pool *pool, struct meshr_loan *loan)
{
	struct list_head *last = &pool->free;

	for (unsigned int i = 0; i < loan->count; i++)
		last = last->next;
	list_cut_position(&loan->buffers, &pool->free, last);
	pool->available -= loan->count;
	pool->busy |= pool->available < pool->reserve;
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
	if (!now && pool->grow)
		queue_work(pool->queue, pool->grow);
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
	unsigned int size;

	spin_lock_irq(&pool->lock);
	size = min(pool->reserve, pool->count - pool->set_aside);
	spin_unlock_irq(&pool->lock);
	return size;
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

void meshr_pool_attach(struct meshr_pool *pool, struct workqueue_struct *queue,
		       struct work_struct *work)
{
	spin_lock_irq(&pool->lock);
	pool->queue = queue;
	pool->grow = work;
	spin_unlock_irq(&pool->lock);
}

bool meshr_pool_is_short(struct meshr_pool *pool)
{
	bool waited_for;

	spin_lock_irq(&pool->lock);
	waited_for = !list_empty(&pool->waiting);
	spin_unlock_irq(&pool->lock);
	return waited_for;
}

bool meshr_pool_was_busy(struct meshr_pool *pool)
{
	bool busy;

	spin_lock_irq(&pool->lock);
	busy = pool->busy;
	pool->busy = false;
	spin_unlock_irq(&pool->lock);
	return busy;
}

bool meshr_pool_grow(struct meshr_pool *pool, gfp_t gfp)
{
	struct meshr_buffer *buffer = kzalloc(sizeof(*buffer), gfp);
	LIST_HEAD(buffers);

	if (buffer)
		buffer->data = kvmalloc(pool->bytes, gfp);
	if (!buffer || !buffer->data) {
		kfree(buffer);
		return false;
	}
	list_add(&buffer->link, &buffers);
	spin_lock_irq(&pool->lock);
	pool->count++;
	restock(pool, &buffers);
	spin_unlock_irq(&pool->lock);
	return true;
}

static void free_buffers(struct list_head *buffers)
{
	struct meshr_buffer *buffer, *next;

	list_for_each_entry_safe(buffer, next, buffers, link) {
		kvfree(buffer->data);
		kfree(buffer);
	}
}

bool meshr_pool_shrink(struct meshr_pool *pool)
{
	LIST_HEAD(buffers);
	bool spare;

	spin_lock_irq(&pool->lock);
	spare = pool->available > pool->reserve;
	if (spare) {
		list_move(pool->free.prev, &buffers);
		pool->available--;
		pool->count--;
	}
	spin_unlock_irq(&pool->lock);
	free_buffers(&buffers);
	return spare;
}

struct meshr_pool *meshr_pool_create(unsigned int count, size_t bytes)
{
	struct meshr_pool *pool = meshr_alloc(sizeof(*pool));

	if (!pool)
		return NULL;
	spin_lock_init(&pool->lock);
	INIT_LIST_HEAD(&pool->free);
	INIT_LIST_HEAD(&pool->pinned);
	INIT_LIST_HEAD(&pool->waiting);
	pool->reserve = count;
	pool->bytes = bytes;

	while (count--) {
		if (!meshr_pool_grow(pool, GFP_KERNEL | __GFP_NOWARN)) {
			meshr_pool_destroy(pool);
			return NULL;
		}
		cond_resched();
	}
	return pool;
}

/* Nothing is on loan. */
void meshr_pool_destroy(struct meshr_pool *pool)
{
	if (!pool)
		return;
	free_buffers(&pool->free);
	free_buffers(&pool->pinned);
	meshr_free(pool);
}
