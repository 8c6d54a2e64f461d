// SPDX-License-Identifier: GPL-2.0-only
/*
 * One flush of the members runs at a time, and serves all that came before it
 * began. It is acknowledged only when no failure is left unrecorded: until then
 * a restart would take a member that has lost its cache for a good one. And it
 * waits for the used map, without which first writes and discards are undone.
 */
#include "member/io.h"
#include "request/flush.h"

struct meshr_flusher {
	struct meshr_members *members;
	struct meshr_gate *gate;
	struct meshr_used *used;
	spinlock_t lock;		/* guards the next two */
	struct bio_list waiting;
	bool running;

	struct meshr_task task;
	struct meshr_group group;
	struct bio_list serving;
	unsigned long epoch;		/* 0 if it has not flushed the members itself */
	u64 version;			/* of the used map */
};

static void begin(struct meshr_task *task);

static void end(struct meshr_task *task)
{
	struct meshr_flusher *flusher = container_of(task, struct meshr_flusher, task);
	enum meshr_go go = meshr_gate_await_used(flusher->gate, flusher->version, task);
	struct bio_list served;
	struct bio *bio;

	if (go == MESHR_WAIT)
		return;
	served = flusher->serving;
	if (flusher->epoch)
		meshr_io_flushed(flusher->members, flusher->epoch);

	task->run = begin;
	spin_lock(&flusher->lock);
	flusher->running = !bio_list_empty(&flusher->waiting);
	if (flusher->running)
		meshr_task_queue(task);
	spin_unlock(&flusher->lock);

	while ((bio = bio_list_pop(&served))) {
		bio->bi_status = go == MESHR_GO ? BLK_STS_OK : BLK_STS_IOERR;
		bio_endio(bio);
	}
}

static void begin(struct meshr_task *task)
{
	struct meshr_flusher *flusher = container_of(task, struct meshr_flusher, task);

	spin_lock(&flusher->lock);
	flusher->serving = flusher->waiting;
	bio_list_init(&flusher->waiting);
	spin_unlock(&flusher->lock);

	task->run = end;
	flusher->version = meshr_used_version(flusher->used);
	flusher->epoch = 0;
	meshr_group_begin(&flusher->group);
	/* A publication that has yet to begin will flush the members for us. */
	if (meshr_used_is_chosen(flusher->used, flusher->version))
		flusher->epoch = meshr_io_flush(flusher->members, &flusher->group, true);
	if (meshr_group_end(&flusher->group, task))
		end(task);
}

int meshr_map_flush(struct meshr_flusher *flusher, struct bio *bio)
{
	spin_lock(&flusher->lock);
	bio_list_add(&flusher->waiting, bio);
	if (!flusher->running)
		meshr_task_queue(&flusher->task);
	flusher->running = true;
	spin_unlock(&flusher->lock);
	return DM_MAPIO_SUBMITTED;
}

struct meshr_flusher *meshr_flusher_create(struct meshr_runners *runners,
					   struct meshr_members *members, struct meshr_gate *gate,
					   struct meshr_used *used)
{
	struct meshr_flusher *flusher = meshr_alloc(sizeof(*flusher));

	if (!flusher)
		return NULL;
	flusher->members = members;
	flusher->gate = gate;
	flusher->used = used;
	spin_lock_init(&flusher->lock);
	meshr_task_init(&flusher->task, runners, 1, begin);
	return flusher;
}
