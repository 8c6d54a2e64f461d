// SPDX-License-Identifier: GPL-2.0-only
/*
 * Nobody is preempted while holding a spinlock, so one that is found held is held
 * by the caller. Whoever wakes a waiter touches nothing of it afterwards.
 */
#include "sync.h"

#define FOR_ALL	(~0U)

static unsigned int masking;	/* how deep the first lock that masks interrupts is held */

void sim_spin_lock(spinlock_t *lock, bool masks)
{
	sim_preempt();
	sim_assert(!lock->held);
	lock->held = true;
	threads_atomic++;
	if (masks && !masking)
		masking = threads_atomic;
	lock->in_interrupts |= threads_in_interrupt;
	lock->with_interrupts |= !threads_in_interrupt && !masking;
	if (lock->in_interrupts && lock->with_interrupts)
		sim_fail("a spinlock that interrupts take is also taken with them enabled");
}

void spin_unlock(spinlock_t *lock)
{
	sim_assert(lock->held);
	lock->held = false;
	if (masking == threads_atomic--)
		masking = 0;
	sim_preempt();
}

void sim_wait(struct waiters *waiters, long timeout)
{
	thread_wait(waiters, timeout > MAX_SCHEDULE_TIMEOUT / 2 ? 0 :
			     (u64)max(timeout, 1L) * NSEC_PER_JIFFY);
}

void msleep(unsigned int ms)
{
	thread_sleep(ms * MILLISECOND);
}

void mutex_lock(struct mutex *lock)
{
	cond_resched();
	while (lock->held)
		thread_wait(&lock->waiters, 0);
	lock->held = true;
}

bool mutex_trylock(struct mutex *lock)
{
	return !xchg(&lock->held, true);
}

void mutex_unlock(struct mutex *lock)
{
	sim_assert(lock->held);
	lock->held = false;
	waiters_wake(&lock->waiters);
	sim_preempt();
}

void down_read(struct rw_semaphore *lock)
{
	mutex_lock(&lock->writer);
	lock->readers++;
	mutex_unlock(&lock->writer);
}

void up_read(struct rw_semaphore *lock)
{
	lock->readers--;
	waiters_wake(&lock->drained);
}

void down_write(struct rw_semaphore *lock)
{
	mutex_lock(&lock->writer);
	while (lock->readers)
		thread_wait(&lock->drained, 0);
}

void complete(struct completion *completion)
{
	sim_preempt();
	completion->done += completion->done != FOR_ALL;
	waiters_wake(&completion->waiters);
}

void complete_all(struct completion *completion)
{
	sim_preempt();
	completion->done = FOR_ALL;
	waiters_wake(&completion->waiters);
}

long wait_for_completion_timeout(struct completion *completion, long timeout)
{
	const long left = wait_event_timeout(completion->waiters, completion->done, timeout);

	if (left && completion->done != FOR_ALL)
		completion->done--;
	return left;
}
