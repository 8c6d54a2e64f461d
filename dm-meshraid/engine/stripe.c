// SPDX-License-Identifier: GPL-2.0-only
/* Stripes share a fixed table of locks, so locking allocates nothing. Each is fair. */
#include <linux/spinlock.h>

#include "engine/stripe.h"

struct slot {
	spinlock_t lock;	/* guards the rest */
	bool held;
	unsigned long writers;
	struct list_head waiting;
	struct meshr_ticket *lingering;
};

struct meshr_stripes {
	struct slot slot[MESHR_STRIPE_LOCKS];
};

static struct slot *slot_of(struct meshr_stripes *stripes, u64 stripe)
{
	return &stripes->slot[stripe % MESHR_STRIPE_LOCKS];
}

static void rouse(struct slot *slot)
{
	meshr_task_queue(slot->lingering->task);
	slot->lingering = NULL;
}

bool meshr_stripe_lock(struct meshr_stripes *stripes, struct meshr_ticket *ticket)
{
	struct slot *slot = slot_of(stripes, ticket->stripe);
	bool free;

	spin_lock(&slot->lock);
	free = !slot->held;
	slot->held = true;
	if (free)
		slot->writers += ticket->kind != MESHR_TICKET_LOOK;
	else
		list_add_tail(&ticket->link, &slot->waiting);
	if (slot->lingering)
		rouse(slot);
	spin_unlock(&slot->lock);
	return free;
}

void meshr_stripe_lock_wait(struct meshr_stripes *stripes, u64 stripe)
{
	struct meshr_waiter waiter;
	struct meshr_ticket ticket = { .stripe = stripe, .task = &waiter.task };

	meshr_waiter_init(&waiter);
	if (!meshr_stripe_lock(stripes, &ticket))
		meshr_wait(&waiter);
}

void meshr_stripe_unlock(struct meshr_stripes *stripes, u64 stripe)
{
	struct slot *slot = slot_of(stripes, stripe);
	struct meshr_ticket *next;

	spin_lock(&slot->lock);
	next = list_first_entry_or_null(&slot->waiting, struct meshr_ticket, link);
	slot->held = next;
	if (next) {
		list_del(&next->link);
		slot->writers += next->kind != MESHR_TICKET_LOOK;
	}
	spin_unlock(&slot->lock);
	if (next)
		meshr_task_queue(next->task);
}

unsigned long meshr_stripe_writers(struct meshr_stripes *stripes, u64 stripe)
{
	struct slot *slot = slot_of(stripes, stripe);
	unsigned long writers;

	spin_lock(&slot->lock);
	writers = slot->writers;
	spin_unlock(&slot->lock);
	return writers;
}

void meshr_stripe_gather(struct meshr_stripes *stripes, const struct meshr_ticket *holder,
			 struct list_head *list)
{
	struct slot *slot = slot_of(stripes, holder->stripe);
	struct meshr_ticket *ticket, *next;

	spin_lock(&slot->lock);
	list_for_each_entry_safe(ticket, next, &slot->waiting, link)
		if (ticket->stripe == holder->stripe && ticket->kind == holder->kind)
			list_move_tail(&ticket->link, list);
	spin_unlock(&slot->lock);
}

bool meshr_stripe_linger(struct meshr_stripes *stripes, struct meshr_ticket *holder)
{
	struct slot *slot = slot_of(stripes, holder->stripe);
	bool alone;

	spin_lock(&slot->lock);
	alone = list_empty(&slot->waiting);
	if (alone)
		slot->lingering = holder;
	spin_unlock(&slot->lock);
	return alone;
}

void meshr_stripe_rouse(struct meshr_stripes *stripes, struct meshr_ticket *holder)
{
	struct slot *slot = slot_of(stripes, holder->stripe);

	spin_lock(&slot->lock);
	if (slot->lingering == holder)
		rouse(slot);
	spin_unlock(&slot->lock);
}

struct meshr_stripes *meshr_stripes_create(void)
{
	struct meshr_stripes *stripes = meshr_alloc(sizeof(*stripes));

	for (unsigned int i = 0; stripes && i < MESHR_STRIPE_LOCKS; i++) {
		spin_lock_init(&stripes->slot[i].lock);
		INIT_LIST_HEAD(&stripes->slot[i].waiting);
	}
	return stripes;
}
