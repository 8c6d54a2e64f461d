/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Tasks are the steps of requests. The tasks of one runner run one at a time, in
 * process context. A task never waits for another: it arranges to be queued again.
 */
#ifndef MR_RUNNER_H
#define MR_RUNNER_H

#include <linux/completion.h>
#include <linux/llist.h>

struct mr_runner;
struct mr_runners;

struct mr_task {
	struct llist_node node;
	struct mr_runner *runner;
	void (*run)(struct mr_task *task);
};

struct mr_runners *mr_runners_create(const char *name);
void mr_runners_destroy(struct mr_runners *runners);

/* For timers on which tasks depend. Their work does not sleep. */
struct workqueue_struct *mr_runners_queue(struct mr_runners *runners);

/* Tasks with the same @key share a runner. */
void mr_task_init(struct mr_task *task, struct mr_runners *runners, unsigned long key,
		  void (*run)(struct mr_task *task));

/* Any context. The task is not queued already. */
void mr_task_queue(struct mr_task *task);

/* Lets a thread that is no runner sleep wherever a task would be queued. */
struct mr_waiter {
	struct mr_task task;
	struct completion queued;
};

void mr_waiter_init(struct mr_waiter *waiter);

static inline void mr_wait(struct mr_waiter *waiter)
{
	wait_for_completion_io(&waiter->queued);
}

#endif
