/* SPDX-License-Identifier: GPL-2.0-only */
/* Making the array's state durable. For the control worker alone. */
#ifndef MR_COMMIT_H
#define MR_COMMIT_H

#include "base/event.h"
#include "metadata/changed.h"
#include "metadata/journal.h"
#include "metadata/marks.h"
#include "metadata/superblock.h"

/* What a commit reads and writes. */
struct mr_commit_parts {
	const struct mr_spec *spec;
	struct mr_events *events;
	struct mr_members *members;
	struct mr_superblock *superblock;
	struct mr_mapblock *block;
	struct mr_intent *intent;
	struct mr_changed *changed;
	struct mr_marks *marks;
	struct mr_journal *journal;
};

/* How far background work has come. Offsets below these have been written. */
struct mr_progress {
	atomic64_t synced;		/* the initial sync */
	atomic64_t resynced;		/* of the stale regions */
};

struct mr_commit {
	/* In: */
	bool active;			/* writes may follow */
	struct mr_progress *progress;
	struct mr_decoder *decoder;

	/* The state that is being committed: */
	unsigned int faults;
	struct mr_set faulty, recovering;
	unsigned long epoch;
	u64 synced, resynced;
	u64 cursor[MR_MAX_MEMBERS];
	struct mr_checkpoint checkpoint;
};

enum mr_outcome {
	MR_COMMITTED,
	MR_INTERRUPTED,			/* another member failed: try again */
	MR_FATAL,			/* nothing was recorded */
};

/*
 * Commit, with @commit's faults and sets from mr_members_snapshot(). If a failure
 * among them is not yet recorded, no write is in flight in place or can begin.
 */
enum mr_outcome mr_commit(const struct mr_commit_parts *parts, struct mr_commit *commit);

/* Whether background work has come further than the superblock says. */
bool mr_commit_has_progress(const struct mr_commit_parts *parts,
			    const struct mr_progress *progress);

/* Whether there is that, or error counts or marks, for a stop to keep. */
bool mr_commit_worthwhile(const struct mr_commit_parts *parts, const struct mr_progress *progress);

#endif
