// SPDX-License-Identifier: GPL-2.0-only
/*
 * A race is a plain read and, once that is late, a decode along each line through
 * the cell. The first good attempt ends the bio. If none can succeed, the bio goes
 * the ordinary way, which also heals, and knows about marks and stale regions.
 *
 * Any attempt may be stuck for good, so none holds anything that others need. It has
 * its own memory (fetch.c), and it decodes without the stripe's lock: it takes that
 * only to note how often the stripe has been locked for writing, and its result counts
 * if the number is still the same. A race that has lost a result in this way keeps the
 * lock for its next try, but not for longer than a tick.
 *
 * All of a race but its timer runs on the stripe's runner.
 */
#include <linux/delay.h>
#include <linux/mempool.h>

#include "request/fetch.h"
#include "request/race.h"

#define RESERVED_RACES	16
#define TICK		(HZ / 10)	/* how often a race tries what it could not before */
#define MOST_UNWANTED	24		/* a member with so many losers is asked no more */
#define DECODE_BACKLOG	64		/* limits what decodes add to a member's load */
#define MOST_STARVED	8		/* allocations that may fail in one race */

struct meshr_races {
	struct meshr_race_parts parts;
	unsigned int late_ms;
	mempool_t pool;
	atomic_t running;
	struct meshr_backlog backlog[];	/* by member */
};

struct attempt {
	struct race *race;
	enum { UNTRIED, RUNNING, FAILED, GOOD } state;
	struct list_head fetches;	/* that are running */
	struct meshr_fetch *sum;	/* of those that have ended */
	unsigned long writers;		/* see meshr_stripe_writers() */
};

struct race {
	struct meshr_races *races;
	struct meshr_bio *mbio;		/* NULL once it is off our hands */
	void (*fall_back)(struct meshr_bio *mbio);
	unsigned int cell;
	u64 offset;			/* with @sectors, whole units around the bio */
	u32 sectors, skip;

	struct meshr_task tick_task, lock_task;
	struct delayed_work timer;
	struct meshr_ticket ticket;
	unsigned long late_at;		/* in jiffies */
	unsigned int ticks;		/* since it began, or since it @erred */
	unsigned int starved;
	bool ticking;			/* the timer is set, or @tick_task is queued */
	enum { UNLOCKED, QUEUED, LOCKED } lock;
	bool overtaken;			/* by a writer */
	bool erred;			/* the plain read has failed */

	struct attempt plain, line[MESHR_MAX_AXES];
};

static void review(struct race *race);

static const struct meshr_rounds *rounds_of(const struct race *race)
{
	return race->races->parts.rounds;
}

#define for_each_line(a, race) \
	for (struct attempt *a = (race)->line; \
	     a < (race)->line + rounds_of(race)->spec->geo.shape.axes; a++)

static void sources_of(const struct attempt *attempt, struct meshr_set *sources)
{
	const struct race *race = attempt->race;

	if (attempt == &race->plain) {
		meshr_set_clear(sources);
		meshr_set_add(sources, race->cell);
		return;
	}
	meshr_line(&rounds_of(race)->spec->geo, race->cell, attempt - race->line, sources);
	meshr_set_remove(sources, race->cell);
}

static void end_attempt(struct attempt *attempt, int state)
{
	struct meshr_fetch *fetch;

	list_for_each_entry(fetch, &attempt->fetches, link)
		meshr_fetch_disown(fetch);
	INIT_LIST_HEAD(&attempt->fetches);
	meshr_fetch_free(attempt->sum);
	attempt->sum = NULL;
	attempt->state = state;
}

static void fetched(struct meshr_fetch *fetch, bool good)
{
	struct attempt *attempt = fetch->owner;
	struct race *race = attempt->race;

	list_del(&fetch->link);
	if (good && attempt->sum)
		meshr_fetch_xor(attempt->sum, fetch);
	else if (good)
		swap(attempt->sum, fetch);
	meshr_fetch_free(fetch);

	if (!good) {
		if (attempt == &race->plain) {
			race->erred = true;
			race->ticks = 0;
		}
		end_attempt(attempt, FAILED);
	} else if (!list_empty(&attempt->fetches)) {
		return;
	} else if (attempt == &race->plain ||
		   attempt->writers == meshr_stripe_writers(rounds_of(race)->stripes,
							    race->ticket.stripe)) {
		attempt->state = GOOD;
	} else {
		race->overtaken = true;
		end_attempt(attempt, UNTRIED);
	}
	review(race);
}

/* The longer a race has waited, the busier the members that it may add to. */
static bool may_begin(const struct attempt *attempt)
{
	const struct race *race = attempt->race;
	struct meshr_set sources;
	unsigned int i;

	if (attempt->state != UNTRIED)
		return false;
	sources_of(attempt, &sources);
	meshr_set_for_each(i, &sources) {
		const struct meshr_backlog *backlog = &race->races->backlog[i];

		if (atomic_read(&backlog->unwanted) >= MOST_UNWANTED ||
		    (attempt != &race->plain &&
		     atomic_read(&backlog->all) / DECODE_BACKLOG > race->ticks))
			return false;
	}
	return true;
}

static bool any_losers(const struct meshr_races *races)
{
	for (unsigned int i = 0; i < races->parts.members->count; i++)
		if (atomic_read(&races->backlog[i].unwanted))
			return true;
	return false;
}

/* The ordinary way has memory in reserve. Waiting for ours pays only if a member may be hung. */
static void starve(struct attempt *attempt)
{
	struct race *race = attempt->race;

	if (attempt != &race->plain || any_losers(race->races)) {
		end_attempt(attempt, ++race->starved < MOST_STARVED ? UNTRIED : FAILED);
		return;
	}
	end_attempt(attempt, FAILED);
	for_each_line(line, race)
		if (line->state == UNTRIED)
			line->state = FAILED;
}

static void begin(struct attempt *attempt)
{
	struct race *race = attempt->race;
	const struct meshr_rounds *rounds = rounds_of(race);
	struct meshr_set sources;
	unsigned int i;

	attempt->state = RUNNING;
	sources_of(attempt, &sources);
	meshr_set_for_each(i, &sources) {
		struct meshr_fetch *fetch = meshr_fetch_alloc(race->sectors);

		if (!fetch) {
			starve(attempt);
			return;
		}
		fetch->owner = attempt;
		fetch->done = fetched;
		fetch->member = &race->races->parts.members->member[i];
		list_add(&fetch->link, &attempt->fetches);
		meshr_fetch_start(fetch, &race->races->backlog[i], rounds->runners,
				  race->ticket.stripe,
				  rounds->spec->fixed.data_offset + race->offset);
	}
}

/* An attempt that needs a member which is out has failed, whether or not that answers. */
static void rule_out(struct attempt *attempt, const struct meshr_set *absent)
{
	struct meshr_set sources;

	sources_of(attempt, &sources);
	if (attempt->state != GOOD && meshr_set_meets(&sources, absent))
		end_attempt(attempt, FAILED);
}

static void rule_out_absent(struct race *race)
{
	struct meshr_set absent;

	if (!meshr_degraded(race->races->parts.members))
		return;
	meshr_members_absent(race->races->parts.members, race->offset + race->sectors - 1, &absent);
	rule_out(&race->plain, &absent);
	for_each_line(line, race)
		rule_out(line, &absent);
}

/* The members with a mark of any kind in the race's range. */
static struct meshr_set marked_members(const struct race *race)
{
	struct meshr_marks *marks = race->races->parts.marks;
	struct meshr_set members = {};
	struct meshr_marked marked;

	if (meshr_marks_any(marks) && meshr_marks_find(marks, race->offset, race->sectors, &marked))
		for (unsigned int kind = 0; kind < MESHR_MARK_KINDS; kind++)
			meshr_set_or(&members, &marked.kind[kind]);
	return members;
}

/* The stripe is locked. */
static bool parity_is_trusted(const struct race *race)
{
	const struct meshr_set marked = marked_members(race);

	return meshr_set_empty(&marked) &&
	       !meshr_intent_stale(race->races->parts.intent, race->offset) &&
	       race->offset >= READ_ONCE(race->races->parts.super->recheck);
}

static bool any_line(struct race *race, int state)
{
	for_each_line(line, race)
		if (line->state == state)
			return true;
	return false;
}

/* For an absent cell one line stands in for the plain read, and the others wait as usual. */
static bool lines_are_due(struct race *race)
{
	if (race->erred || !time_before(jiffies, race->late_at))
		return true;
	return race->plain.state != RUNNING && !any_line(race, RUNNING);
}

static void unlock(struct race *race)
{
	if (race->lock != LOCKED)
		return;
	race->lock = UNLOCKED;
	meshr_stripe_unlock(rounds_of(race)->stripes, race->ticket.stripe);
}

static void decode(struct race *race)
{
	const bool trusted = parity_is_trusted(race);

	rule_out_absent(race);
	for_each_line(line, race) {
		if (!trusted && line->state == UNTRIED)
			line->state = FAILED;
		if (!lines_are_due(race) || !may_begin(line))
			continue;
		line->writers = meshr_stripe_writers(rounds_of(race)->stripes, race->ticket.stripe);
		begin(line);
	}
}

static void finish(struct race *race, const struct attempt *winner)
{
	struct meshr_bio *mbio = race->mbio;

	if (meshr_bio_is_outdated(mbio, race->races->parts.marks))
		winner = NULL;
	if (winner)
		meshr_fetch_copy(winner->sum, race->skip * MESHR_SECTOR, mbio->bio, mbio->iter);
	end_attempt(&race->plain, FAILED);
	for_each_line(line, race)
		end_attempt(line, FAILED);
	race->mbio = NULL;
	if (cancel_delayed_work(&race->timer))
		race->ticking = false;

	if (winner)
		bio_endio(mbio->bio);
	else
		race->fall_back(mbio);
}

/*
 * After a read error the ordinary way is better, since it heals. But it may take any
 * line, so it gets the bio only if all of them answer within a tick or two.
 */
static void judge(struct race *race)
{
	const struct attempt *winner = race->plain.state == GOOD ? &race->plain : NULL;
	const bool open = any_line(race, UNTRIED) || any_line(race, RUNNING);

	for_each_line(line, race)
		if (!winner && line->state == GOOD)
			winner = line;
	if (winner && (!race->erred || (open && race->ticks > 1)))
		finish(race, winner);
	else if (!open && race->plain.state == FAILED)
		finish(race, NULL);
}

/* End the race if it is decided, and free it once nothing more can call it. */
static void conclude(struct race *race)
{
	struct meshr_races *races = race->races;

	if (race->mbio)
		judge(race);
	if (race->mbio)
		return;
	unlock(race);
	if (race->ticking || race->lock == QUEUED)
		return;
	mempool_free(race, &races->pool);
	atomic_dec_return_release(&races->running);
}

static void locked(struct meshr_task *task)
{
	struct race *race = container_of(task, struct race, lock_task);

	race->lock = LOCKED;
	if (race->mbio)
		decode(race);
	if (!race->overtaken)
		unlock(race);
	race->overtaken = false;
	conclude(race);
}

/* Begin what can begin now. */
static void review(struct race *race)
{
	bool due = false;

	if (race->mbio)
		judge(race);
	if (race->mbio && may_begin(&race->plain))
		begin(&race->plain);
	if (race->mbio && race->lock == UNLOCKED && lines_are_due(race))
		for_each_line(line, race)
			due |= may_begin(line);
	if (due) {
		race->lock = QUEUED;
		if (meshr_stripe_lock(rounds_of(race)->stripes, &race->ticket)) {
			locked(&race->lock_task);
			return;
		}
	}
	conclude(race);
}

static void set_timer(struct race *race)
{
	const long early = race->late_at - jiffies;
	const unsigned long delay = early > 0 && early < TICK ? early : TICK;

	race->ticking = true;
	queue_delayed_work(meshr_runners_queue(rounds_of(race)->runners), &race->timer, delay);
}

static void tick(struct meshr_task *task)
{
	struct race *race = container_of(task, struct race, tick_task);

	race->ticking = false;
	race->ticks++;
	unlock(race);
	if (race->mbio) {
		set_timer(race);
		rule_out_absent(race);
	}
	review(race);
}

static void time_up(struct work_struct *work)
{
	meshr_task_queue(&container_of(to_delayed_work(work), struct race, timer)->tick_task);
}

static void start(struct meshr_task *task)
{
	struct race *race = container_of(task, struct race, tick_task);
	struct meshr_set marked;

	/* In this order, since a rebuild marks what it cannot decode and then moves on. */
	rule_out_absent(race);
	marked = marked_members(race);
	rule_out(&race->plain, &marked);

	/* A member that is known to lag is not worth waiting for. */
	race->late_at = jiffies;
	if (race->plain.state == FAILED || may_begin(&race->plain))
		race->late_at += msecs_to_jiffies(race->races->late_ms);
	task->run = tick;
	set_timer(race);
	review(race);
}

static void init_attempt(struct attempt *attempt, struct race *race)
{
	attempt->race = race;
	INIT_LIST_HEAD(&attempt->fetches);
}

void meshr_race(struct meshr_races *races, struct meshr_bio *mbio, struct meshr_member *member,
		u64 offset, void (*fall_back)(struct meshr_bio *mbio))
{
	/* Races end on the runners, so this does not wait for anything that map has queued. */
	struct race *race = mempool_alloc(&races->pool, GFP_NOIO);
	const u32 unit = mbio->rounds->spec->fixed.unit;
	const u32 skip = offset & (unit - 1);
	const u64 stripe = mbio->ticket.stripe;

	*race = (struct race){
		.races = races,
		.mbio = mbio,
		.fall_back = fall_back,
		.cell = member->index,
		.offset = offset - skip,
		.sectors = round_up(skip + mbio->end - mbio->start, unit),
		.skip = skip,
		.ticket = { .stripe = stripe, .kind = MESHR_TICKET_LOOK, .task = &race->lock_task },
	};
	init_attempt(&race->plain, race);
	for_each_line(line, race)
		init_attempt(line, race);
	INIT_DELAYED_WORK(&race->timer, time_up);
	meshr_task_init(&race->lock_task, mbio->rounds->runners, stripe, locked);
	meshr_task_init(&race->tick_task, mbio->rounds->runners, stripe, start);
	atomic_inc(&races->running);
	meshr_task_queue(&race->tick_task);
}

struct meshr_races *meshr_races_create(const struct meshr_race_parts *parts, unsigned int late_ms)
{
	struct meshr_races *races = meshr_alloc(struct_size(races, backlog, parts->members->count));

	if (!races)
		return NULL;
	races->parts = *parts;
	races->late_ms = late_ms;
	if (mempool_init_kmalloc_pool(&races->pool, RESERVED_RACES, sizeof(struct race))) {
		meshr_free(races);
		return NULL;
	}
	return races;
}

void meshr_races_drain(struct meshr_races *races)
{
	if (!races)
		return;
	while (atomic_read_acquire(&races->running))
		msleep(20);
	for (unsigned int i = 0; i < races->parts.members->count; i++)
		while (atomic_read_acquire(&races->backlog[i].all))
			msleep(20);
}

void meshr_races_destroy(struct meshr_races *races)
{
	if (races)
		mempool_exit(&races->pool);
	meshr_free(races);
}
