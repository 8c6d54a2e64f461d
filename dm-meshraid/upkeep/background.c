// SPDX-License-Identifier: GPL-2.0-only
/*
 * What is to be done follows from the array's state alone, so status names a job
 * from the moment that it is due until its end is durable. The most urgent goes
 * first: stale regions have little redundancy, a rebuild needs room for its marks, and
 * it comes before the initial sync so that the watermark never passes a member that it skips.
 * Heirs copy, and a reshape moves, only what those jobs have made right.
 */
#include <linux/sched/mm.h>

#include "base/log.h"
#include "member/heir.h"
#include "upkeep/background.h"
#include "upkeep/gauge.h"
#include "upkeep/resync.h"
#include "upkeep/review.h"

#define FIRST_RETRY	HZ		/* of a step that fails; it doubles each time */
#define STUCK_RETRY	(4 * HZ)
#define LAST_RETRY	(32 * HZ)
#define QUIET_TIME	(HZ / 10)	/* without other I/O, after which the minimum is exceeded */
#define PAUSE_WAIT	(2 * HZ)
#define SHIFT		(5 * HZ)	/* a suspend of the system waits for the work item to return */

enum job {
	NO_JOB,
	RESYNC_STALE,
	REVIEW_UNKNOWN,
	RECOVER,
	INITIAL_SYNC,
	REPLACE,
	SCRUB,
	REVIEW_DOUBT,
	RESHAPE,
};

struct meshr_background {
	struct meshr_background_parts parts;
	struct delayed_work work;
	bool foreground;		/* there was other I/O since the worker last looked */
	unsigned long foreground_seen;
	unsigned long shift_end;
	u64 step_start;			/* ktime */
	u64 moved;			/* sectors since then */
	unsigned long retry;		/* the last delay after a failed step, or 0 */
	struct meshr_gauge gauge;
	struct meshr_review_pass review[MESHR_REVIEWS];

	struct mutex lock;		/* guards changes to the rest; never held over I/O */
	bool running, frozen;
	bool stepping;
	wait_queue_head_t stepped;
};

static bool review_due(struct meshr_background *background, enum meshr_review kind)
{
	return background->parts.spec->writable &&
	       meshr_review_due(&background->review[kind], background->parts.marks);
}

static enum meshr_scrub_kind scrub_under_way(struct meshr_background *background)
{
	return meshr_patrol_tally(background->parts.patrol).kind;
}

static bool reshape_due(const struct meshr_spec *spec)
{
	return spec->writable && meshr_moved(&spec->geo) != MESHR_ALL_MOVED;
}

static enum job due(struct meshr_background *background)
{
	const struct meshr_background_parts *parts = &background->parts;
	struct meshr_set faulty, recovering;

	lockdep_assert_held(&background->lock);
	if (parts->spec->writable) {
		meshr_members_snapshot(parts->members, &faulty, &recovering);
		if (meshr_intent_any_stale(parts->intent))
			return RESYNC_STALE;
		if (review_due(background, MESHR_REVIEW_UNKNOWN))
			return REVIEW_UNKNOWN;
		if (!meshr_set_empty(&recovering))
			return RECOVER;
		if (!meshr_gate_synced(parts->gate, parts->spec->data_sectors - 1))
			return INITIAL_SYNC;
		if (meshr_any_heir(parts->members))
			return REPLACE;
	}
	if (scrub_under_way(background))
		return SCRUB;
	if (review_due(background, MESHR_REVIEW_DOUBT))
		return REVIEW_DOUBT;
	return reshape_due(parts->spec) ? RESHAPE : NO_JOB;
}

void meshr_background_yield(struct meshr_background *background)
{
	if (!READ_ONCE(background->foreground))
		WRITE_ONCE(background->foreground, true);
}

/* The rate that applies now, in KiB/s, or 0 for no limit. */
static u32 rate(struct meshr_background *background)
{
	const struct meshr_table *table = background->parts.table;
	const u32 most = READ_ONCE(table->max_rate);

	if (READ_ONCE(background->foreground)) {
		WRITE_ONCE(background->foreground, false);
		background->foreground_seen = jiffies;
	}
	if (!time_in_range(jiffies, background->foreground_seen,
			   background->foreground_seen + QUIET_TIME))
		return most;
	return min_not_zero(max(READ_ONCE(table->min_rate), 1U), most);
}

/* How long the worker must still rest for what it has moved. */
static unsigned long rest(struct meshr_background *background)
{
	const u32 limit = rate(background);
	u64 earned, spent;

	if (!limit)
		return 0;
	earned = div_u64(background->moved * (USEC_PER_SEC / 2), limit);
	spent = div_u64(ktime_get_ns() - background->step_start, NSEC_PER_USEC);
	return earned > spent ? usecs_to_jiffies(min_t(u64, earned - spent, USEC_PER_SEC / 10)) : 0;
}

/* The worker has moved @sectors of each member. Returns false if it should pause. */
static bool account(void *context, u32 sectors)
{
	struct meshr_background *background = context;
	const u64 now = ktime_get_ns();

	meshr_gauge_add(&background->gauge, sectors);
	/* Neither credit nor debt builds up, so a change of rate takes effect at once. */
	background->moved += sectors;
	if (rest(background))
		return false;
	background->moved = 0;
	background->step_start = now;
	return READ_ONCE(background->running) && !READ_ONCE(background->frozen) &&
	       time_before(jiffies, background->shift_end) &&
	       !meshr_gate_failed(background->parts.gate) &&
	       !review_due(background, MESHR_REVIEW_UNKNOWN);
}

/* The job's end is announced once it is durable. */
static bool finish(struct meshr_background *background)
{
	const bool durable = meshr_gate_sync(background->parts.gate);

	meshr_event_raise(background->parts.events);
	return durable;
}

static bool resync(struct meshr_background *background, enum meshr_suspicion suspicion,
		   atomic64_t *position, u64 start, u64 end)
{
	struct meshr_inspection *inspection = background->parts.inspection;
	bool done;

	done = !meshr_inspection_begin(inspection, MESHR_NOT_VACANT, start, end) ||
	       meshr_resync_window(inspection, suspicion, background->parts.gate,
				   background->parts.holds);
	if (done)
		atomic64_set_release(position, inspection->offset + inspection->sectors);
	meshr_inspection_end(inspection);
	account(background, inspection->sectors);
	return done;
}

static bool resync_stale(struct meshr_background *background)
{
	const struct meshr_background_parts *parts = &background->parts;
	atomic64_t *position = &parts->progress->resynced;
	u64 start = atomic64_read(position), end;

	if (meshr_intent_next_stale(parts->intent, &start, &end))
		return resync(background, MESHR_STALE_PARITY, position, start, end);
	atomic64_set_release(position, parts->spec->data_sectors);
	return finish(background);
}

static bool initial_sync(struct meshr_background *background)
{
	const struct meshr_background_parts *parts = &background->parts;
	atomic64_t *position = &parts->progress->synced;
	const u64 recheck = round_up(READ_ONCE(parts->super->recheck), parts->spec->geo.chunk);
	const u64 start = atomic64_read(position);

	if (start < recheck)
		return resync(background, MESHR_RECHECK, position, start, recheck);
	if (start < parts->spec->data_sectors)
		return resync(background, MESHR_TRUSTED, position, start,
			      parts->spec->data_sectors);
	return finish(background);
}

static bool recover(struct meshr_background *background)
{
	const struct meshr_background_parts *parts = &background->parts;

	if (meshr_rebuild_position(parts->rebuild) < parts->spec->data_sectors)
		return meshr_rebuild_step(parts->rebuild, account, background);
	return finish(background);
}

static bool replace(struct meshr_background *background)
{
	return meshr_replace_step(background->parts.replace, account, background);
}

/* A cargo is moved at full speed, so under a limit it is half a second's worth. */
static bool reshape(struct meshr_background *background)
{
	const struct meshr_background_parts *parts = &background->parts;
	const bool done = meshr_mover_step(parts->mover, rate(background) ?: U32_MAX, account,
					   background);

	if (!reshape_due(parts->spec)) {
		meshr_cordon_watch(parts->cordon, parts->members->heirs);
		meshr_event_raise(parts->events);
	}
	return done;
}

static bool review(struct meshr_background *background, struct meshr_review_pass *pass)
{
	const u32 sectors = meshr_review_step(pass, background->parts.inspection);

	if (sectors) {
		account(background, sectors);
		return true;
	}
	/* A start that has nothing to change writes nothing. */
	if (meshr_marks_dirty(background->parts.marks) && !meshr_gate_sync(background->parts.gate))
		return false;
	meshr_review_end(pass);
	meshr_event_raise(background->parts.events);
	return true;
}

static bool review_unknown(struct meshr_background *background)
{
	return review(background, &background->review[MESHR_REVIEW_UNKNOWN]);
}

static bool review_doubt(struct meshr_background *background)
{
	return review(background, &background->review[MESHR_REVIEW_DOUBT]);
}

static bool scrub(struct meshr_background *background)
{
	u32 sectors;
	const bool done = meshr_patrol_step(background->parts.patrol, &sectors);

	account(background, sectors);
	if (!scrub_under_way(background))
		meshr_event_raise(background->parts.events);
	return done;
}

static enum job begin_step(struct meshr_background *background)
{
	enum job job = NO_JOB;

	mutex_lock(&background->lock);
	if (background->running && !background->frozen &&
	    !meshr_gate_failed(background->parts.gate))
		job = due(background);
	WRITE_ONCE(background->stepping, job != NO_JOB);
	mutex_unlock(&background->lock);
	if (job)
		meshr_gauge_start(&background->gauge);
	else
		meshr_gauge_stop(&background->gauge);
	return job;
}

static void work(struct work_struct *work)
{
	static bool (*const step[])(struct meshr_background *background) = {
		[RESYNC_STALE] = resync_stale,
		[REVIEW_UNKNOWN] = review_unknown,
		[RECOVER] = recover,
		[INITIAL_SYNC] = initial_sync,
		[REPLACE] = replace,
		[SCRUB] = scrub,
		[REVIEW_DOUBT] = review_doubt,
		[RESHAPE] = reshape,
	};
	struct meshr_background *background =
		container_of(to_delayed_work(work), struct meshr_background, work);
	unsigned int flags = memalloc_noio_save();
	unsigned long delay = rest(background);
	bool tired = false;
	enum job job;

	background->shift_end = jiffies + SHIFT;
	while (!delay && !tired && (job = begin_step(background))) {
		background->moved = 0;
		background->step_start = ktime_get_ns();
		WRITE_ONCE(background->retry, step[job](background) ? 0 :
			   clamp_t(unsigned long, 2 * background->retry, FIRST_RETRY, LAST_RETRY));
		delay = background->retry ?: rest(background);
		WRITE_ONCE(background->stepping, false);
		wake_up_all(&background->stepped);
		tired = !time_before(jiffies, background->shift_end);
		cond_resched();
	}
	if (delay || tired)
		queue_delayed_work(background->parts.queue, &background->work, delay);
	memalloc_noio_restore(flags);
}

static void kick(struct meshr_background *background)
{
	lockdep_assert_held(&background->lock);
	if (background->running)
		mod_delayed_work(background->parts.queue, &background->work, 0);
}

void meshr_background_kick(struct meshr_background *background)
{
	mutex_lock(&background->lock);
	kick(background);
	mutex_unlock(&background->lock);
}

/* The marks call this under their lock, which the worker's may not be taken in. */
static void wake(void *context)
{
	struct meshr_background *background = context;

	queue_delayed_work(background->parts.queue, &background->work, 0);
}

static const char *scrub_obstacle(struct meshr_background *background, enum meshr_scrub_kind kind,
				  enum meshr_scrub_kind under_way)
{
	const struct meshr_background_parts *parts = &background->parts;
	struct meshr_set faulty, recovering;

	meshr_members_snapshot(parts->members, &faulty, &recovering);
	if (meshr_gate_failed(parts->gate))
		return "the array has failed";
	if (kind == under_way)
		return NULL;
	if (kind != MESHR_SCRUB_CHECK && !parts->spec->writable)
		return "the table is read-only";
	if (parts->spec->writable && !meshr_set_empty(&recovering) &&
	    !meshr_intent_any_stale(parts->intent))
		return "a rebuild is not finished; wait for it";
	if (meshr_intent_any_stale(parts->intent) ||
	    !meshr_gate_synced(parts->gate, parts->spec->data_sectors - 1))
		return "a resync is not finished; wait for it";
	if (meshr_any_heir(parts->members))
		return "a replacement is not finished; wait for it";
	if (reshape_due(parts->spec))
		return "a reshape is not finished; wait for it";
	if (parts->overlay->count)
		return "the journal is not replayed; start the array writable";
	if (kind == MESHR_SCRUB_REPAIR_PARITY && meshr_degraded(parts->members))
		return "the data of a missing member depends on the parity; rebuild first";
	if (under_way)
		return "another scrub is not finished; send idle to cancel it";
	return NULL;
}

const char *meshr_background_scrub(struct meshr_background *background, enum meshr_scrub_kind kind)
{
	enum meshr_scrub_kind under_way;
	const char *obstacle;

	mutex_lock(&background->lock);
	under_way = scrub_under_way(background);
	obstacle = scrub_obstacle(background, kind, under_way);
	if (!obstacle) {
		if (!under_way)
			meshr_patrol_begin(background->parts.patrol, kind);
		WRITE_ONCE(background->frozen, false);
		kick(background);
		meshr_event_raise(background->parts.events);
	}
	mutex_unlock(&background->lock);
	return obstacle;
}

static void await_pause(struct meshr_background *background)
{
	wait_event_timeout(background->stepped, !READ_ONCE(background->stepping), PAUSE_WAIT);
}

void meshr_background_freeze(struct meshr_background *background)
{
	mutex_lock(&background->lock);
	WRITE_ONCE(background->frozen, true);
	mutex_unlock(&background->lock);
	await_pause(background);
	meshr_event_raise(background->parts.events);
}

void meshr_background_idle(struct meshr_background *background)
{
	bool scrubbing;

	mutex_lock(&background->lock);
	scrubbing = due(background) == SCRUB;
	meshr_patrol_cancel(background->parts.patrol);
	WRITE_ONCE(background->frozen, false);
	kick(background);
	mutex_unlock(&background->lock);
	if (scrubbing)
		await_pause(background);
	meshr_event_raise(background->parts.events);
}

/* What @job has to touch from @offset on. */
static u64 work_from(const struct meshr_background_parts *parts, enum job job, u64 offset)
{
	u64 sectors = 0, end;

	if (job == RECOVER)
		return meshr_rebuild_work(parts->rebuild, parts->used, offset);
	if (job == RESHAPE)
		return meshr_mover_work(parts->mover, offset);
	if (job == INITIAL_SYNC || job == REPLACE || job == SCRUB)
		return meshr_used_sectors(parts->used, offset, parts->spec->data_sectors);
	for (; job == RESYNC_STALE && meshr_intent_next_stale(parts->intent, &offset, &end);
	     offset = end)
		sectors += meshr_used_sectors(parts->used, offset, end);
	return sectors;
}

void meshr_background_activity(struct meshr_background *background, struct meshr_activity *activity)
{
	const struct meshr_background_parts *parts = &background->parts;
	struct meshr_progress *progress = parts->progress;
	struct meshr_tally tally;
	enum job job;

	mutex_lock(&background->lock);
	job = due(background);
	tally = meshr_patrol_tally(parts->patrol);
	/* The worker does not take the lock to end a scrub. */
	if (job == SCRUB && !tally.kind)
		job = due(background);
	switch (job) {
	case RESYNC_STALE:
		*activity = (struct meshr_activity){ "resync", atomic64_read(&progress->resynced) };
		break;
	case RECOVER:
		*activity = (struct meshr_activity){ "recover", meshr_rebuild_position(parts->rebuild) };
		break;
	case INITIAL_SYNC:
		*activity = (struct meshr_activity){ "resync", atomic64_read(&progress->synced) };
		break;
	case REPLACE:
		*activity = (struct meshr_activity){ "replace", meshr_replace_position(parts->replace) };
		break;
	case RESHAPE:
		*activity = (struct meshr_activity){ "reshape", meshr_mover_position(parts->mover) };
		break;
	case REVIEW_UNKNOWN:
	case REVIEW_DOUBT:
		*activity = (struct meshr_activity){ "resync" };
		break;
	case SCRUB:
		activity->action = tally.kind == MESHR_SCRUB_CHECK ? "check" : "repair";
		activity->done = tally.position;
		break;
	case NO_JOB:
		*activity = (struct meshr_activity){ "idle", parts->spec->data_sectors };
		break;
	}
	if (background->frozen)
		activity->action = "frozen";
	activity->scrub = tally;
	mutex_unlock(&background->lock);

	activity->work_left = work_from(parts, job, activity->done);
	activity->work = max(work_from(parts, job, 0), activity->work_left);
	activity->speed = job ? meshr_gauge_speed(&background->gauge) : 0;
	activity->stuck = job && READ_ONCE(background->retry) >= STUCK_RETRY;
}

void meshr_background_start(struct meshr_background *background)
{
	for (unsigned int kind = 0; kind < MESHR_REVIEWS; kind++)
		background->review[kind] = (struct meshr_review_pass){ kind };
	meshr_marks_attach(background->parts.marks, wake, background);
	if (background->parts.spec->writable)
		meshr_mover_start(background->parts.mover);

	mutex_lock(&background->lock);
	background->moved = 0;
	background->retry = 0;
	WRITE_ONCE(background->running, true);
	kick(background);
	mutex_unlock(&background->lock);
}

void meshr_background_stop(struct meshr_background *background)
{
	mutex_lock(&background->lock);
	WRITE_ONCE(background->running, false);
	mutex_unlock(&background->lock);
	meshr_marks_attach(background->parts.marks, NULL, NULL);
	cancel_delayed_work_sync(&background->work);
	meshr_mover_stop(background->parts.mover);
	meshr_gauge_stop(&background->gauge);
}

struct meshr_background *meshr_background_create(const struct meshr_background_parts *parts)
{
	struct meshr_background *background = meshr_alloc(sizeof(*background));

	if (!background)
		return NULL;
	background->parts = *parts;
	background->foreground_seen = jiffies - 2 * QUIET_TIME;
	meshr_gauge_init(&background->gauge);
	mutex_init(&background->lock);
	init_waitqueue_head(&background->stepped);
	INIT_DELAYED_WORK(&background->work, work);
	return background;
}
