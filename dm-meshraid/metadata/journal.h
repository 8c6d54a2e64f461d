/* SPDX-License-Identifier: GPL-2.0-only */
/* Logging writes in the members' rings before they go in place. */
#ifndef MESHR_JOURNAL_H
#define MESHR_JOURNAL_H

#include "base/runner.h"
#include "metadata/gate.h"

/* One band's writes. The caller fills in all down to @task, and keeps it unchanged. */
struct meshr_item {
	u64 offset;
	u32 sectors;
	bool moves;			/* as in its extents */
	struct meshr_set members;
	void *const *cells;
	u64 *checksums;		/* room for one for each member */
	struct meshr_task *task;

	struct list_head link;
	unsigned int era;
};

/* A point in the journal: a batch, and where each ring goes on after it. */
struct meshr_checkpoint {
	u64 sequence;
	u32 at[MESHR_MAX_MEMBERS];
};

struct meshr_journal *meshr_journal_create(const struct meshr_spec *spec,
					   struct meshr_runners *runners,
					   struct meshr_members *members,
					   const struct meshr_super *super,
					   struct meshr_gate *gate);
void meshr_journal_destroy(struct meshr_journal *journal);

/* Start with empty rings, at the superblock's checkpoint. */
void meshr_journal_reset(struct meshr_journal *journal);

/*
 * Log @item. Its task is queued when it is durable on all its members but those
 * that have become faulty, or when the array has failed. Call meshr_journal_done()
 * once it has been written in place, or never will be.
 */
void meshr_journal_add(struct meshr_journal *journal, struct meshr_item *item);
void meshr_journal_done(struct meshr_journal *journal, struct meshr_item *item);

bool meshr_journal_idle(struct meshr_journal *journal);

/* How many batches a replay would read. */
u64 meshr_journal_backlog(struct meshr_journal *journal);

/* The number of the last batch; whether a durable checkpoint has passed that one. */
u64 meshr_journal_last(struct meshr_journal *journal);
bool meshr_journal_passed(struct meshr_journal *journal, u64 batch);

/* Whether some ring is full enough for a checkpoint. */
bool meshr_journal_filling(struct meshr_journal *journal);

/* A recent point up to which everything has been written in place. */
void meshr_journal_settled(struct meshr_journal *journal, struct meshr_checkpoint *checkpoint);

/* @checkpoint is durable: the space before it may be used again. */
void meshr_journal_release(struct meshr_journal *journal,
			   const struct meshr_checkpoint *checkpoint);

#endif
