// SPDX-License-Identifier: GPL-2.0-only
/*
 * Only a start changes which disk is in a slot. So when an heir is due, the target does what
 * a suspend and a resume would: it holds all bios back, stops the array, and starts it again.
 * Unlike a resume, this takes back no disk that has failed.
 */
#include <linux/delay.h>
#include <linux/sched/mm.h>

#include "member/claim.h"
#include "member/heir.h"
#include "target/restart.h"
#include "target/start.h"
#include "target/status.h"
#include "target/succession.h"

#define FIRST_RETRY	HZ
#define LAST_RETRY	(32 * HZ)
#define MOST_TRIES	4
#define PAUSE_MS	250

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
	WRITE_ONCE(array->members->sealed, false);
	begin_start(array);
	meshr_start(array, NULL);
	end_start(array);
	meshr_restart_allow(array);
}

/* Nobody has asked for this start, so a passing error must not be the volume's end. */
static bool try_again(struct meshr_array *array, int error, unsigned int tries)
{
	if (!READ_ONCE(array->restart.allowed) || (error != -ENOMEM && tries >= MOST_TRIES))
		return false;
	msleep(PAUSE_MS);
	return true;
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

	meshr_start(array, try_again);

	meshr_set_subtract(&array->table.hold, &faulty);
	meshr_for_each_heir(heir, array->members)
		heir->held = false;
}

/* To start an array that has failed would undo writes under its user. */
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

/* With @now, an old disk that has failed must also have let go of all its requests. */
static bool any_due(struct meshr_array *array, bool now)
{
	const struct meshr_member *heir;

	meshr_for_each_heir(heir, array->members) {
		const struct meshr_member *old = meshr_incumbent(heir);

		if (meshr_succession_due(array, heir) &&
		    !(now && READ_ONCE(old->faulty) && atomic_read(&old->load)))
			return !has_failed(array);
	}
	return false;
}

/* Returns whether it is running now. */
static bool set_running(struct meshr_array *array, bool running)
{
	spin_lock_irq(&array->restart.lock);
	running &= array->restart.allowed;
	WRITE_ONCE(array->restart.running, running);
	spin_unlock_irq(&array->restart.lock);
	return running;
}

static void try_to_restart(struct meshr_array *array)
{
	if (!meshr_claim_begin_restart(array->claim))
		return;
	if (meshr_cordon_raise(&array->cordon, MESHR_FOR_RESTART, 0, U64_MAX) && set_running(array, true))
		restart(array);
	set_running(array, false);
	meshr_cordon_lower(&array->cordon, MESHR_FOR_RESTART);
	meshr_claim_end_restart(array->claim);
}

static void work(struct work_struct *work)
{
	struct meshr_array *array = container_of(to_delayed_work(work), struct meshr_array,
						 restart.work);
	const unsigned int flags = memalloc_noio_save();
	unsigned long *delay = &array->restart.delay;

	if (any_due(array, true))
		try_to_restart(array);
	*delay = any_due(array, false) ? clamp_t(unsigned long, 2 * *delay, FIRST_RETRY, LAST_RETRY) : 0;
	if (*delay)
		meshr_array_check_heirs(array, *delay);
	memalloc_noio_restore(flags);
}

static void set_allowed(struct meshr_array *array, bool allowed)
{
	spin_lock_irq(&array->restart.lock);
	WRITE_ONCE(array->restart.allowed, allowed);
	spin_unlock_irq(&array->restart.lock);
}

bool meshr_restart_call_off(struct meshr_array *array, unsigned long timeout)
{
	const unsigned long deadline = jiffies + timeout;

	set_allowed(array, false);
	while (READ_ONCE(array->restart.running) && time_before(jiffies, deadline))
		msleep(20);
	return !READ_ONCE(array->restart.running);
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
