// SPDX-License-Identifier: GPL-2.0-only
/*
 * Only a start changes which disk is in a slot. So when an heir is due, the target does what
 * a suspend and a resume would: it holds all bios back, stops the array, and starts it again.
 * Unlike a resume, this takes back no disk that has failed.
 */
#include <linux/sched/mm.h>

#include "member/claim.h"
#include "member/heir.h"
#include "target/restart.h"
#include "target/start.h"
#include "target/status.h"
#include "target/succession.h"

#define FIRST_RETRY	HZ
#define LAST_RETRY	(32 * HZ)

/* A start may wait for a member, and until it ends the status is the one from before. */
static void begin_start(struct meshr_array *array)
{
	down_write(&array->lock);
	meshr_status_info(array, array->last_status, meshr_status_size(array));
	WRITE_ONCE(array->phase, MESHR_STARTING);
	up_write(&array->lock);
	meshr_watchdog_start(&array->watchdog);
}

static void end_start(struct meshr_array *array)
{
	meshr_watchdog_stop(&array->watchdog);
	meshr_claim_serve(array->claim,
			  array->serving ? meshr_super(array->superblock)->generation : 0);
	meshr_cordon_watch(&array->cordon,
			   meshr_any_heir(array->members) ||
			   (array->spec.writable && meshr_moved(&array->spec.geo) != MESHR_ALL_MOVED));
	down_write(&array->lock);
	WRITE_ONCE(array->phase, MESHR_RESUMED);
	up_write(&array->lock);
	meshr_event_raise(&array->events);
}

void meshr_resume(struct meshr_array *array)
{
	begin_start(array);
	meshr_start(array);
	end_start(array);
	meshr_restart_allow(array);
}

static void start_without_the_failed(struct meshr_array *array)
{
	struct meshr_set faulty, recovering;
	struct meshr_member *heir;

	meshr_members_snapshot(array->members, &faulty, &recovering);
	meshr_set_subtract(&faulty, &array->table.hold);
	meshr_set_or(&array->table.hold, &faulty);
	meshr_for_each_heir(heir, array->members)
		heir->held = READ_ONCE(heir->dropped);

	meshr_start(array);

	meshr_set_subtract(&array->table.hold, &faulty);
	meshr_for_each_heir(heir, array->members)
		heir->held = false;
}

/* To start an array that has failed would undo writes under its user, or break a reboot's seal. */
static bool has_failed(struct meshr_array *array)
{
	return !array->serving || meshr_gate_failed(array->gate) || READ_ONCE(array->members->sealed);
}

static void restart(struct meshr_array *array)
{
	begin_start(array);
	meshr_stop(array);
	if (!has_failed(array))
		start_without_the_failed(array);
	end_start(array);
}

/* With @now, the old disk must also have let go of the requests that were abandoned. */
static bool any_due(struct meshr_array *array, bool now)
{
	const struct meshr_member *heir;

	meshr_for_each_heir(heir, array->members)
		if (meshr_succession_due(array, heir) &&
		    !(now && atomic_read(&meshr_incumbent(heir)->abandoned)))
			return !has_failed(array);
	return false;
}

static void work(struct work_struct *work)
{
	struct meshr_array *array = container_of(to_delayed_work(work), struct meshr_array,
						 restart.work);
	const unsigned int flags = memalloc_noio_save();
	unsigned long *delay = &array->restart.delay;

	if (any_due(array, true)) {
		if (meshr_cordon_raise(&array->cordon, MESHR_FOR_RESTART, 0, U64_MAX))
			restart(array);
		meshr_cordon_lower(&array->cordon, MESHR_FOR_RESTART);
	}
	*delay = any_due(array, false) ? clamp_t(unsigned long, 2 * *delay, FIRST_RETRY, LAST_RETRY) : 0;
	if (*delay)
		meshr_array_check_heirs(array, *delay);
	memalloc_noio_restore(flags);
}

static void set_allowed(struct meshr_array *array, bool allowed)
{
	spin_lock_irq(&array->restart.lock);
	array->restart.allowed = allowed;
	spin_unlock_irq(&array->restart.lock);
}

void meshr_restart_forbid(struct meshr_array *array)
{
	set_allowed(array, false);
	cancel_delayed_work_sync(&array->restart.work);
}

void meshr_restart_allow(struct meshr_array *array)
{
	set_allowed(array, true);
	meshr_array_check_heirs(array, 0);
}

void meshr_restart_init(struct meshr_array *array)
{
	spin_lock_init(&array->restart.lock);
	INIT_DELAYED_WORK(&array->restart.work, work);
}
