// SPDX-License-Identifier: GPL-2.0-only
/* A member that the array cannot do without is never ejected: it is waited for. */
#include "member/errand.h"
#include "member/io.h"
#include "member/watchdog.h"

#define PERIOD	(HZ / 4)

static void look(struct work_struct *work)
{
	struct mr_watchdog *watchdog =
		container_of(to_delayed_work(work), struct mr_watchdog, work);
	struct mr_set overdue = {}, unwanted = {};
	struct mr_member *member;

	mr_for_each_member(member, watchdog->members) {
		const unsigned long silence = mr_io_silence(member);

		if (silence >= mr_patience())
			mr_set_add(&overdue, member->index);
		if (silence >= MR_BRIEF_PATIENCE && atomic_read(&member->unwanted))
			mr_set_add(&unwanted, member->index);
	}
	if (!mr_set_empty(&unwanted))
		mr_health_eject(watchdog->health, &unwanted, "by request");
	if (!mr_set_empty(&overdue))
		mr_health_eject(watchdog->health, &overdue, "it does not answer");
	mr_watchdog_start(watchdog);
}

void mr_watchdog_init(struct mr_watchdog *watchdog, struct mr_members *members,
		      struct mr_health *health, struct workqueue_struct *queue)
{
	watchdog->members = members;
	watchdog->health = health;
	watchdog->queue = queue;
	INIT_DELAYED_WORK(&watchdog->work, look);
}

void mr_watchdog_start(struct mr_watchdog *watchdog)
{
	queue_delayed_work(watchdog->queue, &watchdog->work, PERIOD);
}

void mr_watchdog_stop(struct mr_watchdog *watchdog)
{
	cancel_delayed_work_sync(&watchdog->work);
}
