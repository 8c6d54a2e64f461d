/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Threads, timers and the clock. A thread is a coroutine, and a timer's function
 * runs as an interrupt. The seed alone decides who runs next and for how long.
 */
#ifndef SIM_THREADS_H
#define SIM_THREADS_H

#include <stdbool.h>
#include <stdint.h>

#define MICROSECOND	1000ULL
#define MILLISECOND	(1000 * MICROSECOND)
#define SECOND		(1000 * MILLISECOND)

struct timer {
	void (*expire)(struct timer *timer);
	unsigned int place;		/* 0 unless it is set */
};

/* Zeroed, it has nobody waiting. */
struct waiters {
	struct thread *first;
	unsigned long wakeups;
	unsigned int interested;
};

/* What the kernel keeps with a thread. */
struct task_struct {
	unsigned int flags;
	struct blk_plug *plug;
	void (*before_sleep)(struct task_struct *task);
};

extern uint64_t threads_now;		/* nanoseconds */
extern unsigned int threads_cpus;	/* as the module sees it */
extern unsigned int threads_mean_slice;	/* shared accesses between two preemptions */
extern unsigned int threads_atomic;	/* spinlocks held, and one for an interrupt */
extern bool threads_in_interrupt;
extern int threads_slice;

/* Run @story as the first thread, from time zero, until it returns. */
void threads_run(void (*story)(void *unused));

/* @name is for the report of a hang. */
void thread_start(const char *name, void (*function)(void *argument), void *argument);
struct task_struct *thread_task(void);
void thread_preempt(void);
void thread_might_sleep(void);
void thread_sleep(uint64_t duration);

/* Until woken, or for @timeout unless that is 0. */
void thread_wait(struct waiters *waiters, uint64_t timeout);
void waiters_wake(struct waiters *waiters);

/* Print where each thread sleeps. */
void threads_show(void);

void timer_set(struct timer *timer, uint64_t delay, void (*expire)(struct timer *timer));
bool timer_cancel(struct timer *timer);

#endif
