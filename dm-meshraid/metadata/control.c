// SPDX-License-Identifier: GPL-2.0-only
/*
 * Nothing is logged or issued in place unless the superblocks say that the array
 * is active and list every faulty member, and a crash cannot lose the write's bits.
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

#include "member/io.h"
#include "metadata/bitmap.h"
#include "metadata/control.h"
#include "metadata/superblock.h"

#define TICK	(5 * HZ)

enum mode {
	STOPPED,	/* also a read-only table: the worker does nothing */
	CLEAN,
	JOURNALING,
	DIRECT,
	LEAVING,	/* only what is already logged may go on */
	FAILED,
};

struct mr_control {
	struct mr_array *array;
	struct mr_progress progress;
	atomic64_t synced;		/* the durable watermark */

	enum mode mode;
	unsigned int recorded;		/* the count of faults that the superblocks cover */
	bool written;			/* since the last tick */
	atomic_t inside ____cacheline_aligned_in_smp;

	unsigned long wanted ____cacheline_aligned_in_smp;
	spinlock_t lock;		/* guards @parked and @turn */
	struct llist_head parked;
	unsigned long turn;
	unsigned long begun, done;	/* commits */
	wait_queue_head_t wait;		/* for the gate to empty, or a commit to be done */

	/* The worker's own. */
	struct workqueue_struct *queue;
	struct work_struct work;
	struct delayed_work tick;
	bool idle;
	unsigned int journal_ticks;
	unsigned long tick_epoch;	/* of the last tick's flush */
	struct mr_commit commit;
};

static enum mode mode_of(struct mr_control *control)
{
	return smp_load_acquire(&control->mode);	/* pairs with set_mode() */
}

static void set_mode(struct mr_control *control, enum mode mode)
{
	smp_store_release(&control->mode, mode);	/* after the commit that allows it */
	smp_mb();					/* and before the gate is drained */
}

static bool unrecorded(struct mr_control *control)
{
	/* Pairs with finish_commit(): the mode that is read next goes with this count. */
	return smp_load_acquire(&control->recorded) != READ_ONCE(control->array->members->faults);
}

void mr_control_want(struct mr_control *control, enum mr_want want)
{
	if (!test_and_set_bit(want, &control->wanted))
		queue_work(control->queue, &control->work);
}

void mr_control_journal_idle(struct mr_control *control)
{
	if (mode_of(control) == LEAVING)
		queue_work(control->queue, &control->work);
}

unsigned long mr_control_turn(struct mr_control *control)
{
	return smp_load_acquire(&control->turn);	/* pairs with end_turn() */
}

void mr_control_park(struct mr_control *control, unsigned long turn, struct mr_task *task)
{
	spin_lock(&control->lock);
	if (turn == control->turn)
		llist_add(&task->node, &control->parked);
	else
		mr_task_queue(task);
	spin_unlock(&control->lock);
}

static void end_turn(struct mr_control *control)
{
	struct mr_task *task, *next;
	struct llist_node *parked;

	spin_lock(&control->lock);
	smp_store_release(&control->turn, control->turn + 1);	/* after all that it did */
	parked = llist_del_all(&control->parked);
	spin_unlock(&control->lock);

	llist_for_each_entry_safe(task, next, llist_reverse_order(parked), node)
		mr_task_queue(task);
	wake_up_all(&control->wait);
}

static enum mr_go wait_for(struct mr_control *control, enum mr_want want)
{
	mr_control_want(control, want);
	return MR_WAIT;
}

/*
 * A plain write touches a fatal set of members, so one of its records outlives any
 * crash that the array does, and the replay sets its changed bits. The commit that
 * gives up those records writes the map first.
 */
static bool replay_would_mark(const struct mr_pass *pass, enum mode mode)
{
	return pass->kind == MR_PLAIN && (pass->logged || mode == JOURNALING);
}

static enum mr_go judge(struct mr_control *control, const struct mr_pass *pass)
{
	struct mr_array *array = control->array;
	const bool closed = unrecorded(control);
	const enum mode mode = mode_of(control);

	if (mode == FAILED || mode == STOPPED)
		return MR_REFUSE;
	if (mode == CLEAN)
		return wait_for(control, MR_WANT_ACTIVE);
	if (closed || (mode == LEAVING && !pass->logged))
		return MR_WAIT;
	if (mode == DIRECT && pass->kind == MR_DELICATE)
		return wait_for(control, MR_WANT_JOURNAL);

	if ((mr_degraded(array->members) || pass->kind == MR_DELICATE) &&
	    !mr_bitmap_set(array->bitmap, MR_CHANGED, pass->offset, pass->sectors) &&
	    !replay_would_mark(pass, mode))
		return wait_for(control, MR_WANT_MAP);
	if (pass->logged || pass->kind == MR_RAW)
		return MR_GO;
	if (mode == JOURNALING)
		return MR_LOG;
	if (!mr_bitmap_set(array->bitmap, MR_INTENT, pass->offset, pass->sectors))
		return wait_for(control, MR_WANT_MAP);
	return MR_GO;
}

enum mr_go mr_control_admit(struct mr_control *control, const struct mr_pass *pass,
			    struct mr_task *task)
{
	const unsigned long turn = mr_control_turn(control);
	enum mr_go go;

	if (!READ_ONCE(control->written))
		WRITE_ONCE(control->written, true);

	/* Fully ordered: either this sees the gate closed, or drain() sees it inside. */
	atomic_inc_return(&control->inside);
	go = judge(control, pass);
	if (go == MR_GO || go == MR_LOG)
		return go;

	mr_control_leave(control);
	if (go == MR_WAIT)
		mr_control_park(control, turn, task);
	return go;
}

void mr_control_leave(struct mr_control *control)
{
	/* The decrement is a full barrier before the test for waiters. */
	if (atomic_dec_and_test(&control->inside) && waitqueue_active(&control->wait))
		wake_up_all(&control->wait);
}

static void drain(struct mr_control *control)
{
	smp_mb();	/* against mr_control_admit() */
	wait_event(control->wait, !atomic_read_acquire(&control->inside));
}

enum mr_go mr_control_recorded(struct mr_control *control)
{
	const bool closed = unrecorded(control);
	const enum mode mode = mode_of(control);

	if (mode == FAILED)
		return MR_REFUSE;
	return closed && mode != CLEAN && mode != STOPPED ? MR_WAIT : MR_GO;
}

enum mr_go mr_control_settle(struct mr_control *control, unsigned long version,
			     struct mr_task *task)
{
	const unsigned long turn = mr_control_turn(control);
	const bool durable = mr_bitmap_durable(control->array->bitmap, version);
	enum mr_go go = mr_control_recorded(control);

	if (go == MR_GO && !durable)
		go = wait_for(control, MR_WANT_MAP);
	if (go == MR_WAIT)
		mr_control_park(control, turn, task);
	return go;
}

unsigned long mr_control_request(struct mr_control *control)
{
	unsigned long request;

	smp_mb();	/* what is to be committed comes first; pairs with commit() */
	request = READ_ONCE(control->begun) + 1;
	mr_control_want(control, MR_WANT_COMMIT);
	return request;
}

static enum mr_go served(struct mr_control *control, unsigned long request)
{
	const enum mode mode = mode_of(control);

	if (!time_before(READ_ONCE(control->done), request))
		return MR_GO;
	return mode == FAILED || mode == STOPPED ? MR_REFUSE : MR_WAIT;
}

enum mr_go mr_control_await(struct mr_control *control, unsigned long request,
			    struct mr_task *task)
{
	const unsigned long turn = mr_control_turn(control);
	const enum mr_go go = served(control, request);

	if (go == MR_WAIT)
		mr_control_park(control, turn, task);
	return go;
}

bool mr_control_sync(struct mr_control *control)
{
	const unsigned long request = mr_control_request(control);

	wait_event(control->wait, served(control, request) != MR_WAIT);
	return served(control, request) == MR_GO;
}

void mr_control_await_timeout(struct mr_control *control, unsigned long request, long timeout)
{
	wait_event_timeout(control->wait, served(control, request) != MR_WAIT, timeout);
}

bool mr_control_failed(struct mr_control *control)
{
	return mode_of(control) == FAILED;
}

struct mr_progress *mr_control_progress(struct mr_control *control)
{
	return &control->progress;
}

bool mr_control_synced(struct mr_control *control, u64 offset)
{
	return offset < atomic64_read(&control->synced);
}

/* Once the map is written, these bits no longer cost a resync, a force or a catch-up. */
static void sweep(struct mr_control *control, enum mode mode)
{
	const bool before_replay = mode == STOPPED && control->commit.active;
	struct mr_array *array = control->array;

	if (mode != DIRECT)
		mr_bitmap_drop_intent(array->bitmap);
	if (!mr_degraded(array->members) && !before_replay)
		mr_bitmap_sweep(array->bitmap, MR_CHANGED, control->commit.epoch);
	if (mr_bitmap_dirty(array->bitmap))
		mr_bitmap_write(array->bitmap);
}

static void finish_commit(struct mr_control *control, enum mode mode)
{
	const struct mr_commit *commit = &control->commit;

	/* A failure closed and drained the gate, so no direct write has begun since. */
	if (mode == DIRECT && !mr_set_empty(&commit->faulty))
		mode = JOURNALING;
	atomic64_set(&control->synced, commit->synced);
	sweep(control, mode);
	set_mode(control, mode);
	smp_store_release(&control->recorded, commit->faults);	/* opens the gate */
	WRITE_ONCE(control->done, control->begun);
}

/* Commit and go to @mode, or else fail the array. */
static bool commit(struct mr_control *control, bool active, enum mode mode)
{
	struct mr_commit *commit = &control->commit;
	struct mr_array *array = control->array;
	enum mr_outcome outcome;

	smp_store_mb(control->begun, control->begun + 1);	/* see mr_control_request() */
	commit->active = active;
	do {
		commit->faults = mr_members_snapshot(array->members, &commit->faulty,
						     &commit->recovering);
		if (commit->faults != control->recorded)
			drain(control);
		outcome = mr_commit(array, commit);
	} while (outcome == MR_INTERRUPTED);

	if (outcome == MR_FATAL) {
		set_mode(control, FAILED);
		mr_array_event(array);
		return false;
	}
	finish_commit(control, mode);
	return true;
}

static enum mode choose_mode(struct mr_control *control, unsigned long wanted)
{
	if (wanted & BIT(MR_WANT_TICK)) {
		control->idle = !READ_ONCE(control->written);
		WRITE_ONCE(control->written, false);
		control->journal_ticks -= !!control->journal_ticks;
	}
	if (wanted & BIT(MR_WANT_JOURNAL))
		control->journal_ticks = 2;
	if (wanted & (BIT(MR_WANT_ACTIVE) | BIT(MR_WANT_JOURNAL)))
		control->idle = false;
	else if (control->mode == CLEAN)
		control->idle = true;

	if (control->idle)
		return CLEAN;
	if (mr_super(control->array)->policy == MR_POLICY_JOURNAL || control->journal_ticks ||
	    mr_degraded(control->array->members))
		return JOURNALING;
	return DIRECT;
}

/* Returns the mode that can be had now on the way to @next. */
static enum mode leave_mode(struct mr_control *control, enum mode next)
{
	if (control->mode == CLEAN) {
		/* No record of an earlier run, replayed or dropped, can count in this one. */
		mr_super(control->array)->nonce = get_random_u64();
		return next;
	}
	set_mode(control, LEAVING);
	drain(control);
	return next == JOURNALING || mr_journal_idle(control->array->journal) ? next : LEAVING;
}

static bool commit_due(struct mr_control *control, unsigned long wanted)
{
	struct mr_array *array = control->array;

	if (wanted & BIT(MR_WANT_COMMIT))
		return true;
	if (wanted & BIT(MR_WANT_RING) && mr_journal_filling(array->journal))
		return true;
	if (control->mode != CLEAN)
		return wanted & BIT(MR_WANT_TICK);
	/* While the array is clean, the map is written only as part of a commit. */
	return wanted & BIT(MR_WANT_MAP) ||
	       (wanted & BIT(MR_WANT_TICK) && mr_commit_has_progress(array, &control->progress));
}

static void take_turn(struct mr_control *control, unsigned long wanted)
{
	struct mr_array *array = control->array;
	enum mode next = choose_mode(control, wanted);
	bool due = commit_due(control, wanted);

	if (next != control->mode) {
		next = leave_mode(control, next);
		due |= next != LEAVING;
	}
	if (wanted & BIT(MR_WANT_TICK) && control->mode == DIRECT) {
		/* A region that was busy until the last tick is likely to be so again. */
		mr_bitmap_sweep(array->bitmap, MR_INTENT, control->tick_epoch);
	}

	if (due)
		commit(control, next != CLEAN, next);
	else if (next != CLEAN && mr_bitmap_dirty(array->bitmap))
		mr_bitmap_write(array->bitmap);

	if (wanted & BIT(MR_WANT_TICK))
		control->tick_epoch = control->commit.epoch;
}

static void stop(struct mr_control *control, unsigned long wanted)
{
	if (control->mode != CLEAN || wanted & BIT(MR_WANT_COMMIT) ||
	    mr_commit_worthwhile(control->array, &control->progress))
		commit(control, false, STOPPED);
	else
		set_mode(control, STOPPED);
}

static void work(struct work_struct *work)
{
	struct mr_control *control = container_of(work, struct mr_control, work);
	unsigned int flags = memalloc_noio_save();

	if (control->mode != STOPPED) {
		unsigned long wanted = xchg(&control->wanted, 0);

		if (control->mode != FAILED && wanted & BIT(MR_WANT_STOP))
			stop(control, wanted);
		else if (control->mode != FAILED)
			take_turn(control, wanted);
	}
	end_turn(control);
	memalloc_noio_restore(flags);
}

static void tick(struct work_struct *work)
{
	struct mr_control *control = container_of(to_delayed_work(work), struct mr_control, tick);

	mr_control_want(control, MR_WANT_TICK);
	queue_delayed_work(control->queue, &control->tick, TICK);
}

void mr_control_reset(struct mr_control *control)
{
	const u64 synced = round_down(mr_super(control->array)->synced,
				      min(MR_BAND_SECTORS, control->array->geo.chunk));

	flush_work(&control->work);
	set_mode(control, STOPPED);
	control->wanted = 0;
	control->journal_ticks = 0;
	atomic64_set(&control->synced, synced);
	atomic64_set(&control->progress.synced, synced);
	atomic64_set(&control->progress.resynced, 0);
}

bool mr_control_commit(struct mr_control *control, bool active)
{
	return commit(control, active, STOPPED);
}

void mr_control_run(struct mr_control *control)
{
	set_mode(control, CLEAN);
	queue_work(control->queue, &control->work);
	queue_delayed_work(control->queue, &control->tick, TICK);
}

void mr_control_stop(struct mr_control *control)
{
	cancel_delayed_work_sync(&control->tick);
	mr_control_want(control, MR_WANT_STOP);
	flush_work(&control->work);
}

struct mr_control *mr_control_create(struct mr_array *array)
{
	struct mr_control *control = mr_alloc(sizeof(*control));

	if (!control)
		return NULL;
	control->array = array;
	spin_lock_init(&control->lock);
	init_waitqueue_head(&control->wait);
	INIT_WORK(&control->work, work);
	INIT_DELAYED_WORK(&control->tick, tick);
	control->commit.progress = &control->progress;
	control->commit.decoder = mr_decoder_create(&array->geo);
	control->queue = alloc_ordered_workqueue("meshraid-meta/%s", WQ_MEM_RECLAIM, array->name);
	if (!control->commit.decoder || !control->queue) {
		mr_control_destroy(control);
		return NULL;
	}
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
