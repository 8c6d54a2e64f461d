// SPDX-License-Identifier: GPL-2.0-only
/*
 * One batch is logged at a time, as one record on each member that it touches.
 * What arrives meanwhile makes up the next, so batches grow with the load and a
 * lone write waits for nobody. A batch begins only when the one before is durable
 * on every participant that is not recorded as failed; core/replay.c relies on it.
 *
 * A checkpoint needs a point before which all items have gone in place, but they
 * go in any order. So they are counted by era, which is a run of batches. New
 * batches join the present era. When the era before has no item left, all before
 * the present one is in place, and a new era begins. Two counts are thus enough.
 *
 * A rotating disk takes a batch's writes in place into its cache, and sets out for the
 * data. A FUA record would call the arm back. So a long record goes into the cache too,
 * and is then flushed. pace.c says when the next batch begins.
 */
#include "member/io.h"
#include "metadata/journal.h"
#include "metadata/pace.h"

#define RECORD_WRITE	(REQ_OP_WRITE | REQ_SYNC | REQ_IDLE)
#define LONG_SHARE	1024U	/* sectors */

/* A member's part of the batch that is being logged. */
struct share {
	void *header;
	u32 at;
	u32 sectors;
	u32 extents;
};

struct meshr_journal {
	const struct meshr_spec *spec;
	struct meshr_runners *runners;
	struct meshr_members *members;
	const struct meshr_super *super;
	struct meshr_gate *gate;

	spinlock_t lock;			/* guards all down to @tail */
	struct list_head waiting;
	bool running;				/* @task is queued, parked, resting or logging */
	unsigned int era;
	struct meshr_load load;
	struct meshr_checkpoint head;
	struct meshr_checkpoint era_start;
	struct meshr_checkpoint settled;	/* the start of the era before */
	struct meshr_checkpoint tail;

	struct meshr_task task;
	struct meshr_group group;
	struct meshr_set cached;		/* members whose record is yet to be flushed */
	struct meshr_pace pace;
	struct list_head batch;
	struct meshr_record record;
	struct share share[];
};

#define NO_ERA	2

static void copy_point(struct meshr_journal *journal, struct meshr_checkpoint *to,
		       const struct meshr_checkpoint *from)
{
	to->sequence = from->sequence;
	memcpy(to->at, from->at, journal->spec->geo.members * sizeof(to->at[0]));
}

static u32 ring_used(const struct meshr_journal *journal, unsigned int member)
{
	const u32 head = journal->head.at[member], tail = journal->tail.at[member];

	return head >= tail ? head - tail : head + journal->spec->fixed.ring_sectors - tail;
}

/* A record may need its own size again for the gap at the end of the ring. */
static u32 ring_room(const struct meshr_journal *journal)
{
	return journal->spec->fixed.ring_sectors - 2 * meshr_record_limit(journal->super);
}

/* The last quarter takes the batches that come during the checkpoint. */
static bool ring_filling(const struct meshr_journal *journal, unsigned int member)
{
	return ring_used(journal, member) > ring_room(journal) / 4 * 3;
}

static bool fits(const struct meshr_journal *journal, const struct meshr_item *item)
{
	unsigned int member;

	meshr_set_for_each(member, &item->members) {
		const struct share *share = &journal->share[member];

		if (!meshr_set_has(&journal->record.participants, member)) {
			if (ring_used(journal, member) >= ring_room(journal))
				return false;
		} else if (share->extents == MESHR_RECORD_EXTENTS ||
			   share->sectors + item->sectors > meshr_record_limit(journal->super)) {
			return false;
		}
	}
	return true;
}

static void take(struct meshr_journal *journal, struct meshr_item *item)
{
	unsigned int member;

	meshr_set_for_each(member, &item->members) {
		struct share *share = &journal->share[member];
		struct meshr_extent extent = { item->offset, item->checksums[member],
					       item->sectors, item->moves };

		if (!meshr_set_has(&journal->record.participants, member)) {
			meshr_set_add(&journal->record.participants, member);
			share->sectors = journal->spec->fixed.unit;
			share->extents = 0;
		}
		meshr_record_put_extent(share->header, share->extents++, &extent);
		share->sectors += item->sectors;
	}
	item->era = journal->era;
	journal->load.logged[item->era]++;
	list_move_tail(&item->link, &journal->batch);
}

/* Form a batch from the waiting items that fit. Returns true if it is time for a checkpoint. */
static bool form_batch(struct meshr_journal *journal)
{
	struct meshr_item *item, *next;
	unsigned int member;
	bool filling = false;

	lockdep_assert_held(&journal->lock);
	if (!journal->load.logged[!journal->era]) {
		copy_point(journal, &journal->settled, &journal->era_start);
		copy_point(journal, &journal->era_start, &journal->head);
		journal->era = !journal->era;
	}

	meshr_set_clear(&journal->record.participants);
	list_for_each_entry_safe(item, next, &journal->waiting, link) {
		if (!fits(journal, item))
			break;
		take(journal, item);
	}
	if (list_empty(&journal->batch))
		return true;

	journal->record.sequence = ++journal->head.sequence;
	meshr_set_for_each(member, &journal->record.participants) {
		struct share *share = &journal->share[member];

		share->at = journal->head.at[member];
		journal->head.at[member] = meshr_ring_next(journal->super, share->at, share->sectors);
		filling |= ring_filling(journal, member);
	}
	return filling;
}

static void write_record(struct meshr_journal *journal, unsigned int member)
{
	struct share *share = &journal->share[member];
	const bool cached = share->sectors >= LONG_SHARE &&
			    meshr_member_rotates(&journal->members->member[member]);
	struct meshr_transfer transfer = {
		.member = &journal->members->member[member],
		.group = &journal->group,
		.opf = cached ? RECORD_WRITE : RECORD_WRITE | REQ_FUA,
		.sector = journal->spec->fixed.ring_offset + share->at,
		.buffers = 1 + share->extents,
	};
	struct meshr_item *item;

	if (cached)
		meshr_set_add(&journal->cached, member);
	journal->record.member = member;
	journal->record.extents = share->extents;
	meshr_record_encode(journal->super, &journal->record, share->at, share->header);

	meshr_transfer_add(&transfer, share->header, journal->spec->fixed.unit);
	list_for_each_entry(item, &journal->batch, link)
		if (meshr_set_has(&item->members, member))
			meshr_transfer_add(&transfer, item->cells[member], item->sectors);
	meshr_transfer_end(&transfer);
}

/* This and the other steps of run() return false if the task has stopped, or will be queued. */
static bool log_next(struct meshr_journal *journal)
{
	struct meshr_gate *gate = journal->gate;
	const unsigned long turn = meshr_gate_turn(gate);
	const enum meshr_go go = meshr_gate_recorded(gate);
	bool checkpoint = false;
	unsigned int member;

	spin_lock(&journal->lock);
	if (go == MESHR_REFUSE)
		list_splice_init(&journal->waiting, &journal->batch);
	else if (go == MESHR_GO)
		checkpoint = form_batch(journal);
	spin_unlock(&journal->lock);
	if (go == MESHR_REFUSE)
		return true;

	if (checkpoint)
		meshr_gate_want(gate, MESHR_WANT_RING);
	if (list_empty(&journal->batch)) {
		meshr_gate_park(gate, turn, &journal->task);
		return false;
	}

	/* Each batch moves to the next runner, or one CPU would submit every record. */
	meshr_task_init(&journal->task, journal->runners, journal->record.sequence,
			journal->task.run);
	journal->record.nonce = journal->super->nonce;
	meshr_group_begin(&journal->group);
	meshr_set_for_each(member, &journal->record.participants)
		write_record(journal, member);
	return meshr_group_end(&journal->group, &journal->task);
}

static bool flush_records(struct meshr_journal *journal)
{
	unsigned int member = meshr_set_next(&journal->cached, 0);

	if (meshr_set_empty(&journal->cached))
		return true;
	meshr_pace_long(&journal->pace, &journal->members->member[member]);
	meshr_group_begin(&journal->group);
	meshr_set_for_each(member, &journal->cached)
		meshr_io_flush_one(&journal->members->member[member], &journal->group);
	meshr_set_clear(&journal->cached);
	return meshr_group_end(&journal->group, &journal->task);
}

static bool hand_back(struct meshr_journal *journal)
{
	struct meshr_item *item, *next;

	if (list_empty(&journal->batch))
		return true;
	if (!meshr_pace_may_end(&journal->pace))
		return false;
	list_for_each_entry_safe(item, next, &journal->batch, link)
		meshr_task_queue(item->task);
	INIT_LIST_HEAD(&journal->batch);
	return true;
}

static bool go_on(struct meshr_journal *journal)
{
	bool running;

	spin_lock(&journal->lock);
	running = !list_empty(&journal->waiting);
	journal->running = running;
	spin_unlock(&journal->lock);
	return running && meshr_pace_may_begin(&journal->pace);
}

static void run(struct meshr_task *task)
{
	struct meshr_journal *journal = container_of(task, struct meshr_journal, task);

	while (flush_records(journal) && hand_back(journal) && go_on(journal) && log_next(journal))
		;
}

void meshr_journal_add(struct meshr_journal *journal, struct meshr_item *item)
{
	unsigned int member;
	bool start;

	meshr_set_for_each(member, &item->members)
		item->checksums[member] = meshr_xxh64(item->cells[member],
						      item->sectors * MESHR_SECTOR);
	item->era = NO_ERA;

	spin_lock(&journal->lock);
	list_add_tail(&item->link, &journal->waiting);
	journal->load.items++;
	start = !journal->running;
	journal->running = true;
	meshr_pace_added(&journal->pace);
	spin_unlock(&journal->lock);

	if (start)
		meshr_task_queue(&journal->task);
}

void meshr_journal_done(struct meshr_journal *journal, struct meshr_item *item)
{
	bool idle;

	spin_lock(&journal->lock);
	if (item->era != NO_ERA)
		journal->load.logged[item->era]--;
	meshr_pace_done(&journal->pace);
	idle = !--journal->load.items;
	spin_unlock(&journal->lock);

	if (idle)
		meshr_gate_journal_idle(journal->gate);
}

bool meshr_journal_idle(struct meshr_journal *journal)
{
	bool idle;

	spin_lock(&journal->lock);
	idle = !journal->load.items;
	spin_unlock(&journal->lock);
	return idle;
}

u64 meshr_journal_last(struct meshr_journal *journal)
{
	u64 batch;

	spin_lock(&journal->lock);
	batch = journal->head.sequence;
	spin_unlock(&journal->lock);
	return batch;
}

u64 meshr_journal_backlog(struct meshr_journal *journal)
{
	u64 batches;

	spin_lock(&journal->lock);
	batches = journal->head.sequence - journal->tail.sequence;
	spin_unlock(&journal->lock);
	return batches;
}

bool meshr_journal_passed(struct meshr_journal *journal, u64 batch)
{
	bool passed;

	spin_lock(&journal->lock);
	passed = journal->tail.sequence >= batch;
	spin_unlock(&journal->lock);
	return passed;
}

void meshr_journal_settled(struct meshr_journal *journal, struct meshr_checkpoint *checkpoint)
{
	spin_lock(&journal->lock);
	if (!journal->load.logged[!journal->era]) {
		if (!journal->load.logged[journal->era])
			copy_point(journal, &journal->era_start, &journal->head);
		copy_point(journal, &journal->settled, &journal->era_start);
	}
	copy_point(journal, checkpoint, &journal->settled);
	spin_unlock(&journal->lock);
}

void meshr_journal_release(struct meshr_journal *journal, const struct meshr_checkpoint *checkpoint)
{
	spin_lock(&journal->lock);
	copy_point(journal, &journal->tail, checkpoint);
	meshr_pace_flushed(&journal->pace);
	spin_unlock(&journal->lock);
}

bool meshr_journal_filling(struct meshr_journal *journal)
{
	bool filling = false;

	spin_lock(&journal->lock);
	for (unsigned int member = 0; member < journal->spec->geo.members; member++)
		filling |= ring_filling(journal, member);
	spin_unlock(&journal->lock);
	return filling;
}

void meshr_journal_reset(struct meshr_journal *journal)
{
	const struct meshr_super *super = journal->super;

	spin_lock(&journal->lock);
	journal->head.sequence = super->checkpoint;
	for (unsigned int i = 0; i < super->members; i++)
		journal->head.at[i] = meshr_ring_first(super, i);
	copy_point(journal, &journal->era_start, &journal->head);
	copy_point(journal, &journal->settled, &journal->head);
	copy_point(journal, &journal->tail, &journal->head);
	spin_unlock(&journal->lock);
}

struct meshr_journal *meshr_journal_create(const struct meshr_spec *spec,
					   struct meshr_runners *runners,
					   struct meshr_members *members,
					   const struct meshr_super *super, struct meshr_gate *gate)
{
	struct meshr_journal *journal = meshr_alloc(struct_size(journal, share, spec->geo.members));

	if (!journal)
		return NULL;
	journal->spec = spec;
	journal->runners = runners;
	journal->members = members;
	journal->super = super;
	journal->gate = gate;
	spin_lock_init(&journal->lock);
	INIT_LIST_HEAD(&journal->waiting);
	INIT_LIST_HEAD(&journal->batch);
	meshr_task_init(&journal->task, journal->runners, 0, run);
	meshr_pace_init(&journal->pace, runners, &journal->task, &journal->lock, &journal->load);

	for (unsigned int i = 0; i < journal->spec->geo.members; i++) {
		journal->share[i].header = meshr_alloc(journal->spec->fixed.unit * MESHR_SECTOR);
		if (!journal->share[i].header) {
			meshr_journal_destroy(journal);
			return NULL;
		}
	}
	return journal;
}

void meshr_journal_destroy(struct meshr_journal *journal)
{
	for (unsigned int i = 0; journal && i < journal->spec->geo.members; i++)
		meshr_free(journal->share[i].header);
	meshr_free(journal);
}
