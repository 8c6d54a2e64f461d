// SPDX-License-Identifier: GPL-2.0-only
/*
 * A race is a plain read and, once that is late, a decode along each line through
 * the cell. Each attempt is a band with its own pages. The first good one ends the
 * bio; the others run to their end and are ignored, so a race can outlive its bio.
 * If all fail, the bio goes the ordinary way, which also heals.
 *
 * All of a race but its timer runs on the stripe's runner.
 */
#include <linux/delay.h>
#include <linux/mempool.h>

#include "request/race.h"

#define RESERVED_RACES	16
/* A member with this many plain reads outstanding gets no more, lest it take all bands. */
#define MOST_READS	24

struct mr_races {
	const struct mr_rounds *rounds;
	unsigned int late_ms;
	mempool_t pool;
	atomic_t running;
	atomic_t reads[];		/* by member */
};

struct race {
	struct mr_races *races;
	struct mr_bio *mbio;		/* NULL once it is off our hands */
	void (*fall_back)(struct mr_bio *mbio);
	unsigned int cell;
	struct mr_piece piece;
	struct mr_task task;
	struct delayed_work timer;
	struct mr_ticket ticket;
	struct mr_loan loan;
	unsigned int axis;		/* the next to decode along */
	unsigned int attempts;		/* running */
	unsigned int decodes;		/* of them */
	bool starting;			/* more may come */
	bool locked;
};

/* Let go of what is no longer needed: the lock, the bio, and in the end the race. */
static void tidy(struct race *race)
{
	struct mr_races *races = race->races;

	if (race->locked && (!race->mbio || (!race->starting && !race->decodes))) {
		race->locked = false;
		mr_stripe_unlock(races->rounds->stripes, race->ticket.stripe);
	}
	if (race->starting || race->attempts)
		return;
	if (race->mbio)
		race->fall_back(race->mbio);
	mempool_free(race, &races->pool);
	atomic_dec_return_release(&races->running);
}

static void describe(struct mr_band *band)
{
	const struct race *race = band->client;

	mr_set_add(&band->request.want, race->cell);
}

static void win(struct mr_band *band)
{
	struct race *race = band->client;

	if (!race->mbio || mr_set_has(&band->gone, race->cell) ||
	    mr_set_has(&band->doubt, race->cell))
		return;
	/* Decoding is safe only under the lock, which the plain read does not have. */
	if (mr_set_empty(&band->orders.wrong) && !mr_set_has(&band->plan.read, race->cell))
		return;
	mr_piece_copy(band, &race->piece);
	bio_endio(race->mbio->bio);
	race->mbio = NULL;
}

static void attempt_done(struct mr_band *band)
{
	struct race *race = band->client;

	race->attempts--;
	if (!mr_set_empty(&band->orders.wrong)) {
		race->decodes--;
	} else {
		atomic_dec(&race->races->reads[race->cell]);
		/* An early end, good or bad, calls for no decoding. */
		if (cancel_delayed_work(&race->timer))
			race->starting = false;
	}
	tidy(race);
}

static const struct mr_band_ops attempt_ops = {
	.describe = describe,
	.transfer = win,
	.done = attempt_done,
};

static void attempt(struct race *race, struct mr_band *band)
{
	const u32 unit = race->races->rounds->spec->fixed.unit;
	const u64 start = round_down(race->piece.offset, unit);

	band->orders.once = true;
	band->orders.look_only = true;
	race->attempts++;
	mr_band_queue(band, &attempt_ops, race, start,
		      round_up(race->piece.offset + race->piece.sectors, unit) - start);
}

/* With the cell's other lines ruled out, the plan takes this one. */
static void force_line(const struct mr_geometry *geo, unsigned int cell, unsigned int axis,
		       struct mr_set *wrong)
{
	mr_set_add(wrong, cell);
	for (unsigned int other = 0; other < geo->shape.axes; other++)
		if (other != axis)
			mr_set_add(wrong, mr_along(geo, cell, other, !geo->coord[cell][other]));
}

static void decode(struct mr_task *task)
{
	struct race *race = container_of(task, struct race, task);
	const struct mr_rounds *rounds = race->races->rounds;

	for (; race->axis < rounds->spec->geo.shape.axes && (race->mbio || race->loan.pool);
	     race->axis++) {
		struct mr_band *band = mr_band_get(rounds->engine, &race->loan, task);

		if (!band)
			return;
		if (!race->mbio) {
			mr_band_put(band);
			break;
		}
		force_line(&rounds->spec->geo, race->cell, race->axis, &band->orders.wrong);
		race->decodes++;
		attempt(race, band);
	}
	race->starting = false;
	tidy(race);
}

static void locked(struct mr_task *task)
{
	container_of(task, struct race, task)->locked = true;
	task->run = decode;
	decode(task);
}

static void late(struct mr_task *task)
{
	struct race *race = container_of(task, struct race, task);

	task->run = locked;
	if (!race->mbio)
		decode(task);
	else if (mr_stripe_lock(race->races->rounds->stripes, &race->ticket))
		locked(task);
}

static void time_up(struct work_struct *work)
{
	mr_task_queue(&container_of(to_delayed_work(work), struct race, timer)->task);
}

static void start(struct mr_task *task)
{
	struct race *race = container_of(task, struct race, task);
	const struct mr_rounds *rounds = race->races->rounds;
	atomic_t *reads = &race->races->reads[race->cell];
	struct mr_band *band;

	if (!race->loan.pool && atomic_inc_return(reads) > MOST_READS) {
		atomic_dec(reads);
		late(task);
		return;
	}
	band = mr_band_get(rounds->engine, &race->loan, task);
	if (!band)
		return;
	task->run = late;
	attempt(race, band);
	queue_delayed_work(mr_runners_queue(rounds->runners), &race->timer,
			   msecs_to_jiffies(race->races->late_ms));
}

void mr_race(struct mr_races *races, struct mr_bio *mbio, struct mr_member *member, u64 offset,
	     void (*fall_back)(struct mr_bio *mbio))
{
	/* Races end on the runners, so this does not wait for anything that map has queued. */
	struct race *race = mempool_alloc(&races->pool, GFP_NOIO);

	*race = (struct race){
		.races = races,
		.mbio = mbio,
		.fall_back = fall_back,
		.cell = member->index,
		.piece = { mbio, member->index, offset, mbio->end - mbio->start },
		.ticket = { .stripe = mbio->ticket.stripe, .task = &race->task },
		.starting = true,
	};
	INIT_DELAYED_WORK(&race->timer, time_up);
	atomic_inc(&races->running);
	mr_task_init(&race->task, mbio->rounds->runners, race->ticket.stripe, start);
	mr_task_queue(&race->task);
}

struct mr_races *mr_races_create(const struct mr_rounds *rounds, unsigned int late_ms)
{
	struct mr_races *races = mr_alloc(struct_size(races, reads, rounds->spec->geo.members));

	if (!races)
		return NULL;
	races->rounds = rounds;
	races->late_ms = late_ms;
	if (mempool_init_kmalloc_pool(&races->pool, RESERVED_RACES, sizeof(struct race))) {
		mr_free(races);
		return NULL;
	}
	return races;
}

void mr_races_drain(struct mr_races *races)
{
	while (races && atomic_read_acquire(&races->running))
		msleep(20);
}

void mr_races_destroy(struct mr_races *races)
{
	if (races)
		mempool_exit(&races->pool);
	mr_free(races);
}
