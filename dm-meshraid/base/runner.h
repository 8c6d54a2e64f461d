/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Tasks are the steps of requests. The tasks of one runner run one at a time, in
 * process context. A task never waits for another: it arranges to be queued again.
 */
#ifndef MESHR_RUNNER_H
#define MESHR_RUNNER_H

#include <linux/completion.h>
#include <linux/llist.h>

struct meshr_runner;
struct meshr_runners;

struct meshr_task {
	struct llist_node node;
	struct meshr_runner *runner;
	void (*run)(struct meshr_task *task);
};

struct meshr_runners *meshr_runners_create(const char *name);
void meshr_runners_destroy(struct meshr_runners *runners);

/* For timers on which tasks depend. Their work does not sleep. */
struct workqueue_struct *meshr_runners_queue(struct meshr_runners *runners);

/* Tasks with the same @key share a runner. */
void meshr_task_init(struct meshr_task *task, struct meshr_runners *runners, unsigned long key,
		     void (*run)(struct meshr_task *task));

/* Any context. The task is not queued already. */
void meshr_task_queue(struct meshr_task *task);

/* Lets a thread that is no runner sleep wherever a task would be queued. */
struct meshr_waiter {
	struct meshr_task task;
	struct completion queued;
};

void meshr_waiter_init(struct meshr_waiter *waiter);

static inline void meshr_wait(struct meshr_waiter *waiter)
{
	wait_for_completion_io(&waiter->queued);
}

#endif
