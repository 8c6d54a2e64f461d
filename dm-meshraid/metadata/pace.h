/* SPDX-License-Identifier: GPL-2.0-only */
/* When the journal's next batch begins, after a long one on rotating disks. */
#ifndef MESHR_PACE_H
#define MESHR_PACE_H

#include "member/io.h"

/* The journal's work in hand. */
struct meshr_load {
	unsigned int items;		/* added and not done */
	unsigned int logged[2];		/* of those, by era: in a batch */
};

struct meshr_pace {
	struct meshr_task *logger;	/* the task that rests */
	struct meshr_member *pacer;
	bool is_long;			/* the batch that is being logged */
	struct meshr_task task;
	struct meshr_group group;

	spinlock_t *lock;		/* the journal's; guards the rest */
	const struct meshr_load *load;
	bool resting;
	bool asking;			/* the pacer's flush is under way */
	unsigned int company;		/* the items that end a rest; 0 if none is due */
};

void meshr_pace_init(struct meshr_pace *pace, struct meshr_runners *runners,
		     struct meshr_task *logger, spinlock_t *lock, const struct meshr_load *load);

/* The batch that is being logged has a long record on @member. */
void meshr_pace_long(struct meshr_pace *pace, struct meshr_member *member);

/* The logger asks these without the lock. After false, it will be queued and must ask again. */
bool meshr_pace_may_end(struct meshr_pace *pace);
bool meshr_pace_may_begin(struct meshr_pace *pace);

/* Under the lock: an item has been added; one is done; a commit has flushed the members. */
void meshr_pace_added(struct meshr_pace *pace);
void meshr_pace_done(struct meshr_pace *pace);
void meshr_pace_flushed(struct meshr_pace *pace);

#endif
