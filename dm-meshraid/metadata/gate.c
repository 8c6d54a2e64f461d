// SPDX-License-Identifier: GPL-2.0-only
/*
 * Nothing is logged or issued in place unless the superblocks say that the array
 * is active and list every faulty member, and a crash cannot lose the write's bits.
 */
#include <linux/wait.h>

#include "metadata/gate.h"

struct mr_gate {
	struct mr_members *members;
	struct mr_mapblock *block;
	struct mr_intent *intent;
	struct mr_changed *changed;
	void (*wake)(void *context);
	void *context;

	atomic64_t synced;		/* the initial sync's durable watermark */
	enum mr_mode mode;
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

enum mr_mode mr_gate_mode(struct mr_gate *gate)
{
	return smp_load_acquire(&gate->mode);	/* pairs with mr_gate_set_mode() */
}

void mr_gate_set_mode(struct mr_gate *gate, enum mr_mode mode)
{
	smp_store_release(&gate->mode, mode);	/* after the commit that allows it */
	smp_mb();				/* and before the gate is drained */
}

static bool unrecorded(struct mr_gate *gate)
{
	/* Pairs with mr_gate_end_commit(): the mode that is read next goes with this count. */
	return smp_load_acquire(&gate->recorded) != READ_ONCE(gate->members->faults);
}

void mr_gate_want(struct mr_gate *gate, enum mr_want want)
{
	if (!test_and_set_bit(want, &gate->wanted))
		gate->wake(gate->context);
}

void mr_gate_journal_idle(struct mr_gate *gate)
{
	if (mr_gate_mode(gate) == MR_LEAVING)
		gate->wake(gate->context);
}

unsigned long mr_gate_turn(struct mr_gate *gate)
{
	return smp_load_acquire(&gate->turn);	/* pairs with mr_gate_end_turn() */
}

void mr_gate_park(struct mr_gate *gate, unsigned long turn, struct mr_task *task)
{
	spin_lock(&gate->lock);
	if (turn == gate->turn)
		llist_add(&task->node, &gate->parked);
	else
		mr_task_queue(task);
	spin_unlock(&gate->lock);
}

void mr_gate_end_turn(struct mr_gate *gate)
{
	struct mr_task *task, *next;
	struct llist_node *parked;

	spin_lock(&gate->lock);
	smp_store_release(&gate->turn, gate->turn + 1);	/* after all that it did */
	parked = llist_del_all(&gate->parked);
	spin_unlock(&gate->lock);

	llist_for_each_entry_safe(task, next, llist_reverse_order(parked), node)
		mr_task_queue(task);
	wake_up_all(&gate->wait);
}

static enum mr_go wait_for(struct mr_gate *gate, enum mr_want want)
{
	mr_gate_want(gate, want);
	return MR_WAIT;
}

/*
 * Whether a write may go ahead of its changed bit. A plain write touches a data
 * cell and all parity above it, and the array cannot lose all of those members and
 * still start. So any start after a crash finds one of its records, and the replay
 * sets the bit. The commit that gives up those records writes the map first.
 */
static bool replay_would_mark(const struct mr_pass *pass, enum mr_mode mode)
{
	return pass->kind == MR_PLAIN && (pass->logged || mode == MR_JOURNALING);
}

static enum mr_go judge(struct mr_gate *gate, const struct mr_pass *pass)
{
	const bool closed = unrecorded(gate);
	const enum mr_mode mode = mr_gate_mode(gate);

	if (mode == MR_ARRAY_FAILED || mode == MR_STOPPED)
		return MR_REFUSE;
	if (mode == MR_CLEAN)
		return wait_for(gate, MR_WANT_ACTIVE);
	if (closed || (mode == MR_LEAVING && !pass->logged))
		return MR_WAIT;
	if (mode == MR_DIRECT && pass->kind == MR_ALWAYS_LOG)
		return wait_for(gate, MR_WANT_JOURNAL);

	if ((mr_degraded(gate->members) || pass->kind == MR_ALWAYS_LOG) &&
	    !mr_changed_set(gate->changed, pass->offset, pass->sectors) &&
	    !replay_would_mark(pass, mode))
		return wait_for(gate, MR_WANT_MAP);
	if (pass->logged || pass->kind == MR_NO_LOG)
		return MR_GO;
	if (mode == MR_JOURNALING)
		return MR_LOG;
	if (!mr_intent_set(gate->intent, pass->offset, pass->sectors))
		return wait_for(gate, MR_WANT_MAP);
	return MR_GO;
}

enum mr_go mr_gate_admit(struct mr_gate *gate, const struct mr_pass *pass, struct mr_task *task)
{
	const unsigned long turn = mr_gate_turn(gate);
	enum mr_go go;

	if (!READ_ONCE(gate->written))
		WRITE_ONCE(gate->written, true);

	/* Fully ordered: either this sees the gate closed, or mr_gate_drain() sees it inside. */
	atomic_inc_return(&gate->inside);
	go = judge(gate, pass);
	if (go == MR_GO || go == MR_LOG)
		return go;

	mr_gate_leave(gate);
	if (go == MR_WAIT)
		mr_gate_park(gate, turn, task);
	return go;
}

void mr_gate_leave(struct mr_gate *gate)
{
	/* The decrement is a full barrier before the test for waiters. */
	if (atomic_dec_and_test(&gate->inside) && waitqueue_active(&gate->wait))
		wake_up_all(&gate->wait);
}

void mr_gate_drain(struct mr_gate *gate)
{
	smp_mb();	/* against mr_gate_admit() */
	wait_event(gate->wait, !atomic_read_acquire(&gate->inside));
}

enum mr_go mr_gate_recorded(struct mr_gate *gate)
{
	const bool closed = unrecorded(gate);
	const enum mr_mode mode = mr_gate_mode(gate);

	if (mode == MR_ARRAY_FAILED)
		return MR_REFUSE;
	return closed && mode != MR_CLEAN && mode != MR_STOPPED ? MR_WAIT : MR_GO;
}

enum mr_go mr_gate_settle(struct mr_gate *gate, unsigned long version, struct mr_task *task)
{
	const unsigned long turn = mr_gate_turn(gate);
	const bool durable = mr_mapblock_durable(gate->block, version);
	enum mr_go go = mr_gate_recorded(gate);

	if (go == MR_GO && !durable)
		go = wait_for(gate, MR_WANT_MAP);
	if (go == MR_WAIT)
		mr_gate_park(gate, turn, task);
	return go;
}

unsigned long mr_gate_request(struct mr_gate *gate)
{
	unsigned long request;

	smp_mb();	/* what is to be committed comes first; see mr_gate_begin_commit() */
	request = READ_ONCE(gate->begun) + 1;
	mr_gate_want(gate, MR_WANT_COMMIT);
	return request;
}

static enum mr_go served(struct mr_gate *gate, unsigned long request)
{
	const enum mr_mode mode = mr_gate_mode(gate);

	if (!time_before(READ_ONCE(gate->done), request))
		return MR_GO;
	return mode == MR_ARRAY_FAILED || mode == MR_STOPPED ? MR_REFUSE : MR_WAIT;
}

enum mr_go mr_gate_await(struct mr_gate *gate, unsigned long request, struct mr_task *task)
{
	const unsigned long turn = mr_gate_turn(gate);
	const enum mr_go go = served(gate, request);

	if (go == MR_WAIT)
		mr_gate_park(gate, turn, task);
	return go;
}

bool mr_gate_sync(struct mr_gate *gate)
{
	const unsigned long request = mr_gate_request(gate);

	wait_event(gate->wait, served(gate, request) != MR_WAIT);
	return served(gate, request) == MR_GO;
}

void mr_gate_await_timeout(struct mr_gate *gate, unsigned long request, long timeout)
{
	wait_event_timeout(gate->wait, served(gate, request) != MR_WAIT, timeout);
}

bool mr_gate_failed(struct mr_gate *gate)
{
	return mr_gate_mode(gate) == MR_ARRAY_FAILED;
}

bool mr_gate_synced(struct mr_gate *gate, u64 offset)
{
	return offset < atomic64_read(&gate->synced);
}

void mr_gate_set_synced(struct mr_gate *gate, u64 offset)
{
	atomic64_set(&gate->synced, offset);
}

unsigned long mr_gate_take_wanted(struct mr_gate *gate)
{
	return xchg(&gate->wanted, 0);
}

bool mr_gate_take_written(struct mr_gate *gate)
{
	const bool written = READ_ONCE(gate->written);

	WRITE_ONCE(gate->written, false);
	return written;
}

void mr_gate_begin_commit(struct mr_gate *gate)
{
	smp_store_mb(gate->begun, gate->begun + 1);	/* see mr_gate_request() */
}

void mr_gate_end_commit(struct mr_gate *gate, enum mr_mode mode, unsigned int faults)
{
	mr_gate_set_mode(gate, mode);
	smp_store_release(&gate->recorded, faults);	/* opens the gate */
	WRITE_ONCE(gate->done, gate->begun);
}

unsigned int mr_gate_recorded_faults(struct mr_gate *gate)
{
	return gate->recorded;
}

void mr_gate_reset(struct mr_gate *gate)
{
	mr_gate_set_mode(gate, MR_STOPPED);
	gate->wanted = 0;
}

void mr_gate_attach(struct mr_gate *gate, void (*wake)(void *context), void *context)
{
	gate->wake = wake;
	gate->context = context;
}

struct mr_gate *mr_gate_create(struct mr_members *members, struct mr_mapblock *block,
			       struct mr_intent *intent, struct mr_changed *changed)
{
	struct mr_gate *gate = mr_alloc(sizeof(*gate));

	if (!gate)
		return NULL;
	gate->members = members;
	gate->block = block;
	gate->intent = intent;
	gate->changed = changed;
	spin_lock_init(&gate->lock);
	init_waitqueue_head(&gate->wait);
	return gate;
}
