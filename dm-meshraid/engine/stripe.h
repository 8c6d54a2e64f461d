/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Stripe locks. Whoever writes a stripe, or decodes from it, holds its lock. The stripes
 * of a grain share one, since the first write to any of them writes all.
 * Process context; only meshr_stripe_lock_wait() and meshr_stripes_outwait() sleep.
 */
#ifndef MESHR_STRIPE_H
#define MESHR_STRIPE_H

#include <linux/list.h>

#include "base/runner.h"
#include "base/spec.h"

/* One holder may have up to this many consecutive grains. Only background work does. */
#define MESHR_STRIPE_LOCKS	4096U

/* A place in the queue for a stripe's lock. */
struct meshr_ticket {
	struct list_head link;
	u64 stripe;
	enum {
		MESHR_TICKET_ALONE,
		MESHR_TICKET_READ,
		MESHR_TICKET_WRITE,
		MESHR_TICKET_LOOK,	/* alone, and neither writes nor heals */
	} kind;
	struct meshr_task *task;
};

/* Free with meshr_free(). */
struct meshr_stripes *meshr_stripes_create(const struct meshr_spec *spec);

/* Returns true with the lock; otherwise the ticket's task is queued with it. */
bool meshr_stripe_lock(struct meshr_stripes *stripes, struct meshr_ticket *ticket);
void meshr_stripe_lock_wait(struct meshr_stripes *stripes, u64 stripe);
void meshr_stripe_unlock(struct meshr_stripes *stripes, u64 stripe);

/* Wait until all who hold a lock now have let go of it. */
void meshr_stripes_outwait(struct meshr_stripes *stripes);

/*
 * How often the lock has gone to a ticket that may write. A decode may go on without
 * the lock, if this is the same at its end as it was under the lock.
 */
unsigned long meshr_stripe_writers(struct meshr_stripes *stripes, u64 stripe);

/* The holder takes over the waiting tickets of its stripe and kind, adding them to @list. */
void meshr_stripe_gather(struct meshr_stripes *stripes, const struct meshr_ticket *holder,
			 struct list_head *list);

/*
 * Keep the lock, and have the holder's task queued when anyone else wants it, or
 * on meshr_stripe_rouse(). Returns false if someone already does.
 */
bool meshr_stripe_linger(struct meshr_stripes *stripes, struct meshr_ticket *holder);
void meshr_stripe_rouse(struct meshr_stripes *stripes, struct meshr_ticket *holder);

#endif
