// SPDX-License-Identifier: GPL-2.0-only
/*
 * A bio can be cut only in map, and where to cut it depends on where its data lies. So it
 * waits there. That is safe: the block layer has submitted what earlier calls have remapped
 * before it calls map again, and a sleep flushes the caller's plug.
 */
#include <linux/jiffies.h>

#include "engine/cordon.h"

#define PATIENCE	(2 * HZ)
#define HUNG		(10 * HZ)

void meshr_cordon_init(struct meshr_cordon *cordon)
{
	init_waitqueue_head(&cordon->changed);
	spin_lock_init(&cordon->lock);
	INIT_LIST_HEAD(&cordon->visits);
}

static bool meets(const struct meshr_cordon *cordon, enum meshr_cordon_owner owner,
		  const struct meshr_visit *visit)
{
	return visit->start < cordon->range[owner].end && cordon->range[owner].start < visit->end;
}

static bool is_barred(const struct meshr_cordon *cordon, const struct meshr_visit *visit)
{
	return meets(cordon, MESHR_FOR_RESHAPE, visit) || meets(cordon, MESHR_FOR_RESTART, visit);
}

static bool try_to_enter(struct meshr_cordon *cordon, struct meshr_visit *visit, bool *waits)
{
	bool barred;

	spin_lock_irq(&cordon->lock);
	barred = is_barred(cordon, visit);
	visit->since = jiffies;
	if (!barred)
		list_add_tail(&visit->link, &cordon->visits);
	WRITE_ONCE(cordon->waiting, cordon->waiting + barred - *waits);
	*waits = barred;
	spin_unlock_irq(&cordon->lock);
	return !barred;
}

void meshr_cordon_enter(struct meshr_cordon *cordon, struct meshr_visit *visit, u64 start, u64 end)
{
	bool waits = false;

	INIT_LIST_HEAD(&visit->link);
	if (likely(!READ_ONCE(cordon->watching)))
		return;
	visit->start = start;
	visit->end = end;
	wait_event(cordon->changed, try_to_enter(cordon, visit, &waits));
}

void meshr_cordon_leave(struct meshr_cordon *cordon, struct meshr_visit *visit)
{
	unsigned long flags;

	if (list_empty(&visit->link))
		return;
	spin_lock_irqsave(&cordon->lock, flags);
	list_del(&visit->link);
	if (is_barred(cordon, visit)) {
		WRITE_ONCE(cordon->left, cordon->left + 1);
		wake_up_all(&cordon->changed);
	}
	spin_unlock_irqrestore(&cordon->lock, flags);
}

static bool is_clear(struct meshr_cordon *cordon, enum meshr_cordon_owner owner)
{
	const struct meshr_visit *visit;
	bool clear = true;

	spin_lock_irq(&cordon->lock);
	list_for_each_entry(visit, &cordon->visits, link) {
		clear = !meets(cordon, owner, visit);
		if (!clear)
			break;
	}
	spin_unlock_irq(&cordon->lock);
	return clear;
}

static void set_range(struct meshr_cordon *cordon, enum meshr_cordon_owner owner, u64 start, u64 end)
{
	spin_lock_irq(&cordon->lock);
	cordon->range[owner].start = start;
	cordon->range[owner].end = end;
	spin_unlock_irq(&cordon->lock);
}

/* A bio that has hung for long is not worth barring the others for. The oldest come first. */
static bool has_hung_bio(struct meshr_cordon *cordon, u64 start, u64 end)
{
	const struct meshr_visit *visit;
	bool hung = false;

	spin_lock_irq(&cordon->lock);
	list_for_each_entry(visit, &cordon->visits, link) {
		if (hung || time_before(jiffies, visit->since + HUNG))
			break;
		hung = visit->start < end && start < visit->end;
	}
	spin_unlock_irq(&cordon->lock);
	return hung;
}

bool meshr_cordon_raise(struct meshr_cordon *cordon, enum meshr_cordon_owner owner, u64 start,
			u64 end)
{
	unsigned long left;

	if (has_hung_bio(cordon, start, end))
		return false;
	set_range(cordon, owner, start, end);
	do {
		left = READ_ONCE(cordon->left);
		if (wait_event_timeout(cordon->changed, is_clear(cordon, owner), PATIENCE))
			return true;
	} while (READ_ONCE(cordon->left) != left);
	return false;
}

void meshr_cordon_lower(struct meshr_cordon *cordon, enum meshr_cordon_owner owner)
{
	set_range(cordon, owner, 0, 0);
	wake_up_all(&cordon->changed);
}
