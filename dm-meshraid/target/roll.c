// SPDX-License-Identifier: GPL-2.0-only
/*
 * The answers so far say how long the silent devices are worth waiting for. They
 * can be trusted to name the newest generation if their members can run the array
 * and the missing ones cannot: any later history would have needed one of them.
 *
 *   - A second path, or a member that is then listed as not in sync, gets a second.
 *   - Any other gets mr_patience(), since it may be spinning up. So do failed members
 *     that could have been forced to run by themselves since.
 *   - Members that the array cannot do without are awaited for as long as it takes.
 */
#include <linux/delay.h>
#include <linux/sched/mm.h>
#include <linux/sched/signal.h>

#include "base/log.h"
#include "core/doubt.h"
#include "member/claim.h"
#include "member/errand.h"
#include "target/roll.h"

#define POLL_MS	50

struct question {
	struct mr_errand errand;
	int error;
	struct mr_probe probe;
	void *map[2];			/* by slot; NULL if it was not read */
};

struct mr_roll {
	struct mr_array *array;
	struct mr_set pending[MR_PATHS];
	u64 reached;			/* by this mapped device, before the first question */
	unsigned long heard;		/* when the last answer came */
	bool told;			/* the log says whom we wait for */

	/* The verdict if no more answers came. */
	struct mr_decoder *decoder;
	struct mr_probe *trial;
	struct mr_verdict verdict;
	struct mr_map map;

	struct question *question[][MR_PATHS];
};

#define for_each_pending(i, path, roll) \
	for (unsigned int path = 0; path < MR_PATHS; path++) \
		mr_set_for_each(i, &(roll)->pending[path])

static void read_device(struct mr_errand *errand, const struct mr_reader *reader)
{
	struct question *question = container_of(errand, struct question, errand);

	question->error = mr_probe(reader, 0, &question->probe);
	for (unsigned int slot = 0; question->probe.super && slot < 2; slot++) {
		void *map = mr_alloc(MR_SLOT_BYTES);

		if (!map)
			question->error = -ENOMEM;
		else if (reader->read(reader->context, 0, mr_map_sector(slot), MR_SLOT_SECTORS, map))
			mr_free(map);
		else
			question->map[slot] = map;
	}
}

static void free_question(struct mr_errand *errand)
{
	struct question *question = container_of(errand, struct question, errand);

	mr_free(question->map[0]);
	mr_free(question->map[1]);
	mr_free(question->probe.super);
	mr_free(question);
}

static void forget(struct mr_roll *roll, unsigned int member, unsigned int path)
{
	if (roll->question[member][path])
		mr_errand_put(&roll->question[member][path]->errand);
	roll->question[member][path] = NULL;
	mr_set_remove(&roll->pending[path], member);
}

static int ask(struct mr_roll *roll, unsigned int member, unsigned int path)
{
	struct question *question = mr_alloc(sizeof(*question));

	if (!question)
		return -ENOMEM;
	question->errand.path = &roll->array->members->member[member].path[path];
	question->errand.run = read_device;
	question->errand.release = free_question;
	if (mr_errand_init(&question->errand))
		return -ENOMEM;

	forget(roll, member, path);
	roll->question[member][path] = question;
	mr_set_add(&roll->pending[path], member);
	return 0;
}

struct mr_probe mr_roll_probe(const struct mr_roll *roll, unsigned int member, unsigned int path)
{
	const struct question *question = roll->question[member][path];
	const bool present = roll->array->members->member[member].path[path].dev;

	if (question && !mr_set_has(&roll->pending[path], member))
		return question->probe;
	return (struct mr_probe){ present ? MR_UNREADABLE : MR_ABSENT };
}

unsigned int mr_roll_path(const struct mr_roll *roll, unsigned int member)
{
	const struct mr_probe first = mr_roll_probe(roll, member, 0);
	const struct mr_probe second = mr_roll_probe(roll, member, 1);

	if (first.super && second.super)
		return second.super->generation > first.super->generation;
	return second.standing > first.standing;
}

static int copy_map(void *context, unsigned int member, u64 sector, u32 sectors, void *data)
{
	const struct mr_roll *roll = context;
	const struct question *question = roll->question[member][mr_roll_path(roll, member)];
	const void *map = question->map[sector == mr_map_sector(1)];

	cond_resched();
	if (!map)
		return -EIO;
	memcpy(data, map, MR_SLOT_BYTES);
	return 0;
}

struct mr_reader mr_roll_maps(struct mr_roll *roll)
{
	return (struct mr_reader){ copy_map, roll };
}

/* The members with a path that has not answered. */
static struct mr_set silent_members(const struct mr_roll *roll)
{
	struct mr_set silent = roll->pending[0];

	mr_set_or(&silent, &roll->pending[1]);
	return silent;
}

/* Our own reads may be queued behind the others', so their time runs from the last answer. */
static unsigned long silence(const struct mr_roll *roll, unsigned int member, unsigned int path)
{
	const struct mr_errand *errand = &roll->question[member][path]->errand;

	if (!errand->started)
		return mr_errand_silence(errand);
	return min(mr_errand_silence(errand), jiffies - roll->heard);
}

static void judge_so_far(struct mr_roll *roll)
{
	const struct mr_table *table = &roll->array->table;
	const unsigned int count = roll->array->spec.geo.members;

	for (unsigned int i = 0; i < count; i++)
		roll->trial[i] = mr_roll_probe(roll, i, mr_roll_path(roll, i));
	mr_judge(roll->trial, roll->decoder, table->has_uuid ? table->uuid : NULL, &table->rebuild,
		 &roll->verdict);
	if (roll->verdict.newest && roll->verdict.newest->members != count)
		roll->verdict.newest = NULL;
}

static bool forced(const struct mr_roll *roll)
{
	return roll->array->table.force == roll->verdict.newest->generation;
}

/* Whether this mapped device has been further than those that have answered. */
static bool outdated(const struct mr_roll *roll)
{
	const struct mr_super *newest = roll->verdict.newest;

	return mr_claim_reached(roll->array->claim, newest->uuid) &&
	       newest->generation + 1 < roll->reached;
}

/* While this mapped device has had the array, no other part of it can have run. */
static bool has_had_array(const struct mr_roll *roll)
{
	const struct mr_super *newest = roll->verdict.newest;
	const u64 reached = mr_claim_reached(roll->array->claim, newest->uuid);

	return reached ? newest->generation <= reached :
			 mr_claim_has_served(roll->array->claim, newest);
}

static bool quorate(const struct mr_roll *roll)
{
	const struct mr_verdict *verdict = &roll->verdict;

	if (!verdict->newest || verdict->fatal || outdated(roll))
		return false;
	return !verdict->split || forced(roll) || has_had_array(roll);
}

/* Even members that are listed as failed may have been started with force, and written. */
static bool may_have_run_apart(const struct mr_roll *roll)
{
	struct mr_set silent = silent_members(roll), others = roll->array->spec.geo.all;

	mr_set_subtract(&silent, &roll->verdict.voters);
	mr_set_subtract(&others, &silent);
	return !has_had_array(roll) && mr_solve(roll->decoder, &others);
}

/* Whether @member may hold data that it has yet to show us. */
static bool counted_on(const struct mr_roll *roll, unsigned int member)
{
	const struct mr_super *newest = roll->verdict.newest;

	return !newest || (!mr_set_has(&roll->verdict.voters, member) &&
			   (newest->entry[member].state == MR_IN_SYNC || outdated(roll)));
}

static unsigned long patience_with(const struct mr_roll *roll, unsigned int member)
{
	const struct mr_member *silent = &roll->array->members->member[member];

	/* Its other path has answered. */
	if (mr_set_has(&roll->verdict.voters, member) ||
	    (!roll->verdict.newest && roll->trial[member].standing == MR_BLANK))
		return MR_BRIEF_PATIENCE;
	if (!quorate(roll))
		return mr_patience();
	if (atomic_read(&silent->unwanted) || mr_claim_served_without(roll->array->claim, silent))
		return MR_BRIEF_PATIENCE;
	return counted_on(roll, member) || may_have_run_apart(roll) ? mr_patience() :
								      MR_BRIEF_PATIENCE;
}

/* Whether the table will be refused whatever the silent devices hold. */
static bool hopeless(struct mr_roll *roll)
{
	const struct mr_set silent = silent_members(roll);
	struct mr_set lost = {};

	for (unsigned int i = 0; i < roll->array->spec.geo.members; i++)
		if (!roll->trial[i].super && !mr_set_has(&silent, i))
			mr_set_add(&lost, i);
	return !mr_solve(roll->decoder, &lost);
}

/*
 * In regions that await a resync, decoded data is in doubt. A first start would need force.
 * A volume that serves spares @silent only if mr_health_eject() would.
 */
static bool resync_needs(struct mr_roll *roll, const struct mr_set *silent)
{
	const enum mr_handover handover = mr_claim_handover(roll->array->claim);
	const struct mr_reader maps = mr_roll_maps(roll);
	struct mr_set out = roll->verdict.unusable;

	if (!roll->array->spec.writable || forced(roll) || handover == MR_SERVING)
		return false;
	if (mr_read_map(&maps, roll->verdict.newest, &roll->verdict.voters, &roll->map, NULL))
		return true;
	if (!mr_map_has_intent(&roll->map))
		return false;
	mr_set_subtract(&out, silent);
	return handover == MR_NOT_SERVING || !roll->map.lost.holes ||
	       !mr_stays_checkable(&roll->array->spec.geo, &out, silent);
}

static bool needs_the_silent(struct mr_roll *roll)
{
	struct mr_set needed = {};
	unsigned int i;

	for_each_pending(i, path, roll)
		if (counted_on(roll, i))
			mr_set_add(&needed, i);
	if (mr_set_empty(&needed) || hopeless(roll) ||
	    (quorate(roll) && !resync_needs(roll, &needed)))
		return false;

	if (!roll->told)
		mr_set_for_each(i, &needed)
			mr_warn(roll->array, "member %u (%s) does not answer, and the array cannot do without it; still waiting",
				i, roll->array->members->member[i].label);
	roll->told = true;
	return true;
}

static bool may_go_on(struct mr_roll *roll)
{
	unsigned int i;

	for_each_pending(i, path, roll)
		if (silence(roll, i, path) < MR_BRIEF_PATIENCE)
			return false;
	judge_so_far(roll);
	for_each_pending(i, path, roll)
		if (silence(roll, i, path) < patience_with(roll, i))
			return false;
	return !needs_the_silent(roll);
}

static void give_up(struct mr_roll *roll)
{
	unsigned int i;

	for_each_pending(i, path, roll) {
		const struct mr_member *member = &roll->array->members->member[i];

		mr_warn(roll->array, "member %u (%s): %s does not answer; going on without it", i,
			member->label, member->path[path].dev->name);
		forget(roll, i, path);
	}
}

/* Take in the answers that have come, waiting a little for one of them. */
static int take_answers(struct mr_roll *roll)
{
	struct mr_errand *awaited = NULL;
	unsigned int i;

	for_each_pending(i, path, roll) {
		struct question *question = roll->question[i][path];

		if (!mr_errand_wait(&question->errand, 0)) {
			awaited = &question->errand;
			continue;
		}
		if (question->error)
			return question->error;
		mr_set_remove(&roll->pending[path], i);
		roll->heard = jiffies;
	}
	if (awaited && !mr_errand_wait(awaited, msecs_to_jiffies(POLL_MS)) && may_go_on(roll))
		give_up(roll);

	/* A signal may end a table load. It must not fail a volume that is resuming. */
	return !roll->array->loaded && fatal_signal_pending(current) ? -EINTR : 0;
}

static bool all_heard(const struct mr_roll *roll)
{
	return mr_set_empty(&roll->pending[0]) && mr_set_empty(&roll->pending[1]);
}

static bool is_protected(const struct mr_array *array, const struct mr_member *member)
{
	if (!array->spec.writable || !mr_member_read_only(member))
		return false;
	mr_warn(array, "member %u (%s) is read-only, and is left out; make it writable, or load a read-only table",
		member->index, member->label);
	return true;
}

static int ask_all(struct mr_roll *roll)
{
	struct mr_member *member;
	int r = 0;

	mr_for_each_member(member, roll->array->members) {
		if (mr_set_has(&roll->array->table.hold, member->index) ||
		    is_protected(roll->array, member) || mr_claim_is_stuck(member))
			continue;
		/* A disk that was pulled has no size. */
		for (unsigned int path = 0; !r && path < MR_PATHS; path++)
			if (mr_path_sectors(&member->path[path]))
				r = ask(roll, member->index, path);
	}
	return r;
}

/* Ask again those that were live when the call began. */
static int ask_live(struct mr_roll *roll)
{
	int r = 0;

	for (unsigned int i = 0; i < roll->array->spec.geo.members; i++) {
		for (unsigned int path = 0; !r && path < MR_PATHS; path++) {
			const struct mr_super *super = mr_roll_probe(roll, i, path).super;

			if (super && super->generation + 1 >= roll->reached)
				r = ask(roll, i, path);
		}
	}
	return r;
}

static bool lock_within(struct mutex *lock, unsigned long deadline)
{
	while (!mutex_trylock(lock)) {
		if (time_after(jiffies, deadline))
			return false;
		msleep(20);
	}
	return true;
}

/*
 * Hear all that were asked, keeping the running table from writing superblocks for
 * up to @pause. Either of us may be stuck on a hung member, so neither waits for the
 * other longer than that. Returns 1 if the answers may be of different generations.
 */
static int hear_all(struct mr_roll *roll, unsigned long pause)
{
	struct mr_claim *claim = roll->array->claim;
	struct mutex *lock = mr_claim_superblock_lock(claim);
	bool locked = pause && lock_within(lock, jiffies + pause);
	const u64 reached = mr_claim_reached(claim, NULL);
	const unsigned long deadline = jiffies + pause;
	unsigned int flags = memalloc_noio_save();
	int r = 0;

	roll->heard = jiffies;
	while (!r && !all_heard(roll)) {
		if (locked && time_after(jiffies, deadline)) {
			mutex_unlock(lock);
			locked = false;
		}
		r = take_answers(roll);
	}
	r = r ?: mr_claim_reached(claim, NULL) != reached;
	if (locked)
		mutex_unlock(lock);
	memalloc_noio_restore(flags);
	return r;
}

/* Another table of this device may be running. It is disturbed only if it wrote meanwhile. */
static int call(struct mr_roll *roll)
{
	int r;

	roll->reached = mr_claim_reached(roll->array->claim, NULL);
	r = ask_all(roll) ?: hear_all(roll, 0);
	for (unsigned long pause = HZ; r > 0; pause += HZ)
		r = ask_live(roll) ?: hear_all(roll, pause);
	return r;
}

struct mr_roll *mr_roll_call(struct mr_array *array)
{
	const size_t count = array->spec.geo.members;
	struct mr_roll *roll = mr_alloc(struct_size(roll, question, count));
	int r = -ENOMEM;

	if (!roll)
		return ERR_PTR(r);
	roll->array = array;
	roll->decoder = mr_decoder_create(&array->spec.geo);
	roll->trial = mr_alloc(count * sizeof(*roll->trial));
	if (roll->decoder && roll->trial)
		r = call(roll);
	if (r) {
		mr_roll_free(roll);
		return ERR_PTR(r);
	}
	return roll;
}

void mr_roll_free(struct mr_roll *roll)
{
	if (!roll)
		return;
	for (unsigned int i = 0; i < roll->array->spec.geo.members; i++)
		for (unsigned int path = 0; path < MR_PATHS; path++)
			forget(roll, i, path);
	mr_free(roll->trial);
	mr_free(roll->decoder);
	mr_free(roll);
}
