/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Stripe locks. Whoever writes a stripe, or decodes from it, holds its lock.
 * Process context; only mr_stripe_lock_wait() sleeps.
 */
#ifndef MR_STRIPE_H
#define MR_STRIPE_H

#include <linux/list.h>

#include "base/runner.h"
#include "core/host.h"

/* One holder may have up to this many consecutive stripes. Only background work does. */
#define MR_STRIPE_LOCKS	4096U

/* A place in the queue for a stripe's lock. */
struct mr_ticket {
	struct list_head link;
	u64 stripe;
	enum {
		MR_TICKET_ALONE,
		MR_TICKET_READ,
		MR_TICKET_WRITE,
		MR_TICKET_LOOK,		/* alone, and neither writes nor heals */
	} kind;
	struct mr_task *task;
};

/* Free with mr_free(). */
struct mr_stripes *mr_stripes_create(void);

/* Returns true with the lock; otherwise the ticket's task is queued with it. */
bool mr_stripe_lock(struct mr_stripes *stripes, struct mr_ticket *ticket);
void mr_stripe_lock_wait(struct mr_stripes *stripes, u64 stripe);
void mr_stripe_unlock(struct mr_stripes *stripes, u64 stripe);

/*
 * How often the lock has gone to a ticket that may write. A decode may go on without
 * the lock, if this is the same at its end as it was under the lock.
 */
unsigned long mr_stripe_writers(struct mr_stripes *stripes, u64 stripe);

/* The holder takes over the waiting tickets of its stripe and kind, adding them to @list. */
void mr_stripe_gather(struct mr_stripes *stripes, const struct mr_ticket *holder,
		      struct list_head *list);

/*
 * Keep the lock, and have the holder's task queued when anyone else wants it, or
 * on mr_stripe_rouse(). Returns false if someone already does.
 */
bool mr_stripe_linger(struct mr_stripes *stripes, struct mr_ticket *holder);
void mr_stripe_rouse(struct mr_stripes *stripes, struct mr_ticket *holder);

#endif
