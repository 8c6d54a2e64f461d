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
	const struct meshr_spec *spec;
	struct slot slot[MESHR_STRIPE_LOCKS];
};

static struct slot *slot_of(struct meshr_stripes *stripes, u64 stripe)
{
	return &stripes->slot[meshr_grain_of_stripe(stripes->spec, stripe) % MESHR_STRIPE_LOCKS];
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

static void wait_in_line(struct meshr_stripes *stripes, struct meshr_ticket ticket)
{
	struct meshr_waiter waiter;

	meshr_waiter_init(&waiter);
	ticket.task = &waiter.task;
	if (!meshr_stripe_lock(stripes, &ticket))
		meshr_wait(&waiter);
}

void meshr_stripe_lock_wait(struct meshr_stripes *stripes, u64 stripe)
{
	wait_in_line(stripes, (struct meshr_ticket){ .stripe = stripe });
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

void meshr_stripes_outwait(struct meshr_stripes *stripes)
{
	const struct meshr_spec *spec = stripes->spec;

	for (u64 grain = 0; grain < MESHR_STRIPE_LOCKS &&
			    grain << spec->grain_shift < spec->data_sectors; grain++) {
		const u64 stripe = meshr_first_stripe(spec, grain);

		wait_in_line(stripes,
			     (struct meshr_ticket){ .stripe = stripe, .kind = MESHR_TICKET_LOOK });
		meshr_stripe_unlock(stripes, stripe);
	}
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

struct meshr_stripes *meshr_stripes_create(const struct meshr_spec *spec)
{
	struct meshr_stripes *stripes = meshr_alloc(sizeof(*stripes));

	if (!stripes)
		return NULL;
	stripes->spec = spec;
	for (unsigned int i = 0; i < MESHR_STRIPE_LOCKS; i++) {
		spin_lock_init(&stripes->slot[i].lock);
		INIT_LIST_HEAD(&stripes->slot[i].waiting);
	}
	return stripes;
}
