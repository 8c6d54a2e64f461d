// SPDX-License-Identifier: GPL-2.0-only
/*
 * One flush of the members runs at a time, and serves all that came before it
 * began. It is acknowledged only when no failure is left unrecorded: until then
 * a restart would take a member that has lost its cache for a good one.
 */
#include "member/io.h"
#include "metadata/control.h"
#include "request/flush.h"

struct mr_flusher {
	struct mr_array *array;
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
	struct mr_control *control = flusher->array->control;
	const unsigned long turn = mr_control_turn(control);
	const enum mr_go go = mr_control_recorded(control);
	struct bio_list served = flusher->serving;
	struct bio *bio;

	if (go == MR_WAIT) {
		mr_control_park(control, turn, task);
		return;
	}
	mr_io_flushed(flusher->array->members, flusher->epoch);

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
	flusher->epoch = mr_io_flush(flusher->array->members, &flusher->group, true);
	if (mr_group_end(&flusher->group, task))
		end(task);
}

int mr_map_flush(struct mr_array *array, struct bio *bio)
{
	struct mr_flusher *flusher = array->flusher;

	spin_lock(&flusher->lock);
	bio_list_add(&flusher->waiting, bio);
	if (!flusher->running)
		mr_task_queue(&flusher->task);
	flusher->running = true;
	spin_unlock(&flusher->lock);
	return DM_MAPIO_SUBMITTED;
}

struct mr_flusher *mr_flusher_create(struct mr_array *array)
{
	struct mr_flusher *flusher = mr_alloc(sizeof(*flusher));

	if (!flusher)
		return NULL;
	flusher->array = array;
	spin_lock_init(&flusher->lock);
	mr_task_init(&flusher->task, array->runners, 1, begin);
	return flusher;
}
