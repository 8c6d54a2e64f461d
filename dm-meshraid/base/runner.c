// SPDX-License-Identifier: GPL-2.0-only
/*
 * A runner is a work item with a list of tasks, one for each CPU. It runs all
 * that are queued under one plug and goes on while more arrive. So under load a
 * request costs no thread switch, and the members see requests in batches.
 */
#include <linux/blkdev.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>

#include "base/runner.h"

struct meshr_runner {
	struct llist_head tasks;
	atomic_t busy;
	struct workqueue_struct *queue;
	struct work_struct work;
} ____cacheline_aligned_in_smp;

struct meshr_runners {
	struct workqueue_struct *queue;
	unsigned int count;
	struct meshr_runner runner[];
};

static void run_queued(struct meshr_runner *runner)
{
	struct llist_node *list = llist_reverse_order(llist_del_all(&runner->tasks));
	struct meshr_task *task, *next;
	struct blk_plug plug;

	blk_start_plug(&plug);
	llist_for_each_entry_safe(task, next, list, node) {
		task->run(task);
		cond_resched();
	}
	blk_finish_plug(&plug);
}

static void run(struct work_struct *work)
{
	struct meshr_runner *runner = container_of(work, struct meshr_runner, work);
	unsigned int flags = memalloc_noio_save();

	do {
		while (!llist_empty(&runner->tasks))
			run_queued(runner);
		atomic_xchg(&runner->busy, 0);
	} while (!llist_empty(&runner->tasks) && !atomic_xchg(&runner->busy, 1));
	memalloc_noio_restore(flags);
}

void meshr_task_queue(struct meshr_task *task)
{
	struct meshr_runner *runner = task->runner;

	if (!runner)
		task->run(task);
	else if (llist_add(&task->node, &runner->tasks) && !atomic_xchg(&runner->busy, 1))
		queue_work(runner->queue, &runner->work);
}

void meshr_task_init(struct meshr_task *task, struct meshr_runners *runners, unsigned long key,
		     void (*run)(struct meshr_task *task))
{
	task->runner = &runners->runner[key % runners->count];
	task->run = run;
}

static void wake_waiter(struct meshr_task *task)
{
	complete(&container_of(task, struct meshr_waiter, task)->queued);
}

void meshr_waiter_init(struct meshr_waiter *waiter)
{
	waiter->task.runner = NULL;
	waiter->task.run = wake_waiter;
	init_completion(&waiter->queued);
}

struct meshr_runners *meshr_runners_create(const char *name)
{
	const unsigned int count = num_online_cpus();
	struct meshr_runners *runners = kzalloc(struct_size(runners, runner, count), GFP_KERNEL);

	if (!runners)
		return NULL;
	runners->queue = alloc_workqueue("meshraid/%s", WQ_UNBOUND | WQ_MEM_RECLAIM, 0, name);
	if (!runners->queue) {
		kfree(runners);
		return NULL;
	}
	runners->count = count;
	for (unsigned int i = 0; i < count; i++) {
		runners->runner[i].queue = runners->queue;
		INIT_WORK(&runners->runner[i].work, run);
	}
	return runners;
}

void meshr_runners_destroy(struct meshr_runners *runners)
{
	if (runners)
		destroy_workqueue(runners->queue);
	kfree(runners);
}

struct workqueue_struct *meshr_runners_queue(struct meshr_runners *runners)
{
	return runners->queue;
}
