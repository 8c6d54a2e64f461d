/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The gate through which every write passes. It lets a write go only when the
 * metadata on disk allows it; otherwise it asks the control worker for what is
 * lacking, and parks the write. Unless it says so, nothing here sleeps on I/O.
 */
#ifndef MESHR_GATE_H
#define MESHR_GATE_H

#include "base/runner.h"
#include "metadata/changed.h"
#include "metadata/fresh.h"

/* control.c says how the mode changes. */
enum meshr_mode {
	MESHR_STOPPED,		/* also a read-only table: the worker does nothing */
	MESHR_CLEAN,		/* the superblocks say that nothing is being written */
	MESHR_JOURNALING,
	MESHR_DIRECT,		/* writes go straight in place, under their intent bits */
	MESHR_LEAVING,		/* between modes: only what is already logged may go on */
	MESHR_ARRAY_FAILED,
};

/* What the control worker can be asked for. */
enum meshr_want {
	MESHR_WANT_COMMIT,
	MESHR_WANT_RING,	/* a commit, if a ring is still filling */
	MESHR_WANT_MAP,
	MESHR_WANT_USED,	/* the used map, published */
	MESHR_WANT_ACTIVE,
	MESHR_WANT_JOURNAL,	/* even under "consistency bitmap", for a while */
	MESHR_WANT_TICK,
	MESHR_WANT_STOP,
};

enum meshr_go {
	MESHR_GO,
	MESHR_LOG,		/* through the journal first */
	MESHR_WAIT,
	MESHR_REFUSE,		/* the array has failed */
};

/* What a write shows at the gate. The writer holds the range: see holds.h. */
struct meshr_pass {
	u64 offset;
	u32 sectors;
	enum {
		/* New data and its parity. Logged or not, as the mode has it. */
		MESHR_PLAIN,
		/*
		 * Healing, or a write among marks or read errors. A resync could not
		 * mend it if it were torn, so it is always logged. It may change a single
		 * member, which may then go missing, so it also counts as changed.
		 */
		MESHR_ALWAYS_LOG,
		/* To units that hold nothing, so that tearing it does no harm. */
		MESHR_NO_LOG,
	} kind;
	bool logged;		/* its records are durable, and it is to go in place */

	/* The gate sets these. A write to a fresh grain goes in place, whatever its kind. */
	bool fresh;
	unsigned int era;
};

/* Free with meshr_free(). */
struct meshr_gate *meshr_gate_create(struct meshr_members *members, struct meshr_mapblock *block,
				     struct meshr_intent *intent, struct meshr_changed *changed,
				     struct meshr_used *used, struct meshr_fresh *fresh);

/*
 * MESHR_GO and MESHR_LOG leave the caller inside the gate, where it may wait for
 * nothing but its own requests to members. With MESHR_WAIT, @task will be queued.
 */
enum meshr_go meshr_gate_admit(struct meshr_gate *gate, struct meshr_pass *pass,
			       struct meshr_task *task);
void meshr_gate_leave(struct meshr_gate *gate, const struct meshr_pass *pass);

/*
 * Each run of the worker is a turn, and turns are counted. To wait for something
 * that it does: read the count, test, ask for what is lacking, and park. The task is
 * queued when that turn ends, or at once if it has, so no wake-up is missed.
 */
unsigned long meshr_gate_turn(struct meshr_gate *gate);
void meshr_gate_park(struct meshr_gate *gate, unsigned long turn, struct meshr_task *task);

/* Any context. */
void meshr_gate_want(struct meshr_gate *gate, enum meshr_want want);
void meshr_gate_journal_idle(struct meshr_gate *gate);

/* MESHR_GO if no failure that bears on any write is waiting to be recorded. */
enum meshr_go meshr_gate_recorded(struct meshr_gate *gate);

/* Wait, as @task, for that and for this @version of the map to be durable. */
enum meshr_go meshr_gate_settle(struct meshr_gate *gate, unsigned long version,
				struct meshr_task *task);

/* That for all its changes so far, sleeping. Returns false if the array has failed. */
bool meshr_gate_sync_map(struct meshr_gate *gate);

/* The same two for the used map. */
enum meshr_go meshr_gate_await_used(struct meshr_gate *gate, u64 version, struct meshr_task *task);
bool meshr_gate_sync_used(struct meshr_gate *gate);

/* Ask for a commit that begins after this call, and wait for it as @task. */
unsigned long meshr_gate_request(struct meshr_gate *gate);
enum meshr_go meshr_gate_await(struct meshr_gate *gate, unsigned long request,
			       struct meshr_task *task);

/* The same, sleeping. Returns false if the array has failed. */
bool meshr_gate_sync(struct meshr_gate *gate);

/* Sleep until @request is done, but no longer than @timeout. */
void meshr_gate_await_timeout(struct meshr_gate *gate, unsigned long request, long timeout);

bool meshr_gate_failed(struct meshr_gate *gate);

/* Parity at @offset is known to be right, on disk. */
bool meshr_gate_synced(struct meshr_gate *gate, u64 offset);

/* The rest is for the control worker. @wake makes it take a turn, from any context. */
void meshr_gate_attach(struct meshr_gate *gate, void (*wake)(void *context), void *context);

/* Stop, and forget what was wanted. */
void meshr_gate_reset(struct meshr_gate *gate);

enum meshr_mode meshr_gate_mode(struct meshr_gate *gate);
void meshr_gate_set_mode(struct meshr_gate *gate, enum meshr_mode mode);
void meshr_gate_set_synced(struct meshr_gate *gate, u64 offset);

/* Each returns what has come up since the last call: bits of enum meshr_want; any write. */
unsigned long meshr_gate_take_wanted(struct meshr_gate *gate);
bool meshr_gate_take_written(struct meshr_gate *gate);

/* Sleep until no write is inside. The mode, or an unrecorded failure, keeps new ones out. */
void meshr_gate_drain(struct meshr_gate *gate);

/* A commit that has recorded this count of @faults opens the gate in @mode. */
void meshr_gate_begin_commit(struct meshr_gate *gate);
void meshr_gate_end_commit(struct meshr_gate *gate, enum meshr_mode mode, unsigned int faults);
unsigned int meshr_gate_recorded_faults(struct meshr_gate *gate);

/* Queue all parked tasks, and wake all sleepers. */
void meshr_gate_end_turn(struct meshr_gate *gate);

#endif
