/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The gate through which every write passes, and the worker that writes the
 * metadata for which writes wait. Unless it says so, nothing here sleeps on I/O.
 */
#ifndef MR_CONTROL_H
#define MR_CONTROL_H

#include "metadata/commit.h"

enum mr_want {
	MR_WANT_COMMIT,
	MR_WANT_RING,		/* a commit, if a ring is still filling */
	MR_WANT_MAP,
	MR_WANT_ACTIVE,
	MR_WANT_JOURNAL,	/* even under "consistency bitmap", for a while */
	MR_WANT_TICK,
	MR_WANT_STOP,
};

enum mr_go {
	MR_GO,
	MR_LOG,			/* through the journal first */
	MR_WAIT,
	MR_REFUSE,		/* the array has failed */
};

/* A write, as the gate sees it. Its range is held in the bitmap. */
struct mr_pass {
	u64 offset;
	u32 sectors;
	enum {
		MR_PLAIN,
		/* Always journaled, and counted as changed: it may touch a single member. */
		MR_DELICATE,
		/* To units that hold nothing, so that tearing it does no harm. */
		MR_RAW,
	} kind;
	bool logged;
};

struct mr_control *mr_control_create(struct mr_array *array);
void mr_control_destroy(struct mr_control *control);

/*
 * MR_GO and MR_LOG leave the caller inside the gate, where it may wait for
 * nothing but its own requests to members. With MR_WAIT, @task will be queued.
 */
enum mr_go mr_control_admit(struct mr_control *control, const struct mr_pass *pass,
			    struct mr_task *task);
void mr_control_leave(struct mr_control *control);

/*
 * To wait for something that the worker does: take the turn, test, ask for what
 * is lacking, and park. The task is queued after the worker's next turn.
 */
unsigned long mr_control_turn(struct mr_control *control);
void mr_control_park(struct mr_control *control, unsigned long turn, struct mr_task *task);

/* Any context. */
void mr_control_want(struct mr_control *control, enum mr_want want);
void mr_control_journal_idle(struct mr_control *control);

/* MR_GO if no failure that bears on any write is waiting to be recorded. */
enum mr_go mr_control_recorded(struct mr_control *control);

/* Wait, as @task, for that and for this @version of the map to be durable. */
enum mr_go mr_control_settle(struct mr_control *control, unsigned long version,
			     struct mr_task *task);

/* Ask for a commit that begins after this call, and wait for it as @task. */
unsigned long mr_control_request(struct mr_control *control);
enum mr_go mr_control_await(struct mr_control *control, unsigned long request,
			    struct mr_task *task);

/* The same, sleeping. Returns false if the array has failed. */
bool mr_control_sync(struct mr_control *control);

/* Sleep until @request is done, but no longer than @timeout. */
void mr_control_await_timeout(struct mr_control *control, unsigned long request, long timeout);

bool mr_control_failed(struct mr_control *control);
struct mr_progress *mr_control_progress(struct mr_control *control);

/* Parity at @offset is known to be right, on disk. */
bool mr_control_synced(struct mr_control *control, u64 offset);

/* A start calls reset, then commit as often as it needs, then run; these sleep. */
void mr_control_reset(struct mr_control *control);
bool mr_control_commit(struct mr_control *control, bool active);
void mr_control_run(struct mr_control *control);

/* No write is in flight. Leaves the array clean, unless it has failed. Sleeps. */
void mr_control_stop(struct mr_control *control);

#endif
