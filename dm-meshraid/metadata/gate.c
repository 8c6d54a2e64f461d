// SPDX-License-Identifier: GPL-2.0-only
/*
 * Nothing is logged or issued in place unless the superblocks say that the array
 * is active and list every faulty member, and a crash cannot lose the write's bits.
 */
#include <linux/wait.h>

#include "metadata/gate.h"

struct meshr_gate {
	struct meshr_members *members;
	struct meshr_mapblock *block;
	struct meshr_intent *intent;
	struct meshr_changed *changed;
	struct meshr_used *used;
	struct meshr_fresh *fresh;
	void (*wake)(void *context);
	void *context;

	atomic64_t synced;		/* the initial sync's durable watermark */
	enum meshr_mode mode;
	unsigned int recorded;		/* the count of faults that the superblocks cover */
	bool written;			/* since the last tick */
	atomic_t inside ____cacheline_aligned_in_smp;

	unsigned long wanted ____cacheline_aligned_in_smp;
	spinlock_t lock;		/* guards @parked and @turn */
	struct llist_head parked;
	unsigned long turn;
	unsigned long begun, done;	/* commits */
	wait_queue_head_t wait;		/* for the gate to empty, or a commit to be done */
};

enum meshr_mode meshr_gate_mode(struct meshr_gate *gate)
{
	return smp_load_acquire(&gate->mode);	/* pairs with meshr_gate_set_mode() */
}

void meshr_gate_set_mode(struct meshr_gate *gate, enum meshr_mode mode)
{
	smp_store_release(&gate->mode, mode);	/* after the commit that allows it */
	smp_mb();				/* and before the gate is drained */
}

static bool unrecorded(struct meshr_gate *gate)
{
	/* Pairs with meshr_gate_end_commit(): the mode that is read next goes with this count. */
	return smp_load_acquire(&gate->recorded) != READ_ONCE(gate->members->faults);
}

void meshr_gate_want(struct meshr_gate *gate, enum meshr_want want)
{
	if (!test_and_set_bit(want, &gate->wanted))
		gate->wake(gate->context);
}

void meshr_gate_journal_idle(struct meshr_gate *gate)
{
	if (meshr_gate_mode(gate) == MESHR_LEAVING)
		gate->wake(gate->context);
}

unsigned long meshr_gate_turn(struct meshr_gate *gate)
{
	return smp_load_acquire(&gate->turn);	/* pairs with meshr_gate_end_turn() */
}

void meshr_gate_park(struct meshr_gate *gate, unsigned long turn, struct meshr_task *task)
{
	spin_lock(&gate->lock);
	if (turn == gate->turn)
		llist_add(&task->node, &gate->parked);
	else
		meshr_task_queue(task);
	spin_unlock(&gate->lock);
}

void meshr_gate_end_turn(struct meshr_gate *gate)
{
	struct meshr_task *task, *next;
	struct llist_node *parked;

	spin_lock(&gate->lock);
	smp_store_release(&gate->turn, gate->turn + 1);	/* after all that it did */
	parked = llist_del_all(&gate->parked);
	spin_unlock(&gate->lock);

	llist_for_each_entry_safe(task, next, llist_reverse_order(parked), node)
		meshr_task_queue(task);
	wake_up_all(&gate->wait);
}

static enum meshr_go wait_for(struct meshr_gate *gate, enum meshr_want want)
{
	meshr_gate_want(gate, want);
	return MESHR_WAIT;
}

/*
 * Whether a write may go ahead of its changed bit. A plain write touches a data
 * cell and all parity above it, and the array cannot lose all of those members and
 * still start. So any start after a crash finds one of its records, and the replay
 * sets the bit. The commit that gives up those records writes the map first.
 */
static bool replay_would_mark(const struct meshr_pass *pass, enum meshr_mode mode)
{
	return pass->kind == MESHR_PLAIN && (pass->logged || mode == MESHR_JOURNALING);
}

/* A crash leaves a fresh grain unused, so its changed bit is not needed before its used bit. */
static bool is_fresh(struct meshr_gate *gate, struct meshr_pass *pass)
{
	pass->fresh = !pass->logged && pass->kind != MESHR_NO_LOG &&
		      meshr_fresh_enter(gate->fresh, pass->offset, &pass->era);
	if (pass->fresh && meshr_degraded(gate->members))
		meshr_changed_set(gate->changed, pass->offset, pass->sectors);
	return pass->fresh;
}

static enum meshr_go judge(struct meshr_gate *gate, struct meshr_pass *pass)
{
	const bool closed = unrecorded(gate);
	const enum meshr_mode mode = meshr_gate_mode(gate);

	if (mode == MESHR_ARRAY_FAILED || mode == MESHR_STOPPED)
		return MESHR_REFUSE;
	if (mode == MESHR_CLEAN)
		return wait_for(gate, MESHR_WANT_ACTIVE);
	if (closed || (mode == MESHR_LEAVING && !pass->logged))
		return MESHR_WAIT;
	if (is_fresh(gate, pass))
		return MESHR_GO;
	if (mode == MESHR_DIRECT && pass->kind == MESHR_ALWAYS_LOG)
		return wait_for(gate, MESHR_WANT_JOURNAL);

	if ((meshr_degraded(gate->members) || pass->kind == MESHR_ALWAYS_LOG) &&
	    !meshr_changed_set(gate->changed, pass->offset, pass->sectors) &&
	    !replay_would_mark(pass, mode))
		return wait_for(gate, MESHR_WANT_MAP);
	if (pass->logged || pass->kind == MESHR_NO_LOG)
		return MESHR_GO;
	if (mode == MESHR_JOURNALING)
		return MESHR_LOG;
	if (!meshr_intent_set(gate->intent, pass->offset, pass->sectors))
		return wait_for(gate, MESHR_WANT_MAP);
	return MESHR_GO;
}

enum meshr_go meshr_gate_admit(struct meshr_gate *gate, struct meshr_pass *pass,
			       struct meshr_task *task)
{
	const unsigned long turn = meshr_gate_turn(gate);
	enum meshr_go go;

	if (!READ_ONCE(gate->written))
		WRITE_ONCE(gate->written, true);

	/* Fully ordered: either this sees the gate closed, or meshr_gate_drain() sees it inside. */
	atomic_inc_return(&gate->inside);
	go = judge(gate, pass);
	if (go == MESHR_GO || go == MESHR_LOG)
		return go;

	meshr_gate_leave(gate, pass);
	if (go == MESHR_WAIT)
		meshr_gate_park(gate, turn, task);
	return go;
}

void meshr_gate_leave(struct meshr_gate *gate, const struct meshr_pass *pass)
{
	if (pass->fresh)
		meshr_fresh_leave(gate->fresh, pass->era);
	/* The decrement is a full barrier before the test for waiters. */
	if (atomic_dec_and_test(&gate->inside) && waitqueue_active(&gate->wait))
		wake_up_all(&gate->wait);
}

void meshr_gate_drain(struct meshr_gate *gate)
{
	smp_mb();	/* against meshr_gate_admit() */
	wait_event(gate->wait, !atomic_read_acquire(&gate->inside));
}

enum meshr_go meshr_gate_recorded(struct meshr_gate *gate)
{
	const bool closed = unrecorded(gate);
	const enum meshr_mode mode = meshr_gate_mode(gate);

	if (mode == MESHR_ARRAY_FAILED)
		return MESHR_REFUSE;
	return closed && mode != MESHR_CLEAN && mode != MESHR_STOPPED ? MESHR_WAIT : MESHR_GO;
}

/* @durable was found out after @turn was read. */
static enum meshr_go settle(struct meshr_gate *gate, unsigned long turn, bool durable,
			    enum meshr_want want, struct meshr_task *task)
{
	enum meshr_go go = meshr_gate_recorded(gate);

	if (go == MESHR_GO && !durable)
		go = wait_for(gate, want);
	if (go == MESHR_WAIT)
		meshr_gate_park(gate, turn, task);
	return go;
}

enum meshr_go meshr_gate_settle(struct meshr_gate *gate, unsigned long version,
				struct meshr_task *task)
{
	const unsigned long turn = meshr_gate_turn(gate);

	return settle(gate, turn, meshr_mapblock_durable(gate->block, version), MESHR_WANT_MAP,
		      task);
}

bool meshr_gate_sync_map(struct meshr_gate *gate)
{
	const unsigned long version = meshr_mapblock_version(gate->block);
	struct meshr_waiter waiter;
	enum meshr_go go;

	meshr_waiter_init(&waiter);
	while ((go = meshr_gate_settle(gate, version, &waiter.task)) == MESHR_WAIT)
		meshr_wait(&waiter);
	return go == MESHR_GO;
}

enum meshr_go meshr_gate_await_used(struct meshr_gate *gate, u64 version, struct meshr_task *task)
{
	const unsigned long turn = meshr_gate_turn(gate);
	const bool durable = meshr_used_is_durable(gate->used, version);

	if (!durable && meshr_gate_mode(gate) == MESHR_STOPPED)
		return MESHR_REFUSE;
	return settle(gate, turn, durable, MESHR_WANT_USED, task);
}

bool meshr_gate_sync_used(struct meshr_gate *gate)
{
	const u64 version = meshr_used_version(gate->used);
	struct meshr_waiter waiter;
	enum meshr_go go;

	meshr_waiter_init(&waiter);
	while ((go = meshr_gate_await_used(gate, version, &waiter.task)) == MESHR_WAIT)
		meshr_wait(&waiter);
	return go == MESHR_GO;
}

unsigned long meshr_gate_request(struct meshr_gate *gate)
{
	unsigned long request;

	smp_mb();	/* what is to be committed comes first; see meshr_gate_begin_commit() */
	request = READ_ONCE(gate->begun) + 1;
	meshr_gate_want(gate, MESHR_WANT_COMMIT);
	return request;
}

static enum meshr_go served(struct meshr_gate *gate, unsigned long request)
{
	const enum meshr_mode mode = meshr_gate_mode(gate);

	if (!time_before(READ_ONCE(gate->done), request))
		return MESHR_GO;
	return mode == MESHR_ARRAY_FAILED || mode == MESHR_STOPPED ? MESHR_REFUSE : MESHR_WAIT;
}

enum meshr_go meshr_gate_await(struct meshr_gate *gate, unsigned long request,
			       struct meshr_task *task)
{
	const unsigned long turn = meshr_gate_turn(gate);
	const enum meshr_go go = served(gate, request);

	if (go == MESHR_WAIT)
		meshr_gate_park(gate, turn, task);
	return go;
}

bool meshr_gate_sync(struct meshr_gate *gate)
{
	const unsigned long request = meshr_gate_request(gate);

	wait_event(gate->wait, served(gate, request) != MESHR_WAIT);
	return served(gate, request) == MESHR_GO;
}

void meshr_gate_await_timeout(struct meshr_gate *gate, unsigned long request, long timeout)
{
	wait_event_timeout(gate->wait, served(gate, request) != MESHR_WAIT, timeout);
}

bool meshr_gate_failed(struct meshr_gate *gate)
{
	return meshr_gate_mode(gate) == MESHR_ARRAY_FAILED;
}

bool meshr_gate_synced(struct meshr_gate *gate, u64 offset)
{
	return offset < atomic64_read(&gate->synced);
}

void meshr_gate_set_synced(struct meshr_gate *gate, u64 offset)
{
	atomic64_set(&gate->synced, offset);
}

unsigned long meshr_gate_take_wanted(struct meshr_gate *gate)
{
	return xchg(&gate->wanted, 0);
}

bool meshr_gate_take_written(struct meshr_gate *gate)
{
	const bool written = READ_ONCE(gate->written);

	WRITE_ONCE(gate->written, false);
	return written;
}

void meshr_gate_begin_commit(struct meshr_gate *gate)
{
	smp_store_mb(gate->begun, gate->begun + 1);	/* see meshr_gate_request() */
}

void meshr_gate_end_commit(struct meshr_gate *gate, enum meshr_mode mode, unsigned int faults)
{
	meshr_gate_set_mode(gate, mode);
	smp_store_release(&gate->recorded, faults);	/* opens the gate */
	WRITE_ONCE(gate->done, gate->begun);
}

unsigned int meshr_gate_recorded_faults(struct meshr_gate *gate)
{
	return gate->recorded;
}

void meshr_gate_reset(struct meshr_gate *gate)
{
	meshr_gate_set_mode(gate, MESHR_STOPPED);
	gate->wanted = 0;
}

void meshr_gate_attach(struct meshr_gate *gate, void (*wake)(void *context), void *context)
{
	gate->wake = wake;
	gate->context = context;
}

struct meshr_gate *meshr_gate_create(struct meshr_members *members, struct meshr_mapblock *block,
				     struct meshr_intent *intent, struct meshr_changed *changed,
				     struct meshr_used *used, struct meshr_fresh *fresh)
{
	struct meshr_gate *gate = meshr_alloc(sizeof(*gate));

	if (!gate)
		return NULL;
	gate->members = members;
	gate->block = block;
	gate->intent = intent;
	gate->changed = changed;
	gate->used = used;
	gate->fresh = fresh;
	spin_lock_init(&gate->lock);
	init_waitqueue_head(&gate->wait);
	return gate;
}
