/* SPDX-License-Identifier: GPL-2.0-only */
/* Logging writes in the members' rings before they go in place. */
#ifndef MR_JOURNAL_H
#define MR_JOURNAL_H

#include "base/runner.h"
#include "metadata/gate.h"

/* One band's writes. The caller fills in all down to @task, and keeps it unchanged. */
struct mr_item {
	u64 offset;
	u32 sectors;
	struct mr_set members;
	void *const *cells;
	u64 *checksums;		/* room for one for each member */
	struct mr_task *task;

	struct list_head link;
	unsigned int era;
};

/* A point in the journal: a batch, and where each ring goes on after it. */
struct mr_checkpoint {
	u64 sequence;
	u32 at[MR_MAX_MEMBERS];
};

struct mr_journal *mr_journal_create(const struct mr_spec *spec, struct mr_runners *runners,
				     struct mr_members *members, const struct mr_super *super,
				     struct mr_gate *gate);
void mr_journal_destroy(struct mr_journal *journal);

/* Start with empty rings, at the superblock's checkpoint. */
void mr_journal_reset(struct mr_journal *journal);

/*
 * Log @item. Its task is queued when it is durable on all its members but those
 * that have become faulty, or when the array has failed. Call mr_journal_done()
 * once it has been written in place, or never will be.
 */
void mr_journal_add(struct mr_journal *journal, struct mr_item *item);
void mr_journal_done(struct mr_journal *journal, struct mr_item *item);

bool mr_journal_idle(struct mr_journal *journal);

/* Whether some ring is full enough for a checkpoint. */
bool mr_journal_filling(struct mr_journal *journal);

/* A recent point up to which everything has been written in place. */
void mr_journal_settled(struct mr_journal *journal, struct mr_checkpoint *checkpoint);

/* @checkpoint is durable: the space before it may be used again. */
void mr_journal_release(struct mr_journal *journal, const struct mr_checkpoint *checkpoint);

#endif
