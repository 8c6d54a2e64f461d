// SPDX-License-Identifier: GPL-2.0-only
/*
 * The scheduler has the process's own stack, and every switch goes through it.
 * A thread that has ended keeps its stack and waits to be used again, so the
 * system calls of setcontext() are paid only once for each.
 */
#include <sanitizer/common_interface_defs.h>
#include <stdio.h>
#include <stdlib.h>
#include <ucontext.h>

#include "../run.h"
#include "basics.h"
#include "threads.h"

#define STACK_BYTES	(256 << 10)
#define MOST_THREADS	1024
#define MOST_TIMERS	65536
#define SWITCH_TIME	200
#define LONG_STALL	(3 * MILLISECOND)

struct thread {
	void *context[5];
	bool has_context;
	void *stack;
	const char *name;		/* NULL once it has ended */
	void (*function)(void *argument);
	void *argument;
	struct waiters *waiters;
	struct thread *next;		/* among the waiters, or the idle */
	struct timer timer;
	struct task_struct task;
};

struct alarm {
	uint64_t time;
	struct timer *timer;
};

uint64_t threads_now;
unsigned int threads_cpus, threads_mean_slice, threads_atomic;
bool threads_in_interrupt;
int threads_slice;

static struct thread threads[MOST_THREADS], *ready[MOST_THREADS], *idle, *current;
static unsigned int thread_count, ready_count;
static struct alarm heap[MOST_TIMERS];	/* from place 1, earliest first */
static unsigned int heap_count;
static void *scheduler[5];
static bool showing;

static void put_alarm(unsigned int place, struct alarm alarm)
{
	for (; place > 1 && alarm.time < heap[place / 2].time; place /= 2)
		(heap[place] = heap[place / 2]).timer->place = place;
	for (unsigned int child; (child = 2 * place) <= heap_count; place = child) {
		child += child < heap_count && heap[child + 1].time < heap[child].time;
		if (heap[child].time >= alarm.time)
			break;
		(heap[place] = heap[child]).timer->place = place;
	}
	(heap[place] = alarm).timer->place = place;
}

void timer_set(struct timer *timer, uint64_t delay, void (*expire)(struct timer *timer))
{
	sim_assert(!timer->place && heap_count + 1 < MOST_TIMERS);
	timer->expire = expire;
	put_alarm(++heap_count, (struct alarm){ threads_now + delay, timer });
}

bool timer_cancel(struct timer *timer)
{
	if (!timer->place)
		return false;
	if (timer->place != heap_count--)
		put_alarm(timer->place, heap[heap_count + 1]);
	timer->place = 0;
	return true;
}

static __attribute__((noinline)) void jump(void **to)
{
	__builtin_longjmp(to, 1);
}

static __attribute__((noinline)) void leave(void)
{
	current->has_context = true;
	if (!__builtin_setjmp(current->context))
		jump(scheduler);
	while (showing) {
		fprintf(stderr, "thread %s:\n", current->name);
#ifdef SIM_SANITIZED
		__sanitizer_print_stack_trace();
#endif
		jump(scheduler);
	}
}

static void live(void)
{
	for (;;) {
		current->function(current->argument);
		sim_assert(!threads_atomic);
		current->name = NULL;
		current->next = idle;
		idle = current;
		leave();
	}
}

static __attribute__((noinline)) void begin(struct thread *thread)
{
	ucontext_t context;

	getcontext(&context);
	context.uc_stack = (stack_t){ .ss_sp = thread->stack, .ss_size = STACK_BYTES };
	makecontext(&context, live, 0);
	setcontext(&context);
}

static __attribute__((noinline)) void enter(struct thread *thread)
{
	current = thread;
	if (__builtin_setjmp(scheduler))
		current = NULL;
	else if (thread->has_context)
		jump(thread->context);
	else
		begin(thread);
}

void thread_start(const char *name, void (*function)(void *argument), void *argument)
{
	struct thread *thread = idle;

	if (thread) {
		idle = thread->next;
	} else {
		sim_assert(thread_count < MOST_THREADS);
		thread = &threads[thread_count++];
		thread->stack = allocate(STACK_BYTES);
	}
	thread->name = name;
	thread->function = function;
	thread->argument = argument;
	ready[ready_count++] = thread;
}

struct task_struct *thread_task(void)
{
	return &current->task;
}

/* Now and then a thread loses its CPU for as long as many requests take. Its plug stays. */
void thread_preempt(void)
{
	if (!current || threads_atomic)
		return;
	if (one_in(32)) {
		void (*before_sleep)(struct task_struct *task) = current->task.before_sleep;

		current->task.before_sleep = NULL;
		thread_sleep(draw_scale(LONG_STALL));
		current->task.before_sleep = before_sleep;
		return;
	}
	ready[ready_count++] = current;
	leave();
}

void thread_might_sleep(void)
{
	if (threads_atomic)
		sim_fail("a function that may sleep is called in atomic context");
}

static void time_out(struct timer *timer)
{
	struct thread *thread = container_of(timer, struct thread, timer);
	struct thread **link = &thread->waiters->first;

	while (*link != thread)
		link = &(*link)->next;
	*link = thread->next;
	ready[ready_count++] = thread;
}

void thread_wait(struct waiters *waiters, uint64_t timeout)
{
	thread_might_sleep();
	/* A preemption here would miss a wake-up. */
	threads_atomic++;
	if (current->task.before_sleep)
		current->task.before_sleep(&current->task);
	threads_atomic--;
	current->waiters = waiters;
	current->next = waiters->first;
	waiters->first = current;
	if (timeout)
		timer_set(&current->timer, timeout, time_out);
	leave();
}

void thread_sleep(uint64_t duration)
{
	struct waiters nobody = {};

	thread_wait(&nobody, duration ?: 1);
}

void waiters_wake(struct waiters *waiters)
{
	waiters->wakeups++;
	for (; waiters->first; waiters->first = waiters->first->next) {
		timer_cancel(&waiters->first->timer);
		ready[ready_count++] = waiters->first;
	}
}

static void interrupt(void)
{
	struct timer *timer = heap[1].timer;

	threads_now = max(threads_now, heap[1].time);
	timer_cancel(timer);
	threads_atomic++;
	threads_in_interrupt = true;
	timer->expire(timer);
	threads_in_interrupt = false;
	threads_atomic--;
}

static void run_one(void)
{
	const unsigned int place = draw(ready_count);
	struct thread *thread = ready[place];

	ready[place] = ready[--ready_count];
	threads_now += SWITCH_TIME;
	threads_slice = draw(2 * threads_mean_slice);
	enter(thread);
}

void threads_run(void (*story)(void *unused))
{
	threads_now = 0;
	threads_mean_slice = 1000;
	thread_start("story", story, NULL);
	while (ready_count || heap_count) {
		if (!ready_count || (heap_count && heap[1].time <= threads_now))
			interrupt();
		else
			run_one();
	}
	for (struct thread *thread = threads; thread < threads + thread_count; thread++)
		if (thread->name)
			sim_fail("hang: thread %s sleeps, and nothing is left to wake it",
				 thread->name);
}

void threads_show(void)
{
	if (current)
		return;
	showing = true;
	for (struct thread *thread = threads; thread < threads + thread_count; thread++)
		if (thread->name && thread->has_context)
			enter(thread);
}
