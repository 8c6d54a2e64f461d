/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Atomics, locks, waiting and workqueues. Only one thread runs at a time, but it
 * may be preempted before any access that is marked as shared. So the simulator
 * sees races in the order of such accesses, and never a missing memory barrier.
 */
#ifndef SIM_SYNC_H
#define SIM_SYNC_H

#include "lists.h"
#include "threads.h"

static inline void sim_preempt(void)
{
	if (__builtin_expect(--threads_slice < 0, 0))
		thread_preempt();
}

#define sim_atomic(operation)		(sim_preempt(), (operation))
#define READ_ONCE(place)		sim_atomic(place)
#define WRITE_ONCE(place, value) \
	({ __auto_type _value = (value); (void)sim_atomic((place) = _value); })
#define smp_load_acquire(at)		READ_ONCE(*(at))
#define smp_store_release(at, value)	WRITE_ONCE(*(at), value)
#define smp_store_mb			WRITE_ONCE
#define smp_mb				sim_preempt
#define smp_mb__before_atomic		sim_preempt
#define smp_mb__after_atomic		sim_preempt
#define xchg(at, value) \
	sim_atomic(({ __auto_type _old = *(at); *(at) = (value); _old; }))
#define cmpxchg(at, old, value) \
	sim_atomic(({ __auto_type _old = *(at); *(at) = _old == (old) ? (value) : _old; _old; }))

typedef struct { int counter; } atomic_t;
typedef struct { long counter; } atomic_long_t;
typedef struct { s64 counter; } atomic64_t;

#define atomic_read(at)			READ_ONCE((at)->counter)
#define atomic_set(at, n)		WRITE_ONCE((at)->counter, n)
#define atomic_xchg(at, n)		((void)0, xchg(&(at)->counter, n))
#define atomic_add_return(n, at)	({ sim_preempt(); (at)->counter += (n); })
#define atomic_sub_return(n, at)	atomic_add_return(-(n), at)
#define atomic_inc_return(at)		atomic_add_return(1, at)
#define atomic_dec_return(at)		atomic_add_return(-1, at)
#define atomic_dec_and_test(at)		(!atomic_dec_return(at))
#define atomic_inc			atomic_inc_return
#define atomic_dec			atomic_dec_return
#define atomic_add			atomic_add_return
#define atomic_sub			atomic_sub_return
#define atomic_read_acquire		atomic_read
#define atomic_dec_return_release	atomic_dec_return
#define atomic_sub_return_release	atomic_sub_return
#define atomic_long_read		atomic_read
#define atomic_long_add(n, atomic)	((void)(cond_resched(), (atomic)->counter += (n)))
#define atomic_long_set			atomic_set
#define atomic_long_inc_return		atomic_inc_return
#define atomic64_read			atomic_read
#define atomic64_read_acquire		atomic_read
#define atomic64_set			atomic_set
#define atomic64_set_release		atomic_set
#define atomic64_inc			atomic_inc
#define atomic64_add			atomic_add

typedef struct {
	bool held;
	bool in_interrupts;		/* it has been taken by one */
	bool with_interrupts;		/* it has been taken with them enabled */
} spinlock_t;

void sim_spin_lock(spinlock_t *lock, bool masks);
void spin_unlock(spinlock_t *lock);

#define DEFINE_SPINLOCK(name)			spinlock_t name
#define spin_lock_init(lock)			(*(lock) = (spinlock_t){})
#define spin_lock(lock)				sim_spin_lock(lock, false)
#define spin_lock_irq(lock)			sim_spin_lock(lock, true)
#define spin_lock_irqsave(lock, flags)		((flags) = 0, sim_spin_lock(lock, true))
#define spin_unlock_irq				spin_unlock
#define spin_unlock_irqrestore(lock, flags)	((void)(flags), spin_unlock(lock))
#define lockdep_assert_held(lock)		sim_assert((lock)->held)

typedef struct waiters wait_queue_head_t;

#define MAX_SCHEDULE_TIMEOUT		(1L << 40)
#define init_waitqueue_head(queue)	(*(queue) = (struct waiters){})
#define waitqueue_active(queue)		sim_atomic((queue)->interested)
#define wake_up_all(queue)		sim_atomic(waiters_wake(queue))
#define wake_up				wake_up_all

/* The test may be preempted, so a wake-up that comes during it counts. */
#define wait_event_timeout(queue, condition, timeout) ({ \
	const unsigned long _end = jiffies + (timeout); \
	unsigned long _seen; \
	bool _met; \
	thread_might_sleep(); \
	(queue).interested++; \
	while (_seen = (queue).wakeups, !(_met = (condition)) && time_before(jiffies, _end)) \
		if (_seen == (queue).wakeups) \
			sim_wait(&(queue), _end - jiffies); \
	(queue).interested--; \
	_met ? max(1L, (long)(_end - jiffies)) : 0; \
})
#define wait_event(queue, condition) \
	((void)wait_event_timeout(queue, condition, MAX_SCHEDULE_TIMEOUT))
#define wait_event_killable(queue, condition)	(wait_event(queue, condition), 0)

void sim_wait(struct waiters *waiters, long timeout);
void msleep(unsigned int ms);

#define cond_resched()		(thread_might_sleep(), sim_preempt())
#define num_online_cpus()	threads_cpus
#define fatal_signal_pending(task)	((void)(task), false)

struct mutex {
	bool held;
	struct waiters waiters;
};

#define DEFINE_MUTEX(name)		struct mutex name
#define mutex_init(lock)		(*(lock) = (struct mutex){})
#define mutex_lock_killable(lock)	(mutex_lock(lock), 0)

void mutex_lock(struct mutex *lock);
bool mutex_trylock(struct mutex *lock);
void mutex_unlock(struct mutex *lock);

/* As in the kernel, a writer that waits keeps new readers out. */
struct rw_semaphore {
	struct mutex writer;
	unsigned int readers;
	struct waiters drained;
};

#define init_rwsem(lock)	(*(lock) = (struct rw_semaphore){})
#define up_write(lock)		mutex_unlock(&(lock)->writer)

void down_read(struct rw_semaphore *lock);
void up_read(struct rw_semaphore *lock);
void down_write(struct rw_semaphore *lock);

struct completion {
	unsigned int done;
	struct waiters waiters;
};

#define init_completion(place)		(*(place) = (struct completion){})
#define reinit_completion(completion)	((completion)->done = 0)
#define completion_done(completion)	READ_ONCE((completion)->done)
#define wait_for_completion(completion) \
	((void)wait_for_completion_timeout(completion, MAX_SCHEDULE_TIMEOUT))
#define wait_for_completion_io		wait_for_completion

void complete(struct completion *completion);
void complete_all(struct completion *completion);
long wait_for_completion_timeout(struct completion *completion, long timeout);

#define WQ_UNBOUND	1U
#define WQ_FREEZABLE	0U
#define system_freezable_wq system_wq
#define WQ_MEM_RECLAIM	2U

struct work_struct {
	void (*func)(struct work_struct *work);
	struct workqueue_struct *queue;
	struct list_head link;
	bool queued;
};

struct delayed_work {
	struct work_struct work;
	struct timer timer;
};

#define INIT_WORK(work, function)	(*(work) = (struct work_struct){ .func = (function) })
#define INIT_DELAYED_WORK(delayed, function) \
	(*(delayed) = (struct delayed_work){ .work.func = (function) })
#define DECLARE_DELAYED_WORK(name, function)	struct delayed_work name = { .work.func = (function) }
#define schedule_delayed_work(delayed, delay)	queue_delayed_work(system_wq, delayed, delay)
#define to_delayed_work(pointer)	container_of(pointer, struct delayed_work, work)
#define alloc_workqueue(name, flags, most, ...)		sim_workqueue(name, flags, most)
#define alloc_ordered_workqueue(name, flags, ...)	sim_workqueue(name, flags, 1)

extern struct workqueue_struct *system_wq;

struct workqueue_struct *sim_workqueue(const char *name, unsigned int flags, unsigned int most);
void destroy_workqueue(struct workqueue_struct *queue);
void flush_workqueue(struct workqueue_struct *queue);
bool queue_work(struct workqueue_struct *queue, struct work_struct *work);
void flush_work(struct work_struct *work);
void cancel_work_sync(struct work_struct *work);
bool queue_delayed_work(struct workqueue_struct *queue, struct delayed_work *delayed, long delay);
void mod_delayed_work(struct workqueue_struct *queue, struct delayed_work *delayed, long delay);
bool cancel_delayed_work(struct delayed_work *delayed);
void cancel_delayed_work_sync(struct delayed_work *delayed);

/* When memory is short, a pool lends no more than its reserve. */
typedef struct {
	unsigned int reserve, lent;
	size_t bytes;
	struct waiters waiters;
} mempool_t;

int mempool_init_kmalloc_pool(mempool_t *pool, unsigned int reserve, size_t bytes);
void mempool_exit(mempool_t *pool);
void *mempool_alloc(mempool_t *pool, gfp_t gfp);
void mempool_free(void *memory, mempool_t *pool);

#endif
