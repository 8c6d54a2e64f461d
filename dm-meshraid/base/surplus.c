// SPDX-License-Identifier: GPL-2.0-only
/*
 * The reserve is enough to make progress, but not for the long batches that rotating disks
 * need. So while borrowers wait, a worker adds buffers. Nobody depends on it: it may fail,
 * or be slow to run. All arrays together take no more than a sixteenth of memory in this way.
 */
#include <linux/mm.h>
#include <linux/sched/mm.h>

#include "base/surplus.h"
#include "core/host.h"

#define SHARE_OF_MEMORY	16
#define IDLE_TIME	(2 * HZ)

struct meshr_surplus {
	struct meshr_pool *pool;
	unsigned long pages;		/* of one buffer */
	const atomic_t *pin;
	atomic_long_t taken;		/* pages */
	struct workqueue_struct *queue;
	struct work_struct grow;
	struct delayed_work shrink;
};

static atomic_long_t taken_by_all;

static void account(struct meshr_surplus *surplus, long pages)
{
	atomic_long_add(pages, &surplus->taken);
	atomic_long_add(pages, &taken_by_all);
}

static void grow(struct work_struct *work)
{
	struct meshr_surplus *surplus = container_of(work, struct meshr_surplus, grow);
	const unsigned int flags = memalloc_noio_save();

	while (atomic_long_read(&taken_by_all) < totalram_pages() / SHARE_OF_MEMORY &&
	       meshr_pool_is_short(surplus->pool) &&
	       meshr_pool_grow(surplus->pool, GFP_KERNEL | __GFP_NORETRY | __GFP_NOWARN)) {
		account(surplus, surplus->pages);
		cond_resched();
	}
	memalloc_noio_restore(flags);
	queue_delayed_work(surplus->queue, &surplus->shrink, IDLE_TIME);
}

static void shrink(struct work_struct *work)
{
	struct meshr_surplus *surplus = container_of(to_delayed_work(work), struct meshr_surplus,
						     shrink);
	const bool needed = meshr_pool_was_busy(surplus->pool) || atomic_read(surplus->pin);

	while (!needed && meshr_pool_shrink(surplus->pool)) {
		account(surplus, -surplus->pages);
		cond_resched();
	}
	if (atomic_long_read(&surplus->taken))
		queue_delayed_work(surplus->queue, &surplus->shrink, IDLE_TIME);
}

struct meshr_surplus *meshr_surplus_create(struct meshr_pool *pool, size_t bytes,
					   const atomic_t *pin, struct workqueue_struct *queue)
{
	struct meshr_surplus *surplus = meshr_alloc(sizeof(*surplus));

	if (!surplus)
		return NULL;
	surplus->pool = pool;
	surplus->pin = pin;
	surplus->pages = DIV_ROUND_UP(bytes, PAGE_SIZE);
	surplus->queue = queue;
	INIT_WORK(&surplus->grow, grow);
	INIT_DELAYED_WORK(&surplus->shrink, shrink);
	meshr_pool_attach(pool, queue, &surplus->grow);
	return surplus;
}

void meshr_surplus_destroy(struct meshr_surplus *surplus)
{
	if (!surplus)
		return;
	meshr_pool_attach(surplus->pool, NULL, NULL);
	cancel_work_sync(&surplus->grow);
	cancel_delayed_work_sync(&surplus->shrink);
	account(surplus, -atomic_long_read(&surplus->taken));
	meshr_free(surplus);
}
