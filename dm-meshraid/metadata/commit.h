/* SPDX-License-Identifier: GPL-2.0-only */
/* Making the array's state durable. For the control worker alone. */
#ifndef MESHR_COMMIT_H
#define MESHR_COMMIT_H

#include "base/event.h"
#include "metadata/changed.h"
#include "metadata/journal.h"
#include "metadata/marks.h"
#include "metadata/notebook.h"
#include "metadata/publish.h"
#include "metadata/superblock.h"

/* What a commit reads and writes. */
struct meshr_commit_parts {
	const struct meshr_spec *spec;
	struct meshr_events *events;
	struct meshr_members *members;
	struct meshr_superblock *superblock;
	struct meshr_notebook *notebook;
	struct meshr_mapblock *block;
	struct meshr_intent *intent;
	struct meshr_changed *changed;
	struct meshr_marks *marks;
	struct meshr_journal *journal;
	struct meshr_used *used;
	struct meshr_publisher *publisher;
};

/* What others leave for the next commit. Offsets below the first three have been written. */
struct meshr_progress {
	atomic64_t synced;		/* the initial sync */
	atomic64_t resynced;		/* of the stale regions */
	atomic64_t moved;		/* a reshape */
	struct meshr_settings settings;
};

struct meshr_commit {
	/* In: */
	bool active;			/* writes may follow */
	struct meshr_progress *progress;
	struct meshr_decoder *decoder;

	/* The state that is being committed: */
	unsigned int faults;
	struct meshr_set faulty, recovering;
	unsigned long epoch, notes;
	u64 synced, resynced, moved;
	u64 cursor[MESHR_MAX_MEMBERS + MESHR_MOST_HEIRS];	/* by disk */
	struct meshr_checkpoint checkpoint;
};

enum meshr_outcome {
	MESHR_COMMITTED,
	MESHR_INTERRUPTED,		/* another member failed: try again */
	MESHR_FATAL,			/* nothing was recorded */
};

/*
 * Commit, with @commit's faults and sets from meshr_members_snapshot(). If a failure
 * among them is not yet recorded, no write is in flight in place or can begin.
 */
enum meshr_outcome meshr_commit(const struct meshr_commit_parts *parts,
				struct meshr_commit *commit);

/* Whether background work has come further than the superblock says, or the notes have changed. */
bool meshr_commit_has_progress(const struct meshr_commit_parts *parts,
			       const struct meshr_progress *progress);

/* Whether there is that, or error counts or marks, for a stop to keep. */
bool meshr_commit_worthwhile(const struct meshr_commit_parts *parts,
			     const struct meshr_progress *progress);

#endif
