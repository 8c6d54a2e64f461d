// SPDX-License-Identifier: GPL-2.0-only
/*
 * The worker moves the gate from mode to mode, with a commit for each move. It
 * also ticks, every few seconds.
 *
 *              first write                     idle for a tick
 *     CLEAN  --------------->  JOURNALING  ---------------------->  CLEAN
 *                              or DIRECT         (by LEAVING)
 *
 * DIRECT is "consistency bitmap" with all members in sync, and no heir. A replay must never
 * undo a direct write, so the journal is emptied and checkpointed on the way
 * there. On the way out, direct writes are drained and flushed.
 */
#include <linux/random.h>
#include <linux/sched/mm.h>

#include "member/heir.h"
#include "metadata/control.h"

#define TICK		(5 * HZ)
#define LAZY_TICKS	4
#define LAZY_BATCHES	32

struct meshr_control {
	struct meshr_commit_parts parts;
	struct meshr_gate *gate;
	struct meshr_progress progress;

	struct workqueue_struct *queue;
	struct work_struct work;
	struct delayed_work tick;
	bool idle;
	bool closing;			/* see meshr_control_close() */
	struct completion closed;
	unsigned int journal_ticks;
	unsigned int ticks;		/* since the last commit */
	unsigned long tick_epoch;	/* of the last tick's flush */
	struct meshr_commit commit;
};

struct meshr_progress *meshr_control_progress(struct meshr_control *control)
{
	return &control->progress;
}

static enum meshr_mode mode_of(struct meshr_control *control)
{
	return meshr_gate_mode(control->gate);
}

/*
 * A bit that is set on disk costs a resync, a force or a catch-up after a crash.
 * The commit's flush has made some needless, so clear those.
 */
static void sweep(struct meshr_control *control, enum meshr_mode mode)
{
	const bool before_replay = mode == MESHR_STOPPED && control->commit.active;
	const struct meshr_commit_parts *parts = &control->parts;

	if (mode != MESHR_DIRECT)
		meshr_intent_drop(parts->intent);
	if (!meshr_degraded(parts->members) && !before_replay)
		meshr_changed_sweep(parts->changed, control->commit.epoch);
	if (meshr_mapblock_dirty(parts->block))
		meshr_mapblock_write(parts->block);
}

static void finish_commit(struct meshr_control *control, enum meshr_mode mode)
{
	const struct meshr_commit *commit = &control->commit;

	/* A failure closed and drained the gate, so no direct write has begun since. */
	if (mode == MESHR_DIRECT && !meshr_set_empty(&commit->faulty))
		mode = MESHR_JOURNALING;
	meshr_gate_set_synced(control->gate, commit->synced);
	sweep(control, mode);
	meshr_gate_end_commit(control->gate, mode, commit->faults);
}

/* Commit and go to @mode, or else fail the array. */
static bool commit(struct meshr_control *control, bool active, enum meshr_mode mode)
{
	struct meshr_commit *commit = &control->commit;
	const struct meshr_commit_parts *parts = &control->parts;
	enum meshr_outcome outcome;

	meshr_gate_begin_commit(control->gate);
	control->ticks = 0;
	commit->active = active;
	do {
		commit->faults = meshr_members_snapshot(parts->members, &commit->faulty,
							&commit->recovering);
		if (commit->faults != meshr_gate_recorded_faults(control->gate))
			meshr_gate_drain(control->gate);
		outcome = meshr_commit(parts, commit);
	} while (outcome == MESHR_INTERRUPTED);

	if (outcome == MESHR_FATAL) {
		meshr_gate_set_mode(control->gate, MESHR_ARRAY_FAILED);
		meshr_event_raise(parts->events);
		return false;
	}
	finish_commit(control, mode);
	return true;
}

static bool publication_due(struct meshr_control *control, unsigned long wanted)
{
	return (wanted & (BIT(MESHR_WANT_USED) | BIT(MESHR_WANT_TICK)) ||
		READ_ONCE(control->closing)) &&
	       meshr_used_is_dirty(control->parts.used);
}

static enum meshr_mode choose_mode(struct meshr_control *control, unsigned long wanted)
{
	if (wanted & BIT(MESHR_WANT_TICK)) {
		control->idle = !meshr_gate_take_written(control->gate);
		control->journal_ticks -= !!control->journal_ticks;
	}
	if (wanted & BIT(MESHR_WANT_JOURNAL))
		control->journal_ticks = 2;
	if (wanted & (BIT(MESHR_WANT_ACTIVE) | BIT(MESHR_WANT_JOURNAL)) ||
	    publication_due(control, wanted))
		control->idle = false;
	else if (mode_of(control) == MESHR_CLEAN)
		control->idle = true;

	if (control->idle || READ_ONCE(control->closing))
		return MESHR_CLEAN;
	if (meshr_super(control->parts.superblock)->policy == MESHR_POLICY_JOURNAL ||
	    control->journal_ticks || meshr_degraded(control->parts.members) ||
	    meshr_any_heir(control->parts.members))
		return MESHR_JOURNALING;
	return MESHR_DIRECT;
}

/* Returns the mode that can be had now on the way to @next. */
static enum meshr_mode leave_mode(struct meshr_control *control, enum meshr_mode next)
{
	if (mode_of(control) == MESHR_CLEAN) {
		/* A replay takes only records with this nonce, so none from before can revive. */
		meshr_super(control->parts.superblock)->nonce = get_random_u64();
		return next;
	}
	meshr_gate_set_mode(control->gate, MESHR_LEAVING);
	meshr_gate_drain(control->gate);
	return next == MESHR_JOURNALING || meshr_journal_idle(control->parts.journal) ?
		       next :
		       MESHR_LEAVING;
}

static bool any_member_rotates(const struct meshr_members *members)
{
	const struct meshr_member *member;

	meshr_for_each_member(member, members)
		if (meshr_member_rotates(member))
			return true;
	return false;
}

/*
 * A commit takes a rotating disk's arm away from its work several times. So there it comes
 * with each tick only to clear intent bits, or to give up many batches, since a replay pays
 * a turn of the disk for each record. Progress and counters can wait.
 */
static bool tick_commits(struct meshr_control *control)
{
	const struct meshr_commit_parts *parts = &control->parts;
	const bool due = ++control->ticks >= LAZY_TICKS || !any_member_rotates(parts->members);

	switch (mode_of(control)) {
	case MESHR_CLEAN:
		return due && meshr_commit_has_progress(parts, &control->progress);
	case MESHR_JOURNALING:
		return due || meshr_journal_backlog(parts->journal) >= LAZY_BATCHES;
	default:
		return true;
	}
}

static bool commit_due(struct meshr_control *control, unsigned long wanted)
{
	if (wanted & BIT(MESHR_WANT_COMMIT))
		return true;
	if (wanted & BIT(MESHR_WANT_RING) && meshr_journal_filling(control->parts.journal))
		return true;
	/* While the array is clean, the map is written only as part of a commit. */
	if (wanted & BIT(MESHR_WANT_MAP) && mode_of(control) == MESHR_CLEAN)
		return true;
	return wanted & BIT(MESHR_WANT_TICK) && tick_commits(control);
}

static void take_turn(struct meshr_control *control, unsigned long wanted)
{
	const struct meshr_commit_parts *parts = &control->parts;
	enum meshr_mode next = choose_mode(control, wanted);
	bool due = commit_due(control, wanted);

	if (next != mode_of(control)) {
		next = leave_mode(control, next);
		due |= next != MESHR_LEAVING;
	}
	if (wanted & BIT(MESHR_WANT_TICK) && mode_of(control) == MESHR_DIRECT) {
		/* A region that was busy until the last tick is likely to be so again. */
		meshr_intent_sweep(parts->intent, control->tick_epoch);
	}
	/* After a crash the members' roots may differ. Only an active array's start levels them. */
	if (mode_of(control) != MESHR_CLEAN && publication_due(control, wanted))
		meshr_publish(parts->publisher, meshr_gate_recorded_faults(control->gate));

	if (due)
		commit(control, next != MESHR_CLEAN, next);
	else if (next != MESHR_CLEAN && meshr_mapblock_dirty(parts->block))
		meshr_mapblock_write(parts->block);

	if (wanted & BIT(MESHR_WANT_TICK))
		control->tick_epoch = control->commit.epoch;
}

static void stop(struct meshr_control *control, unsigned long wanted)
{
	struct meshr_notebook *notebook = control->parts.notebook;

	meshr_notebook_open(notebook);
	notebook->owner.running = false;
	meshr_notebook_close(notebook, meshr_super(control->parts.superblock)->owner.running);

	if (mode_of(control) != MESHR_CLEAN || wanted & BIT(MESHR_WANT_COMMIT) ||
	    meshr_commit_worthwhile(&control->parts, &control->progress))
		commit(control, false, MESHR_STOPPED);
	else
		meshr_gate_set_mode(control->gate, MESHR_STOPPED);
}

/* Writes that wait at the gate, and all later ones, end as they do when the array has failed. */
static void try_to_close(struct meshr_control *control)
{
	if (mode_of(control) == MESHR_CLEAN) {
		stop(control, 0);
		meshr_gate_set_mode(control->gate, MESHR_ARRAY_FAILED);
	}
	if (mode_of(control) == MESHR_ARRAY_FAILED || mode_of(control) == MESHR_STOPPED)
		complete_all(&control->closed);
}

static void work(struct work_struct *work)
{
	struct meshr_control *control = container_of(work, struct meshr_control, work);
	unsigned int flags = memalloc_noio_save();

	if (mode_of(control) != MESHR_STOPPED) {
		unsigned long wanted = meshr_gate_take_wanted(control->gate);

		if (mode_of(control) != MESHR_ARRAY_FAILED && wanted & BIT(MESHR_WANT_STOP))
			stop(control, wanted);
		else if (mode_of(control) != MESHR_ARRAY_FAILED)
			take_turn(control, wanted);
	}
	if (READ_ONCE(control->closing))
		try_to_close(control);
	meshr_gate_end_turn(control->gate);
	memalloc_noio_restore(flags);
}

static void wake(void *context)
{
	struct meshr_control *control = context;

	queue_work(control->queue, &control->work);
}

static void tick(struct work_struct *work)
{
	struct meshr_control *control = container_of(to_delayed_work(work), struct meshr_control,
						     tick);

	meshr_gate_want(control->gate, MESHR_WANT_TICK);
	queue_delayed_work(system_freezable_wq, &control->tick, TICK);
}

void meshr_control_reset(struct meshr_control *control)
{
	const u64 synced = round_down(meshr_super(control->parts.superblock)->synced,
				      meshr_band_width(control->parts.spec));

	flush_work(&control->work);
	meshr_gate_reset(control->gate);
	control->journal_ticks = 0;
	control->closing = false;
	init_completion(&control->closed);
	meshr_gate_set_synced(control->gate, synced);
	atomic64_set(&control->progress.synced, synced);
	atomic64_set(&control->progress.resynced, 0);
	atomic64_set(&control->progress.moved, meshr_super(control->parts.superblock)->reshape.moved);
	control->progress.settings = meshr_super(control->parts.superblock)->settings;
}

bool meshr_control_commit(struct meshr_control *control, bool active)
{
	return commit(control, active, MESHR_STOPPED);
}

void meshr_control_run(struct meshr_control *control)
{
	meshr_gate_set_mode(control->gate, MESHR_CLEAN);
	queue_work(control->queue, &control->work);
	queue_delayed_work(system_freezable_wq, &control->tick, TICK);
}

void meshr_control_stop(struct meshr_control *control)
{
	cancel_delayed_work_sync(&control->tick);
	meshr_gate_sync_used(control->gate);
	meshr_gate_want(control->gate, MESHR_WANT_STOP);
	flush_work(&control->work);
}

bool meshr_control_close(struct meshr_control *control, unsigned long timeout)
{
	WRITE_ONCE(control->closing, true);
	wake(control);
	return wait_for_completion_timeout(&control->closed, timeout);
}

struct meshr_control *meshr_control_create(const struct meshr_commit_parts *parts,
					   struct meshr_gate *gate)
{
	struct meshr_control *control = meshr_alloc(sizeof(*control));

	if (!control)
		return NULL;
	control->parts = *parts;
	control->gate = gate;
	INIT_WORK(&control->work, work);
	INIT_DELAYED_WORK(&control->tick, tick);
	control->commit.progress = &control->progress;
	control->commit.decoder = meshr_decoder_create(&parts->spec->geo);
	control->queue = alloc_ordered_workqueue("meshraid-meta/%s", WQ_MEM_RECLAIM,
						 parts->spec->name);
	if (!control->commit.decoder || !control->queue) {
		meshr_control_destroy(control);
		return NULL;
	}
	meshr_gate_attach(gate, wake, control);
	return control;
}

void meshr_control_destroy(struct meshr_control *control)
{
	if (!control)
		return;
	if (control->queue)
		destroy_workqueue(control->queue);
	meshr_free(control->commit.decoder);
	meshr_free(control);
}
