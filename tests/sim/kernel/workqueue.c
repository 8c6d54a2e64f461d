// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each run of a work item has a thread of its own. An item may free itself, so
 * the queue, not the item, records that it is running.
 */
#include "machine.h"
#include "sync.h"

#define MOST_ACTIVE	64U

struct workqueue_struct {
	const char *name;
	struct list_head waiting;
	unsigned int most, active, delayed;
	struct slot {
		struct workqueue_struct *queue;
		struct work_struct *work;
	} slot[MOST_ACTIVE];
	struct waiters ended;
};

static struct workqueue_struct system_queue = {
	.name = "events",
	.waiting = { &system_queue.waiting, &system_queue.waiting },
	.most = MOST_ACTIVE,
};

struct workqueue_struct *system_wq = &system_queue;

static struct slot *slot_of(struct workqueue_struct *queue, const struct work_struct *work)
{
	for (unsigned int i = 0; queue && i < queue->most; i++)
		if (queue->slot[i].work == work)
			return &queue->slot[i];
	return NULL;
}

static void dispatch(struct workqueue_struct *queue);

static void run(void *argument)
{
	struct slot *slot = argument;
	struct workqueue_struct *queue = slot->queue;
	struct work_struct *work = slot->work;

	/* Until here it could be cancelled. */
	if (work->queued) {
		work->queued = false;
		list_del(&work->link);
		work->func(work);
	}
	slot->work = NULL;
	queue->active--;
	dispatch(queue);
	waiters_wake(&queue->ended);
}

static void dispatch(struct workqueue_struct *queue)
{
	struct work_struct *work;

	list_for_each_entry(work, &queue->waiting, link) {
		struct slot *slot;

		if (queue->active == queue->most)
			return;
		if (slot_of(queue, work))
			continue;
		slot = slot_of(queue, NULL);
		*slot = (struct slot){ queue, work };
		queue->active++;
		thread_start(queue->name, run, slot);
	}
}

static void enqueue(struct work_struct *work)
{
	work->queued = true;
	list_add_tail(&work->link, &work->queue->waiting);
	dispatch(work->queue);
}

bool queue_work(struct workqueue_struct *queue, struct work_struct *work)
{
	sim_preempt();
	if (work->queued)
		return false;
	work->queue = queue;
	enqueue(work);
	return true;
}

void flush_work(struct work_struct *work)
{
	cond_resched();
	while (work->queued || slot_of(work->queue, work))
		thread_wait(&work->queue->ended, 0);
}

static bool dequeue(struct work_struct *work)
{
	if (!work->queued)
		return false;
	work->queued = false;
	list_del(&work->link);
	return true;
}

void cancel_work_sync(struct work_struct *work)
{
	cond_resched();
	while (dequeue(work), slot_of(work->queue, work))
		thread_wait(&work->queue->ended, 0);
}

static void delay_over(struct timer *timer)
{
	struct delayed_work *delayed = container_of(timer, struct delayed_work, timer);

	delayed->work.queue->delayed--;
	enqueue(&delayed->work);
}

static bool disarm(struct delayed_work *delayed)
{
	if (!timer_cancel(&delayed->timer))
		return dequeue(&delayed->work);
	delayed->work.queue->delayed--;
	return true;
}

static void arm(struct workqueue_struct *queue, struct delayed_work *delayed, long delay)
{
	delayed->work.queue = queue;
	queue->delayed++;
	if (delay)
		timer_set(&delayed->timer, (u64)delay * NSEC_PER_JIFFY, delay_over);
	else
		delay_over(&delayed->timer);
}

bool queue_delayed_work(struct workqueue_struct *queue, struct delayed_work *delayed, long delay)
{
	sim_preempt();
	if (delayed->timer.place || delayed->work.queued)
		return false;
	arm(queue, delayed, delay);
	return true;
}

void mod_delayed_work(struct workqueue_struct *queue, struct delayed_work *delayed, long delay)
{
	sim_preempt();
	disarm(delayed);
	arm(queue, delayed, delay);
}

bool cancel_delayed_work(struct delayed_work *delayed)
{
	sim_preempt();
	return disarm(delayed);
}

void cancel_delayed_work_sync(struct delayed_work *delayed)
{
	cond_resched();
	while (disarm(delayed), slot_of(delayed->work.queue, &delayed->work))
		thread_wait(&delayed->work.queue->ended, 0);
}

struct workqueue_struct *sim_workqueue(const char *name, unsigned int flags, unsigned int most)
{
	struct workqueue_struct *queue = kzalloc(sizeof(*queue), GFP_KERNEL);

	if (!queue)
		return NULL;
	queue->name = name;
	queue->most = min_not_zero(most, MOST_ACTIVE);
	INIT_LIST_HEAD(&queue->waiting);
	return queue;
}

void flush_workqueue(struct workqueue_struct *queue)
{
	cond_resched();
	while (queue->active)
		thread_wait(&queue->ended, 0);
}

void destroy_workqueue(struct workqueue_struct *queue)
{
	flush_workqueue(queue);
	sim_assert(!queue->delayed);
	kfree(queue);
}
