// SPDX-License-Identifier: GPL-2.0-only
/*
 * One flush of the members runs at a time, and serves all that came before it
 * began. It is acknowledged only when no failure is left unrecorded: until then
 * a restart would take a member that has lost its cache for a good one.
 */
#include "member/io.h"
#include "request/flush.h"

struct mr_flusher {
	struct mr_members *members;
	struct mr_gate *gate;
	spinlock_t lock;		/* guards the next two */
	struct bio_list waiting;
	bool running;

	struct mr_task task;
	struct mr_group group;
	struct bio_list serving;
	unsigned long epoch;
};

static void begin(struct mr_task *task);

static void end(struct mr_task *task)
{
	struct mr_flusher *flusher = container_of(task, struct mr_flusher, task);
	struct mr_gate *gate = flusher->gate;
	const unsigned long turn = mr_gate_turn(gate);
	const enum mr_go go = mr_gate_recorded(gate);
	struct bio_list served = flusher->serving;
	struct bio *bio;

	if (go == MR_WAIT) {
		mr_gate_park(gate, turn, task);
		return;
	}
	mr_io_flushed(flusher->members, flusher->epoch);

	task->run = begin;
	spin_lock(&flusher->lock);
	flusher->running = !bio_list_empty(&flusher->waiting);
	if (flusher->running)
		mr_task_queue(task);
	spin_unlock(&flusher->lock);

	while ((bio = bio_list_pop(&served))) {
		bio->bi_status = go == MR_GO ? BLK_STS_OK : BLK_STS_IOERR;
		bio_endio(bio);
	}
}

static void begin(struct mr_task *task)
{
	struct mr_flusher *flusher = container_of(task, struct mr_flusher, task);

	spin_lock(&flusher->lock);
	flusher->serving = flusher->waiting;
	bio_list_init(&flusher->waiting);
	spin_unlock(&flusher->lock);

	task->run = end;
	mr_group_begin(&flusher->group);
	flusher->epoch = mr_io_flush(flusher->members, &flusher->group, true);
	if (mr_group_end(&flusher->group, task))
		end(task);
}

int mr_map_flush(struct mr_flusher *flusher, struct bio *bio)
{
	spin_lock(&flusher->lock);
	bio_list_add(&flusher->waiting, bio);
	if (!flusher->running)
		mr_task_queue(&flusher->task);
	flusher->running = true;
	spin_unlock(&flusher->lock);
	return DM_MAPIO_SUBMITTED;
}

struct mr_flusher *mr_flusher_create(struct mr_runners *runners, struct mr_members *members,
				     struct mr_gate *gate)
{
	struct mr_flusher *flusher = mr_alloc(sizeof(*flusher));

	if (!flusher)
		return NULL;
	flusher->members = members;
	flusher->gate = gate;
	spin_lock_init(&flusher->lock);
	mr_task_init(&flusher->task, runners, 1, begin);
	return flusher;
}
