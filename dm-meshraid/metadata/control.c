// SPDX-License-Identifier: GPL-2.0-only
/*
 * The worker moves the gate from mode to mode, with a commit for each move. It
 * also ticks, every few seconds.
 *
 *              first write                     idle for a tick
 *     CLEAN  --------------->  JOURNALING  ---------------------->  CLEAN
 *                              or DIRECT         (by LEAVING)
 *
 * DIRECT is "consistency bitmap" with all members in sync. A replay must never
 * undo a direct write, so the journal is emptied and checkpointed on the way
 * there. On the way out, direct writes are drained and flushed.
 */
#include <linux/random.h>
#include <linux/sched/mm.h>

#include "metadata/control.h"

#define TICK	(5 * HZ)

struct mr_control {
	struct mr_commit_parts parts;
	struct mr_gate *gate;
	struct mr_progress progress;

	struct workqueue_struct *queue;
	struct work_struct work;
	struct delayed_work tick;
	bool idle;
	bool closing;			/* see mr_control_close() */
	struct completion closed;
	unsigned int journal_ticks;
	unsigned long tick_epoch;	/* of the last tick's flush */
	struct mr_commit commit;
};

struct mr_progress *mr_control_progress(struct mr_control *control)
{
	return &control->progress;
}

static enum mr_mode mode_of(struct mr_control *control)
{
	return mr_gate_mode(control->gate);
}

/*
 * A bit that is set on disk costs a resync, a force or a catch-up after a crash.
 * The commit's flush has made some needless, so clear those.
 */
static void sweep(struct mr_control *control, enum mr_mode mode)
{
	const bool before_replay = mode == MR_STOPPED && control->commit.active;
	const struct mr_commit_parts *parts = &control->parts;

	if (mode != MR_DIRECT)
		mr_intent_drop(parts->intent);
	if (!mr_degraded(parts->members) && !before_replay)
		mr_changed_sweep(parts->changed, control->commit.epoch);
	if (mr_mapblock_dirty(parts->block))
		mr_mapblock_write(parts->block);
}

static void finish_commit(struct mr_control *control, enum mr_mode mode)
{
	const struct mr_commit *commit = &control->commit;

	/* A failure closed and drained the gate, so no direct write has begun since. */
	if (mode == MR_DIRECT && !mr_set_empty(&commit->faulty))
		mode = MR_JOURNALING;
	mr_gate_set_synced(control->gate, commit->synced);
	sweep(control, mode);
	mr_gate_end_commit(control->gate, mode, commit->faults);
}

/* Commit and go to @mode, or else fail the array. */
static bool commit(struct mr_control *control, bool active, enum mr_mode mode)
{
	struct mr_commit *commit = &control->commit;
	const struct mr_commit_parts *parts = &control->parts;
	enum mr_outcome outcome;

	mr_gate_begin_commit(control->gate);
	commit->active = active;
	do {
		commit->faults = mr_members_snapshot(parts->members, &commit->faulty,
						     &commit->recovering);
		if (commit->faults != mr_gate_recorded_faults(control->gate))
			mr_gate_drain(control->gate);
		outcome = mr_commit(parts, commit);
	} while (outcome == MR_INTERRUPTED);

	if (outcome == MR_FATAL) {
		mr_gate_set_mode(control->gate, MR_ARRAY_FAILED);
		mr_event_raise(parts->events);
		return false;
	}
	finish_commit(control, mode);
	return true;
}

static enum mr_mode choose_mode(struct mr_control *control, unsigned long wanted)
{
	if (wanted & BIT(MR_WANT_TICK)) {
		control->idle = !mr_gate_take_written(control->gate);
		control->journal_ticks -= !!control->journal_ticks;
	}
	if (wanted & BIT(MR_WANT_JOURNAL))
		control->journal_ticks = 2;
	if (wanted & (BIT(MR_WANT_ACTIVE) | BIT(MR_WANT_JOURNAL)))
		control->idle = false;
	else if (mode_of(control) == MR_CLEAN)
		control->idle = true;

	if (control->idle || READ_ONCE(control->closing))
		return MR_CLEAN;
	if (mr_super(control->parts.superblock)->policy == MR_POLICY_JOURNAL ||
	    control->journal_ticks || mr_degraded(control->parts.members))
		return MR_JOURNALING;
	return MR_DIRECT;
}

/* Returns the mode that can be had now on the way to @next. */
static enum mr_mode leave_mode(struct mr_control *control, enum mr_mode next)
{
	if (mode_of(control) == MR_CLEAN) {
		/* A replay takes only records with this nonce, so none from before can revive. */
		mr_super(control->parts.superblock)->nonce = get_random_u64();
		return next;
	}
	mr_gate_set_mode(control->gate, MR_LEAVING);
	mr_gate_drain(control->gate);
	return next == MR_JOURNALING || mr_journal_idle(control->parts.journal) ? next : MR_LEAVING;
}

static bool commit_due(struct mr_control *control, unsigned long wanted)
{
	const struct mr_commit_parts *parts = &control->parts;

	if (wanted & BIT(MR_WANT_COMMIT))
		return true;
	if (wanted & BIT(MR_WANT_RING) && mr_journal_filling(parts->journal))
		return true;
	if (mode_of(control) != MR_CLEAN)
		return wanted & BIT(MR_WANT_TICK);
	/* While the array is clean, the map is written only as part of a commit. */
	return wanted & BIT(MR_WANT_MAP) ||
	       (wanted & BIT(MR_WANT_TICK) && mr_commit_has_progress(parts, &control->progress));
}

static void take_turn(struct mr_control *control, unsigned long wanted)
{
	const struct mr_commit_parts *parts = &control->parts;
	enum mr_mode next = choose_mode(control, wanted);
	bool due = commit_due(control, wanted);

	if (next != mode_of(control)) {
		next = leave_mode(control, next);
		due |= next != MR_LEAVING;
	}
	if (wanted & BIT(MR_WANT_TICK) && mode_of(control) == MR_DIRECT) {
		/* A region that was busy until the last tick is likely to be so again. */
		mr_intent_sweep(parts->intent, control->tick_epoch);
	}

	if (due)
		commit(control, next != MR_CLEAN, next);
	else if (next != MR_CLEAN && mr_mapblock_dirty(parts->block))
		mr_mapblock_write(parts->block);

	if (wanted & BIT(MR_WANT_TICK))
		control->tick_epoch = control->commit.epoch;
}

static void stop(struct mr_control *control, unsigned long wanted)
{
	if (mode_of(control) != MR_CLEAN || wanted & BIT(MR_WANT_COMMIT) ||
	    mr_commit_worthwhile(&control->parts, &control->progress))
		commit(control, false, MR_STOPPED);
	else
		mr_gate_set_mode(control->gate, MR_STOPPED);
}

/* Writes that wait at the gate, and all later ones, end as they do when the array has failed. */
static void try_to_close(struct mr_control *control)
{
	if (mode_of(control) == MR_CLEAN) {
		stop(control, 0);
		mr_gate_set_mode(control->gate, MR_ARRAY_FAILED);
	}
	if (mode_of(control) == MR_ARRAY_FAILED || mode_of(control) == MR_STOPPED)
		complete_all(&control->closed);
}

static void work(struct work_struct *work)
{
	struct mr_control *control = container_of(work, struct mr_control, work);
	unsigned int flags = memalloc_noio_save();

	if (mode_of(control) != MR_STOPPED) {
		unsigned long wanted = mr_gate_take_wanted(control->gate);

		if (mode_of(control) != MR_ARRAY_FAILED && wanted & BIT(MR_WANT_STOP))
			stop(control, wanted);
		else if (mode_of(control) != MR_ARRAY_FAILED)
			take_turn(control, wanted);
	}
	if (READ_ONCE(control->closing))
		try_to_close(control);
	mr_gate_end_turn(control->gate);
	memalloc_noio_restore(flags);
}

static void wake(void *context)
{
	struct mr_control *control = context;

	queue_work(control->queue, &control->work);
}

static void tick(struct work_struct *work)
{
	struct mr_control *control = container_of(to_delayed_work(work), struct mr_control, tick);

	mr_gate_want(control->gate, MR_WANT_TICK);
	queue_delayed_work(control->queue, &control->tick, TICK);
}

void mr_control_reset(struct mr_control *control)
{
	const u64 synced = round_down(mr_super(control->parts.superblock)->synced,
				      min(MR_BAND_SECTORS, control->parts.spec->geo.chunk));

	flush_work(&control->work);
	mr_gate_reset(control->gate);
	control->journal_ticks = 0;
	control->closing = false;
	init_completion(&control->closed);
	mr_gate_set_synced(control->gate, synced);
	atomic64_set(&control->progress.synced, synced);
	atomic64_set(&control->progress.resynced, 0);
}

bool mr_control_commit(struct mr_control *control, bool active)
{
	return commit(control, active, MR_STOPPED);
}

void mr_control_run(struct mr_control *control)
{
	mr_gate_set_mode(control->gate, MR_CLEAN);
	queue_work(control->queue, &control->work);
	queue_delayed_work(control->queue, &control->tick, TICK);
}

void mr_control_stop(struct mr_control *control)
{
	cancel_delayed_work_sync(&control->tick);
	mr_gate_want(control->gate, MR_WANT_STOP);
	flush_work(&control->work);
}

bool mr_control_close(struct mr_control *control, unsigned long timeout)
{
	WRITE_ONCE(control->closing, true);
	wake(control);
	return wait_for_completion_timeout(&control->closed, timeout);
}

struct mr_control *mr_control_create(const struct mr_commit_parts *parts, struct mr_gate *gate)
{
	struct mr_control *control = mr_alloc(sizeof(*control));

	if (!control)
		return NULL;
	control->parts = *parts;
	control->gate = gate;
	INIT_WORK(&control->work, work);
	INIT_DELAYED_WORK(&control->tick, tick);
	control->commit.progress = &control->progress;
	control->commit.decoder = mr_decoder_create(&parts->spec->geo);
	control->queue = alloc_ordered_workqueue("meshraid-meta/%s", WQ_MEM_RECLAIM,
						 parts->spec->name);
	if (!control->commit.decoder || !control->queue) {
		mr_control_destroy(control);
		return NULL;
	}
	mr_gate_attach(gate, wake, control);
	return control;
}

void mr_control_destroy(struct mr_control *control)
{
	if (!control)
		return;
	if (control->queue)
		destroy_workqueue(control->queue);
	mr_free(control->commit.decoder);
	mr_free(control);
}
