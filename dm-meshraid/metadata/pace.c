// SPDX-License-Identifier: GPL-2.0-only
/*
 * A rotating disk takes a batch's writes in place into its cache, and sets out for the
 * data. While the arm is away, the next batch may as well grow. So the logger rests until
 * the writers of the last are back, or until a flush says that the arm is free. The disks
 * go in step, so the flush of one, the pacer, tells the time for all.
 */
#include "core/format.h"
#include "metadata/pace.h"

static bool all_in_place(const struct meshr_pace *pace)
{
	return !pace->load->logged[0] && !pace->load->logged[1];
}

static bool has_company(const struct meshr_pace *pace)
{
	return all_in_place(pace) && pace->load->items >= pace->company;
}

static void rouse(struct meshr_pace *pace)
{
	lockdep_assert_held(pace->lock);
	if (pace->resting)
		meshr_task_queue(pace->logger);
	pace->resting = false;
}

static void arm_is_free(struct meshr_task *task)
{
	struct meshr_pace *pace = container_of(task, struct meshr_pace, task);

	spin_lock(pace->lock);
	pace->asking = false;
	pace->company = 0;
	rouse(pace);
	spin_unlock(pace->lock);
}

void meshr_pace_long(struct meshr_pace *pace, struct meshr_member *member)
{
	pace->pacer = member;
	pace->is_long = true;
}

/* A batch outlasts the pacer's flush, so that an idle journal has no request out. */
bool meshr_pace_may_end(struct meshr_pace *pace)
{
	bool resting;

	spin_lock(pace->lock);
	resting = pace->asking;
	pace->resting = resting;
	if (!resting) {
		pace->company = pace->is_long ? min(pace->load->items, MESHR_RECORD_EXTENTS) : 0;
		pace->is_long = false;
	}
	spin_unlock(pace->lock);
	return !resting;
}

bool meshr_pace_may_begin(struct meshr_pace *pace)
{
	struct meshr_member *pacer = pace->pacer;
	bool resting, ask;

	spin_lock(pace->lock);
	if (has_company(pace))
		pace->company = 0;
	resting = pace->company;
	ask = resting && all_in_place(pace) && !pace->asking;
	pace->resting = resting;
	pace->asking |= ask;
	spin_unlock(pace->lock);

	if (ask) {
		meshr_group_begin(&pace->group);
		meshr_io_flush_one(pacer, &pace->group);
		if (meshr_group_end(&pace->group, &pace->task))
			arm_is_free(&pace->task);
	}
	return !resting;
}

void meshr_pace_added(struct meshr_pace *pace)
{
	if (has_company(pace))
		rouse(pace);
}

void meshr_pace_done(struct meshr_pace *pace)
{
	if (all_in_place(pace))
		rouse(pace);
}

/* The arm is free, so a lone write need not ask the pacer. */
void meshr_pace_flushed(struct meshr_pace *pace)
{
	if (!pace->load->items)
		pace->company = 0;
}

void meshr_pace_init(struct meshr_pace *pace, struct meshr_runners *runners,
		     struct meshr_task *logger, spinlock_t *lock, const struct meshr_load *load)
{
	pace->logger = logger;
	pace->lock = lock;
	pace->load = load;
	meshr_task_init(&pace->task, runners, 0, arm_is_free);
}
