/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The gate through which every write passes. It lets a write go only when the
 * metadata on disk allows it; otherwise it asks the control worker for what is
 * lacking, and parks the write. Unless it says so, nothing here sleeps on I/O.
 */
#ifndef MR_GATE_H
#define MR_GATE_H

#include "base/runner.h"
#include "metadata/changed.h"

/* control.c says how the mode changes. */
enum mr_mode {
	MR_STOPPED,		/* also a read-only table: the worker does nothing */
	MR_CLEAN,		/* the superblocks say that nothing is being written */
	MR_JOURNALING,
	MR_DIRECT,		/* writes go straight in place, under their intent bits */
	MR_LEAVING,		/* between modes: only what is already logged may go on */
	MR_ARRAY_FAILED,
};

/* What the control worker can be asked for. */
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

/* What a write shows at the gate. The writer holds the range: see holds.h. */
struct mr_pass {
	u64 offset;
	u32 sectors;
	enum {
		/* New data and its parity. Logged or not, as the mode has it. */
		MR_PLAIN,
		/*
		 * Healing, or a write among marks or read errors. A resync could not
		 * mend it if it were torn, so it is always logged. It may touch a single
		 * member, of which no other would know, so it also counts as changed.
		 */
		MR_ALWAYS_LOG,
		/* To units that hold nothing, so that tearing it does no harm. */
		MR_NO_LOG,
	} kind;
	bool logged;		/* its records are durable, and it is to go in place */
};

/* Free with mr_free(). */
struct mr_gate *mr_gate_create(struct mr_members *members, struct mr_mapblock *block,
			       struct mr_intent *intent, struct mr_changed *changed);

/*
 * MR_GO and MR_LOG leave the caller inside the gate, where it may wait for
 * nothing but its own requests to members. With MR_WAIT, @task will be queued.
 */
enum mr_go mr_gate_admit(struct mr_gate *gate, const struct mr_pass *pass, struct mr_task *task);
void mr_gate_leave(struct mr_gate *gate);

/*
 * Each run of the worker is a turn, and turns are counted. To wait for something
 * that it does: read the count, test, ask for what is lacking, and park. The task is
 * queued when that turn ends, or at once if it has, so no wake-up is missed.
 */
unsigned long mr_gate_turn(struct mr_gate *gate);
void mr_gate_park(struct mr_gate *gate, unsigned long turn, struct mr_task *task);

/* Any context. */
void mr_gate_want(struct mr_gate *gate, enum mr_want want);
void mr_gate_journal_idle(struct mr_gate *gate);

/* MR_GO if no failure that bears on any write is waiting to be recorded. */
enum mr_go mr_gate_recorded(struct mr_gate *gate);

/* Wait, as @task, for that and for this @version of the map to be durable. */
enum mr_go mr_gate_settle(struct mr_gate *gate, unsigned long version, struct mr_task *task);

/* Ask for a commit that begins after this call, and wait for it as @task. */
unsigned long mr_gate_request(struct mr_gate *gate);
enum mr_go mr_gate_await(struct mr_gate *gate, unsigned long request, struct mr_task *task);

/* The same, sleeping. Returns false if the array has failed. */
bool mr_gate_sync(struct mr_gate *gate);

/* Sleep until @request is done, but no longer than @timeout. */
void mr_gate_await_timeout(struct mr_gate *gate, unsigned long request, long timeout);

bool mr_gate_failed(struct mr_gate *gate);

/* Parity at @offset is known to be right, on disk. */
bool mr_gate_synced(struct mr_gate *gate, u64 offset);

/* The rest is for the control worker. @wake makes it take a turn, from any context. */
void mr_gate_attach(struct mr_gate *gate, void (*wake)(void *context), void *context);

/* Stop, and forget what was wanted. */
void mr_gate_reset(struct mr_gate *gate);

enum mr_mode mr_gate_mode(struct mr_gate *gate);
void mr_gate_set_mode(struct mr_gate *gate, enum mr_mode mode);
void mr_gate_set_synced(struct mr_gate *gate, u64 offset);

/* Each returns what has come up since the last call: bits of enum mr_want; any write. */
unsigned long mr_gate_take_wanted(struct mr_gate *gate);
bool mr_gate_take_written(struct mr_gate *gate);

/* Sleep until no write is inside. The mode, or an unrecorded failure, keeps new ones out. */
void mr_gate_drain(struct mr_gate *gate);

/* A commit that has recorded this count of @faults opens the gate in @mode. */
void mr_gate_begin_commit(struct mr_gate *gate);
void mr_gate_end_commit(struct mr_gate *gate, enum mr_mode mode, unsigned int faults);
unsigned int mr_gate_recorded_faults(struct mr_gate *gate);

/* Queue all parked tasks, and wake all sleepers. */
void mr_gate_end_turn(struct mr_gate *gate);

#endif
