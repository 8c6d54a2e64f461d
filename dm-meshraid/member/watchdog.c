// SPDX-License-Identifier: GPL-2.0-only
/* A member that the array cannot do without is never ejected: it is waited for. */
#include "member/errand.h"
#include "member/io.h"
#include "member/watchdog.h"

#define PERIOD	(HZ / 4)

static void look(struct work_struct *work)
{
	struct meshr_watchdog *watchdog =
		container_of(to_delayed_work(work), struct meshr_watchdog, work);
	struct meshr_set overdue = {}, unwanted = {};
	struct meshr_member *member;

	meshr_for_each_member(member, watchdog->members) {
		const unsigned long silence = meshr_io_silence(member);

		if (silence >= meshr_patience())
			meshr_set_add(&overdue, member->index);
		if (silence >= MESHR_BRIEF_PATIENCE && atomic_read(&member->unwanted))
			meshr_set_add(&unwanted, member->index);
	}
	meshr_for_each_heir(member, watchdog->members)
		if (meshr_io_silence(member) >= meshr_patience())
			meshr_member_fail(member, "it does not answer");
	if (!meshr_set_empty(&unwanted))
		meshr_health_eject(watchdog->health, &unwanted, "by request");
	if (!meshr_set_empty(&overdue))
		meshr_health_eject(watchdog->health, &overdue, "it does not answer");
	meshr_watchdog_start(watchdog);
}

void meshr_watchdog_init(struct meshr_watchdog *watchdog, struct meshr_members *members,
			 struct meshr_health *health, struct workqueue_struct *queue)
{
	watchdog->members = members;
	watchdog->health = health;
	watchdog->queue = queue;
	INIT_DELAYED_WORK(&watchdog->work, look);
}

void meshr_watchdog_start(struct meshr_watchdog *watchdog)
{
	queue_delayed_work(watchdog->queue, &watchdog->work, PERIOD);
}

void meshr_watchdog_stop(struct meshr_watchdog *watchdog)
{
	cancel_delayed_work_sync(&watchdog->work);
}
