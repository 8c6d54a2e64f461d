// SPDX-License-Identifier: GPL-2.0-only
/* Stripes share a fixed table of locks, so locking allocates nothing. Each is fair. */
#include <linux/spinlock.h>

#include "engine/stripe.h"

struct slot {
	spinlock_t lock;	/* guards the rest */
	bool held;
	unsigned long writers;
	struct list_head waiting;
	struct mr_ticket *lingering;
};

struct mr_stripes {
	struct slot slot[MR_STRIPE_LOCKS];
};

static struct slot *slot_of(struct mr_stripes *stripes, u64 stripe)
{
	return &stripes->slot[stripe % MR_STRIPE_LOCKS];
}

static void rouse(struct slot *slot)
{
	mr_task_queue(slot->lingering->task);
	slot->lingering = NULL;
}

bool mr_stripe_lock(struct mr_stripes *stripes, struct mr_ticket *ticket)
{
	struct slot *slot = slot_of(stripes, ticket->stripe);
	bool free;

	spin_lock(&slot->lock);
	free = !slot->held;
	slot->held = true;
	if (free)
		slot->writers += ticket->kind != MR_TICKET_LOOK;
	else
		list_add_tail(&ticket->link, &slot->waiting);
	if (slot->lingering)
		rouse(slot);
	spin_unlock(&slot->lock);
	return free;
}

void mr_stripe_lock_wait(struct mr_stripes *stripes, u64 stripe)
{
	struct mr_waiter waiter;
	struct mr_ticket ticket = { .stripe = stripe, .task = &waiter.task };

	mr_waiter_init(&waiter);
	if (!mr_stripe_lock(stripes, &ticket))
		mr_wait(&waiter);
}

void mr_stripe_unlock(struct mr_stripes *stripes, u64 stripe)
{
	struct slot *slot = slot_of(stripes, stripe);
	struct mr_ticket *next;

	spin_lock(&slot->lock);
	next = list_first_entry_or_null(&slot->waiting, struct mr_ticket, link);
	slot->held = next;
	if (next) {
		list_del(&next->link);
		slot->writers += next->kind != MR_TICKET_LOOK;
	}
	spin_unlock(&slot->lock);
	if (next)
		mr_task_queue(next->task);
}

unsigned long mr_stripe_writers(struct mr_stripes *stripes, u64 stripe)
{
	struct slot *slot = slot_of(stripes, stripe);
	unsigned long writers;

	spin_lock(&slot->lock);
	writers = slot->writers;
	spin_unlock(&slot->lock);
	return writers;
}

void mr_stripe_gather(struct mr_stripes *stripes, const struct mr_ticket *holder,
		      struct list_head *list)
{
	struct slot *slot = slot_of(stripes, holder->stripe);
	struct mr_ticket *ticket, *next;

	spin_lock(&slot->lock);
	list_for_each_entry_safe(ticket, next, &slot->waiting, link)
		if (ticket->stripe == holder->stripe && ticket->kind == holder->kind)
			list_move_tail(&ticket->link, list);
	spin_unlock(&slot->lock);
}

bool mr_stripe_linger(struct mr_stripes *stripes, struct mr_ticket *holder)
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

void mr_stripe_rouse(struct mr_stripes *stripes, struct mr_ticket *holder)
{
	struct slot *slot = slot_of(stripes, holder->stripe);

	spin_lock(&slot->lock);
	if (slot->lingering == holder)
		rouse(slot);
	spin_unlock(&slot->lock);
}

struct mr_stripes *mr_stripes_create(void)
{
	struct mr_stripes *stripes = mr_alloc(sizeof(*stripes));

	for (unsigned int i = 0; stripes && i < MR_STRIPE_LOCKS; i++) {
		spin_lock_init(&stripes->slot[i].lock);
		INIT_LIST_HEAD(&stripes->slot[i].waiting);
	}
	return stripes;
}
