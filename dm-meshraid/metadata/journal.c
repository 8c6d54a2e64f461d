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
 */
#include "member/io.h"
#include "metadata/journal.h"

#define RECORD_WRITE	(REQ_OP_WRITE | REQ_FUA | REQ_SYNC | REQ_IDLE)

/* A member's part of the batch that is being logged. */
struct share {
	void *header;
	u32 at;
	u32 sectors;
	u32 extents;
};

struct mr_journal {
	const struct mr_spec *spec;
	struct mr_runners *runners;
	struct mr_members *members;
	const struct mr_super *super;
	struct mr_gate *gate;

	spinlock_t lock;		/* guards all down to @tail */
	struct list_head waiting;
	bool running;			/* @task is queued, parked or logging */
	unsigned int items;		/* added and not done */
	unsigned int era;
	unsigned int logged[2];		/* by era: in a batch and not done */
	struct mr_checkpoint head;
	struct mr_checkpoint era_start;
	struct mr_checkpoint settled;	/* the start of the era before */
	struct mr_checkpoint tail;

	struct mr_task task;
	struct mr_group group;
	struct list_head batch;
	struct mr_record record;
	struct share share[];
};

#define NO_ERA	2

static void copy_point(struct mr_journal *journal, struct mr_checkpoint *to,
		       const struct mr_checkpoint *from)
{
	to->sequence = from->sequence;
	memcpy(to->at, from->at, journal->spec->geo.members * sizeof(to->at[0]));
}

static u32 ring_used(const struct mr_journal *journal, unsigned int member)
{
	const u32 head = journal->head.at[member], tail = journal->tail.at[member];

	return head >= tail ? head - tail : head + journal->spec->fixed.ring_sectors - tail;
}

/* A record may need its own size again for the gap at the end of the ring. */
static u32 ring_room(const struct mr_journal *journal)
{
	return journal->spec->fixed.ring_sectors - 2 * MR_RECORD_SECTORS;
}

static bool fits(const struct mr_journal *journal, const struct mr_item *item)
{
	unsigned int member;

	mr_set_for_each(member, &item->members) {
		const struct share *share = &journal->share[member];

		if (!mr_set_has(&journal->record.participants, member)) {
			if (ring_used(journal, member) >= ring_room(journal))
				return false;
		} else if (share->extents == MR_RECORD_EXTENTS ||
			   share->sectors + item->sectors > MR_RECORD_SECTORS) {
			return false;
		}
	}
	return true;
}

static void take(struct mr_journal *journal, struct mr_item *item)
{
	unsigned int member;

	mr_set_for_each(member, &item->members) {
		struct share *share = &journal->share[member];
		struct mr_extent extent = { item->offset, item->checksums[member], item->sectors };

		if (!mr_set_has(&journal->record.participants, member)) {
			mr_set_add(&journal->record.participants, member);
			share->sectors = journal->spec->fixed.unit;
			share->extents = 0;
		}
		mr_record_put_extent(share->header, share->extents++, &extent);
		share->sectors += item->sectors;
	}
	item->era = journal->era;
	journal->logged[item->era]++;
	list_move_tail(&item->link, &journal->batch);
}

/* Form a batch from the waiting items that fit. Returns true if it is time for a checkpoint. */
static bool form_batch(struct mr_journal *journal)
{
	struct mr_item *item, *next;
	unsigned int member;
	bool filling = false;

	lockdep_assert_held(&journal->lock);
	if (!journal->logged[!journal->era]) {
		copy_point(journal, &journal->settled, &journal->era_start);
		copy_point(journal, &journal->era_start, &journal->head);
		journal->era = !journal->era;
	}

	mr_set_clear(&journal->record.participants);
	list_for_each_entry_safe(item, next, &journal->waiting, link) {
		if (!fits(journal, item))
			break;
		take(journal, item);
	}
	if (list_empty(&journal->batch))
		return true;

	journal->record.sequence = ++journal->head.sequence;
	mr_set_for_each(member, &journal->record.participants) {
		struct share *share = &journal->share[member];

		share->at = journal->head.at[member];
		journal->head.at[member] = mr_ring_next(&journal->spec->fixed, share->at,
							share->sectors);
		filling |= ring_used(journal, member) > ring_room(journal) / 2;
	}
	return filling;
}

static void write_record(struct mr_journal *journal, unsigned int member)
{
	struct share *share = &journal->share[member];
	struct mr_transfer transfer = {
		.member = &journal->members->member[member],
		.group = &journal->group,
		.opf = RECORD_WRITE,
		.sector = journal->spec->fixed.ring_offset + share->at,
		.buffers = 1 + share->extents,
	};
	struct mr_item *item;

	journal->record.member = member;
	journal->record.extents = share->extents;
	mr_record_encode(journal->super, &journal->record, share->at, share->header);

	mr_transfer_add(&transfer, share->header, journal->spec->fixed.unit);
	list_for_each_entry(item, &journal->batch, link)
		if (mr_set_has(&item->members, member))
			mr_transfer_add(&transfer, item->cells[member], item->sectors);
	mr_transfer_end(&transfer);
}

static void hand_back(struct list_head *items)
{
	struct mr_item *item, *next;

	list_for_each_entry_safe(item, next, items, link)
		mr_task_queue(item->task);
	INIT_LIST_HEAD(items);
}

/* Returns false if the task has stopped, or will be queued again. */
static bool log_next(struct mr_journal *journal)
{
	struct mr_gate *gate = journal->gate;
	const unsigned long turn = mr_gate_turn(gate);
	const enum mr_go go = mr_gate_recorded(gate);
	bool checkpoint = false, running;
	unsigned int member;

	spin_lock(&journal->lock);
	if (go == MR_REFUSE)
		hand_back(&journal->waiting);
	running = !list_empty(&journal->waiting);
	journal->running = running;
	if (running && go == MR_GO)
		checkpoint = form_batch(journal);
	spin_unlock(&journal->lock);
	if (!running)
		return false;

	if (checkpoint)
		mr_gate_want(gate, MR_WANT_RING);
	if (list_empty(&journal->batch)) {
		mr_gate_park(gate, turn, &journal->task);
		return false;
	}

	/* Each batch moves to the next runner, or one CPU would submit every record. */
	mr_task_init(&journal->task, journal->runners, journal->record.sequence,
		     journal->task.run);
	journal->record.nonce = journal->super->nonce;
	mr_group_begin(&journal->group);
	mr_set_for_each(member, &journal->record.participants)
		write_record(journal, member);
	return mr_group_end(&journal->group, &journal->task);
}

static void run(struct mr_task *task)
{
	struct mr_journal *journal = container_of(task, struct mr_journal, task);

	do {
		hand_back(&journal->batch);
	} while (log_next(journal));
}

void mr_journal_add(struct mr_journal *journal, struct mr_item *item)
{
	unsigned int member;
	bool start;

	mr_set_for_each(member, &item->members)
		item->checksums[member] = mr_xxh64(item->cells[member], item->sectors * MR_SECTOR);
	item->era = NO_ERA;

	spin_lock(&journal->lock);
	list_add_tail(&item->link, &journal->waiting);
	journal->items++;
	start = !journal->running;
	journal->running = true;
	spin_unlock(&journal->lock);

	if (start)
		mr_task_queue(&journal->task);
}

void mr_journal_done(struct mr_journal *journal, struct mr_item *item)
{
	bool idle;

	spin_lock(&journal->lock);
	if (item->era != NO_ERA)
		journal->logged[item->era]--;
	idle = !--journal->items;
	spin_unlock(&journal->lock);

	if (idle)
		mr_gate_journal_idle(journal->gate);
}

bool mr_journal_idle(struct mr_journal *journal)
{
	bool idle;

	spin_lock(&journal->lock);
	idle = !journal->items;
	spin_unlock(&journal->lock);
	return idle;
}

void mr_journal_settled(struct mr_journal *journal, struct mr_checkpoint *checkpoint)
{
	spin_lock(&journal->lock);
	if (!journal->logged[!journal->era]) {
		if (!journal->logged[journal->era])
			copy_point(journal, &journal->era_start, &journal->head);
		copy_point(journal, &journal->settled, &journal->era_start);
	}
	copy_point(journal, checkpoint, &journal->settled);
	spin_unlock(&journal->lock);
}

void mr_journal_release(struct mr_journal *journal, const struct mr_checkpoint *checkpoint)
{
	spin_lock(&journal->lock);
	copy_point(journal, &journal->tail, checkpoint);
	spin_unlock(&journal->lock);
}

bool mr_journal_filling(struct mr_journal *journal)
{
	bool filling = false;

	spin_lock(&journal->lock);
	for (unsigned int member = 0; member < journal->spec->geo.members; member++)
		filling |= ring_used(journal, member) > ring_room(journal) / 2;
	spin_unlock(&journal->lock);
	return filling;
}

void mr_journal_reset(struct mr_journal *journal)
{
	const struct mr_super *super = journal->super;

	spin_lock(&journal->lock);
	journal->head.sequence = super->checkpoint;
	for (unsigned int i = 0; i < super->members; i++)
		journal->head.at[i] = super->entry[i].ring_tail;
	copy_point(journal, &journal->era_start, &journal->head);
	copy_point(journal, &journal->settled, &journal->head);
	copy_point(journal, &journal->tail, &journal->head);
	spin_unlock(&journal->lock);
}

struct mr_journal *mr_journal_create(const struct mr_spec *spec, struct mr_runners *runners,
				     struct mr_members *members, const struct mr_super *super,
				     struct mr_gate *gate)
{
	struct mr_journal *journal = mr_alloc(struct_size(journal, share, spec->geo.members));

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
	mr_task_init(&journal->task, journal->runners, 0, run);

	for (unsigned int i = 0; i < journal->spec->geo.members; i++) {
		journal->share[i].header = mr_alloc(journal->spec->fixed.unit * MR_SECTOR);
		if (!journal->share[i].header) {
			mr_journal_destroy(journal);
			return NULL;
		}
	}
	return journal;
}

void mr_journal_destroy(struct mr_journal *journal)
{
	for (unsigned int i = 0; journal && i < journal->spec->geo.members; i++)
		mr_free(journal->share[i].header);
	mr_free(journal);
}
