// SPDX-License-Identifier: GPL-2.0-only
/*
 * The answers so far say how long the silent devices are worth waiting for. They
 * can be trusted to name the newest generation if their members can run the array
 * and the missing ones cannot: any later history would have needed one of them.
 *
 *   - A second path, or a member that is then listed as not in sync, gets a second.
 *   - Any other gets meshr_patience(), since it may be spinning up. So do failed members
 *     that could have been forced to run by themselves since.
 *   - Members that the array cannot do without are awaited for as long as it takes.
 */
#include <linux/delay.h>
#include <linux/sched/mm.h>
#include <linux/sched/signal.h>

#include "base/log.h"
#include "core/doubt.h"
#include "core/growth.h"
#include "member/claim.h"
#include "member/errand.h"
#include "member/heir.h"
#include "target/roll.h"

#define POLL_MS	50

/* The two slots of the map are followed by the two of the used map's root. */
#define SLOTS	4

/* The paths of a slot are those of its member, and then those of its heir. */
#define PATHS	(2 * MESHR_PATHS)

struct question {
	struct meshr_errand errand;
	struct meshr_shape shape;
	int error;
	struct meshr_probe probe;
	struct meshr_beat beat;			/* zero if there is none */
	void *map[SLOTS];			/* by slot; NULL if it was not read */
};

struct meshr_roll {
	struct meshr_array *array;
	struct meshr_set pending[PATHS];
	u64 reached;			/* by this mapped device, before the first question */
	unsigned long heard;		/* when the last answer came */
	bool told;			/* the log says whom we wait for */

	/* The verdict if no more answers came. */
	struct meshr_decoder *decoder;
	struct meshr_probe *trial;
	struct meshr_verdict verdict;
	struct meshr_map map;

	struct question *question[][PATHS];
};

#define for_each_pending(i, path, roll) \
	for (unsigned int path = 0; path < PATHS; path++) \
		meshr_set_for_each(i, &(roll)->pending[path])

static struct meshr_member *disk_of(const struct meshr_roll *roll, unsigned int member,
				    unsigned int path)
{
	struct meshr_member *disk = &roll->array->members->member[member];

	return path < MESHR_PATHS ? disk : disk->heir;
}

static void read_beat(struct question *question, const struct meshr_reader *reader)
{
	void *block = meshr_alloc(MESHR_MIN_UNIT * MESHR_SECTOR);

	if (!block)
		question->error = -ENOMEM;
	else if (!reader->read(reader->context, 0, MESHR_PROOF_SECTOR, MESHR_MIN_UNIT, block))
		meshr_beat_decode(question->probe.super, block, &question->beat);
	meshr_free(block);
}

static void read_device(struct meshr_errand *errand, const struct meshr_reader *reader)
{
	struct question *question = container_of(errand, struct question, errand);

	question->error = meshr_probe(reader, 0, &question->probe) ?:
			  meshr_probe_recast(&question->probe, &question->shape);
	if (!question->probe.super)
		return;
	if (question->probe.super->owner.heartbeat)
		read_beat(question, reader);
	for (unsigned int slot = 0; slot < SLOTS; slot++) {
		const u32 sectors = slot < 2 ? MESHR_SLOT_SECTORS : MESHR_MIN_UNIT;
		void *map = meshr_alloc(sectors * MESHR_SECTOR);

		if (!map)
			question->error = -ENOMEM;
		else if (reader->read(reader->context, 0, meshr_map_sector(slot), sectors, map))
			meshr_free(map);
		else
			question->map[slot] = map;
	}
}

static void free_question(struct meshr_errand *errand)
{
	struct question *question = container_of(errand, struct question, errand);

	for (unsigned int slot = 0; slot < SLOTS; slot++)
		meshr_free(question->map[slot]);
	meshr_free(question->probe.super);
	meshr_free(question);
}

static void forget(struct meshr_roll *roll, unsigned int member, unsigned int path)
{
	if (roll->question[member][path])
		meshr_errand_put(&roll->question[member][path]->errand);
	roll->question[member][path] = NULL;
	meshr_set_remove(&roll->pending[path], member);
}

static int ask(struct meshr_roll *roll, unsigned int member, unsigned int path)
{
	struct question *question = meshr_alloc(sizeof(*question));

	if (!question)
		return -ENOMEM;
	question->shape = roll->array->table.shape;
	question->errand.path = &disk_of(roll, member, path)->path[path % MESHR_PATHS];
	question->errand.run = read_device;
	question->errand.release = free_question;
	if (meshr_errand_init(&question->errand))
		return -ENOMEM;

	forget(roll, member, path);
	roll->question[member][path] = question;
	meshr_set_add(&roll->pending[path], member);
	return 0;
}

static unsigned int first_path(const struct meshr_member *disk)
{
	return disk->is_heir ? MESHR_PATHS : 0;
}

struct meshr_probe meshr_roll_probe(const struct meshr_roll *roll, const struct meshr_member *disk,
				    unsigned int path)
{
	const struct question *question = roll->question[disk->index][first_path(disk) + path];

	if (question && !meshr_set_has(&roll->pending[first_path(disk) + path], disk->index))
		return question->probe;
	return (struct meshr_probe){ disk->path[path].dev ? MESHR_UNREADABLE : MESHR_ABSENT };
}

unsigned int meshr_roll_path(const struct meshr_roll *roll, const struct meshr_member *disk)
{
	const struct meshr_probe first = meshr_roll_probe(roll, disk, 0);
	const struct meshr_probe second = meshr_roll_probe(roll, disk, 1);

	if (first.super && second.super)
		return second.super->generation > first.super->generation;
	return second.standing > first.standing;
}

static struct meshr_probe best_probe(const struct meshr_roll *roll, const struct meshr_member *disk)
{
	return meshr_roll_probe(roll, disk, meshr_roll_path(roll, disk));
}

/* Whether the latest superblock that any disk has shown lists @own in its slot. */
static bool has_slot(const struct meshr_roll *roll, const struct meshr_super *own)
{
	const struct meshr_super *newest = NULL;
	const struct meshr_member *disk;

	meshr_for_each_disk(disk, roll->array->members) {
		const struct meshr_super *super = best_probe(roll, disk).super;

		if (super && !super->incompatible && super->index != MESHR_SPARE &&
		    !memcmp(super->uuid, own->uuid, MESHR_UUID_BYTES) &&
		    (!newest || super->generation > newest->generation))
			newest = super;
	}
	return newest && meshr_holds_slot(newest, own);
}

static void swap_paths(struct meshr_roll *roll, unsigned int member, unsigned int a, unsigned int b)
{
	swap(roll->question[member][a], roll->question[member][b]);
	if (meshr_set_has(&roll->pending[a], member) != meshr_set_has(&roll->pending[b], member)) {
		meshr_set_flip(&roll->pending[a], member);
		meshr_set_flip(&roll->pending[b], member);
	}
}

/* A table may be older than the commit in which an heir took its slot. */
static void seat_heirs(struct meshr_roll *roll)
{
	struct meshr_member *heir;

	meshr_for_each_heir(heir, roll->array->members) {
		const struct meshr_super *own = best_probe(roll, heir).super;
		const struct meshr_super *rival = best_probe(roll, meshr_incumbent(heir)).super;

		if (!own || own->incompatible || meshr_own_slot(own) != heir->index ||
		    !has_slot(roll, own) || (rival && !rival->incompatible && has_slot(roll, rival)) ||
		    !meshr_array_swap(roll->array, heir))
			continue;
		for (unsigned int path = 0; path < MESHR_PATHS; path++)
			swap_paths(roll, heir->index, path, MESHR_PATHS + path);
	}
}

static bool has_moved(const struct question *before, const struct question *now)
{
	if (!before || !now || !before->probe.super || !now->probe.super)
		return false;
	return now->probe.super->generation > before->probe.super->generation ||
	       (now->beat.count && memcmp(&before->beat, &now->beat, sizeof(now->beat)));
}

bool meshr_roll_has_moved(const struct meshr_roll *before, const struct meshr_roll *now)
{
	for (unsigned int i = 0; i < now->array->spec.geo.members; i++)
		for (unsigned int path = 0; path < MESHR_PATHS; path++)
			if (has_moved(before->question[i][path], now->question[i][path]))
				return true;
	return false;
}

static int copy_map(void *context, unsigned int member, u64 sector, u32 sectors, void *data)
{
	const struct meshr_roll *roll = context;
	const unsigned int path = meshr_roll_path(roll, disk_of(roll, member, 0));
	const struct question *question = roll->question[member][path];
	const void *map = question->map[(sector - meshr_map_sector(0)) / MESHR_SLOT_SECTORS];

	cond_resched();
	if (!map)
		return -EIO;
	memcpy(data, map, sectors * MESHR_SECTOR);
	return 0;
}

struct meshr_reader meshr_roll_maps(struct meshr_roll *roll)
{
	return (struct meshr_reader){ copy_map, roll };
}

/* The slots with a path that has not answered. */
static struct meshr_set silent_members(const struct meshr_roll *roll)
{
	struct meshr_set silent = {};

	for (unsigned int path = 0; path < PATHS; path++)
		meshr_set_or(&silent, &roll->pending[path]);
	return silent;
}

/* Our own reads may be queued behind the others', so their time runs from the last answer. */
static unsigned long silence(const struct meshr_roll *roll, unsigned int member, unsigned int path)
{
	const struct meshr_errand *errand = &roll->question[member][path]->errand;

	if (!errand->started)
		return meshr_errand_silence(errand);
	return min(meshr_errand_silence(errand), jiffies - roll->heard);
}

static void judge_so_far(struct meshr_roll *roll)
{
	const struct meshr_table *table = &roll->array->table;
	const unsigned int count = roll->array->spec.geo.members;

	seat_heirs(roll);
	for (unsigned int i = 0; i < count; i++)
		roll->trial[i] = best_probe(roll, disk_of(roll, i, 0));
	meshr_judge(roll->trial, roll->decoder, table->has_uuid ? table->uuid : NULL,
		    &table->rebuild, &roll->verdict);
	if (roll->verdict.newest && roll->verdict.newest->members != count)
		roll->verdict.newest = NULL;
}

static bool forced(const struct meshr_roll *roll)
{
	return roll->array->table.force == roll->verdict.newest->generation;
}

/* Whether this mapped device has been further than those that have answered. */
static bool outdated(const struct meshr_roll *roll)
{
	const struct meshr_super *newest = roll->verdict.newest;

	return meshr_claim_reached(roll->array->claim, newest->uuid) &&
	       newest->generation + 1 < roll->reached;
}

/* While this mapped device has had the array, no other part of it can have run. */
static bool has_had_array(const struct meshr_roll *roll)
{
	const struct meshr_super *newest = roll->verdict.newest;
	const u64 reached = meshr_claim_reached(roll->array->claim, newest->uuid);

	return reached ? newest->generation <= reached :
			 meshr_claim_has_served(roll->array->claim, newest);
}

static bool quorate(const struct meshr_roll *roll)
{
	const struct meshr_verdict *verdict = &roll->verdict;

	if (!verdict->newest || verdict->fatal || outdated(roll))
		return false;
	return !verdict->split || forced(roll) || has_had_array(roll);
}

/* Even members that are listed as failed may have been started with force, and written. */
static bool may_have_run_apart(const struct meshr_roll *roll)
{
	struct meshr_set silent = silent_members(roll), others = roll->array->spec.geo.all;

	meshr_set_subtract(&silent, &roll->verdict.voters);
	meshr_set_subtract(&others, &silent);
	return !has_had_array(roll) && meshr_solve(roll->decoder, &others);
}

/* Whether @member may hold data that it has yet to show us. */
static bool counted_on(const struct meshr_roll *roll, unsigned int member)
{
	const struct meshr_super *newest = roll->verdict.newest;

	return !newest || (!meshr_set_has(&roll->verdict.voters, member) &&
			   (newest->entry[member].state == MESHR_IN_SYNC || outdated(roll)));
}

static unsigned long patience_with(const struct meshr_roll *roll, unsigned int member,
				   unsigned int path)
{
	const struct meshr_member *silent = disk_of(roll, member, path);

	if (silent->is_heir)
		return silent->released || best_probe(roll, silent).standing > MESHR_UNREADABLE ?
			       MESHR_BRIEF_PATIENCE : meshr_patience();
	/* Its other path has answered. */
	if (meshr_set_has(&roll->verdict.voters, member) ||
	    (!roll->verdict.newest && roll->trial[member].standing == MESHR_BLANK))
		return MESHR_BRIEF_PATIENCE;
	if (!quorate(roll))
		return meshr_patience();
	if (atomic_read(&silent->unwanted) ||
	    meshr_claim_served_without(roll->array->claim, silent))
		return MESHR_BRIEF_PATIENCE;
	return counted_on(roll, member) || may_have_run_apart(roll) ? meshr_patience() :
								      MESHR_BRIEF_PATIENCE;
}

/*
 * Whether the table will be refused whatever the silent devices hold. Without a newest
 * superblock, none of those that have answered is of the array.
 */
static bool hopeless(struct meshr_roll *roll)
{
	const struct meshr_super *newest = roll->verdict.newest;
	const struct meshr_set silent = silent_members(roll);
	struct meshr_set lost = {};

	for (unsigned int i = 0; i < roll->array->spec.geo.members; i++)
		if ((!newest || (!roll->trial[i].super && !meshr_is_new_slot(newest, i))) &&
		    !meshr_set_has(&silent, i))
			meshr_set_add(&lost, i);
	if (newest)
		meshr_drop_unneeded(newest, newest->reshape.moved, &lost);
	return !meshr_solve(roll->decoder, &lost);
}

/*
 * In regions that await a resync, decoded data is in doubt. A first start would need force.
 * A volume that serves spares @silent only if meshr_health_eject() would.
 */
static bool resync_needs(struct meshr_roll *roll, const struct meshr_set *silent)
{
	const enum meshr_handover handover = meshr_claim_handover(roll->array->claim);
	const struct meshr_reader maps = meshr_roll_maps(roll);
	struct meshr_set out = roll->verdict.unusable;

	if (!roll->array->spec.writable || forced(roll) || handover == MESHR_SERVING)
		return false;
	if (meshr_read_map(&maps, roll->verdict.newest, &roll->verdict.voters, &roll->map, NULL))
		return true;
	if (!meshr_map_has_intent(&roll->map))
		return false;
	meshr_set_subtract(&out, silent);
	return handover == MESHR_NOT_SERVING || !roll->map.lost.holes ||
	       !meshr_stays_checkable(&roll->array->spec.geo, &out, silent);
}

static bool needs_the_silent(struct meshr_roll *roll)
{
	struct meshr_set needed = {};
	unsigned int i;

	for_each_pending(i, path, roll)
		if (counted_on(roll, i))
			meshr_set_add(&needed, i);
	if (meshr_set_empty(&needed) || hopeless(roll) ||
	    (quorate(roll) && !resync_needs(roll, &needed)))
		return false;

	if (!roll->told)
		meshr_set_for_each(i, &needed)
			meshr_warn(roll->array, "member %u (%s) does not answer, and the array cannot do without it; still waiting",
				   i, roll->array->members->member[i].label);
	roll->told = true;
	return true;
}

static bool may_go_on(struct meshr_roll *roll)
{
	unsigned int i;

	for_each_pending(i, path, roll)
		if (silence(roll, i, path) < MESHR_BRIEF_PATIENCE)
			return false;
	judge_so_far(roll);
	for_each_pending(i, path, roll)
		if (silence(roll, i, path) < patience_with(roll, i, path))
			return false;
	return !needs_the_silent(roll);
}

static void give_up(struct meshr_roll *roll)
{
	unsigned int i;

	for_each_pending(i, path, roll) {
		const struct meshr_member *member = disk_of(roll, i, path);

		meshr_warn(roll->array, "member %u (%s): %s does not answer; going on without it",
			   i, member->label, member->path[path % MESHR_PATHS].dev->name);
		forget(roll, i, path);
	}
}

/* Take in the answers that have come, waiting a little for one of them. */
static int take_answers(struct meshr_roll *roll)
{
	struct meshr_errand *awaited = NULL;
	unsigned int i;

	for_each_pending(i, path, roll) {
		struct question *question = roll->question[i][path];

		if (!meshr_errand_wait(&question->errand, 0)) {
			awaited = &question->errand;
			continue;
		}
		if (question->error)
			return question->error;
		meshr_set_remove(&roll->pending[path], i);
		roll->heard = jiffies;
	}
	if (awaited && !meshr_errand_wait(awaited, msecs_to_jiffies(POLL_MS)) && may_go_on(roll))
		give_up(roll);

	/* A signal may end a table load. It must not fail a volume that is resuming. */
	return !roll->array->loaded && fatal_signal_pending(current) ? -EINTR : 0;
}

static bool all_heard(const struct meshr_roll *roll)
{
	const struct meshr_set silent = silent_members(roll);

	return meshr_set_empty(&silent);
}

static bool is_protected(const struct meshr_array *array, const struct meshr_member *member)
{
	if (!array->spec.writable || !meshr_member_read_only(member))
		return false;
	meshr_warn(array, "member %u (%s) is read-only, and is left out; make it writable, or load a read-only table",
		   member->index, member->label);
	return true;
}

static int ask_all(struct meshr_roll *roll)
{
	struct meshr_member *member;
	int r = 0;

	meshr_for_each_disk(member, roll->array->members) {
		const bool held = member->is_heir ? member->held :
				  meshr_set_has(&roll->array->table.hold, member->index);

		if (held || is_protected(roll->array, member) || meshr_claim_is_stuck(member))
			continue;
		/* A disk that was pulled has no size. */
		for (unsigned int path = 0; !r && path < MESHR_PATHS; path++)
			if (meshr_path_sectors(&member->path[path]))
				r = ask(roll, member->index, first_path(member) + path);
	}
	return r;
}

/* Ask again those that were live when the call began. */
static int ask_live(struct meshr_roll *roll)
{
	const struct meshr_member *disk;
	int r = 0;

	meshr_for_each_disk(disk, roll->array->members) {
		for (unsigned int path = 0; !r && path < MESHR_PATHS; path++) {
			const struct meshr_super *super = meshr_roll_probe(roll, disk, path).super;

			if (super && super->generation + 1 >= roll->reached)
				r = ask(roll, disk->index, first_path(disk) + path);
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
static int hear_all(struct meshr_roll *roll, unsigned long pause)
{
	struct meshr_claim *claim = roll->array->claim;
	struct mutex *lock = meshr_claim_superblock_lock(claim);
	bool locked = pause && lock_within(lock, jiffies + pause);
	const u64 reached = meshr_claim_reached(claim, NULL);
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
	r = r ?: meshr_claim_reached(claim, NULL) != reached;
	if (locked)
		mutex_unlock(lock);
	memalloc_noio_restore(flags);
	return r;
}

/* Another table of this device may be running. It is disturbed only if it wrote meanwhile. */
static int call(struct meshr_roll *roll)
{
	int r;

	roll->reached = meshr_claim_reached(roll->array->claim, NULL);
	r = ask_all(roll) ?: hear_all(roll, 0);
	for (unsigned long pause = HZ; r > 0; pause += HZ)
		r = ask_live(roll) ?: hear_all(roll, pause);
	if (!r)
		seat_heirs(roll);
	return r;
}

struct meshr_roll *meshr_roll_call(struct meshr_array *array)
{
	const size_t count = array->spec.geo.members;
	struct meshr_roll *roll = meshr_alloc(struct_size(roll, question, count));
	int r = -ENOMEM;

	if (!roll)
		return ERR_PTR(r);
	roll->array = array;
	roll->decoder = meshr_decoder_create(&array->spec.geo);
	roll->trial = meshr_alloc(count * sizeof(*roll->trial));
	if (roll->decoder && roll->trial)
		r = call(roll);
	if (r) {
		meshr_roll_free(roll);
		return ERR_PTR(r);
	}
	return roll;
}

void meshr_roll_free(struct meshr_roll *roll)
{
	if (!roll)
		return;
	for (unsigned int i = 0; i < roll->array->spec.geo.members; i++)
		for (unsigned int path = 0; path < PATHS; path++)
			forget(roll, i, path);
	meshr_free(roll->trial);
	meshr_free(roll->decoder);
	meshr_free(roll);
}
