/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A cordon keeps bios out of a range of the volume, while its data moves or the array
 * restarts. Stripe locks cannot do that: they go by where data lies, and plain reads take none.
 */
#ifndef MESHR_CORDON_H
#define MESHR_CORDON_H

#include <linux/list.h>
#include <linux/sched.h>
#include <linux/spinlock.h>
#include <linux/wait.h>

/* A bio, from map to its end. */
struct meshr_visit {
	struct list_head link;		/* empty if it is not counted */
	u64 start, end;
	unsigned long since;
};

/* Who raises a cordon. Each has a range of its own. */
enum meshr_cordon_owner {
	MESHR_FOR_RESHAPE,
	MESHR_FOR_RESTART,
	MESHR_CORDON_OWNERS
};

struct meshr_cordon {
	bool watching;			/* see meshr_cordon_watch() */
	wait_queue_head_t changed;

	spinlock_t lock;		/* guards the rest */
	struct list_head visits;
	struct {
		u64 start, end;
	} range[MESHR_CORDON_OWNERS];
	unsigned int waiting;		/* bios */
	unsigned long left;		/* rises when a bio in a range ends */
};

void meshr_cordon_init(struct meshr_cordon *cordon);

/* Bios are counted only while a cordon may be needed. That begins only with none in flight. */
static inline void meshr_cordon_watch(struct meshr_cordon *cordon, bool watching)
{
	WRITE_ONCE(cordon->watching, watching);
}

/* For map. This sleeps while any of the volume sectors [@start, @end) is cordoned off. */
void meshr_cordon_enter(struct meshr_cordon *cordon, struct meshr_visit *visit, u64 start, u64 end);
/* Any context. */
void meshr_cordon_leave(struct meshr_cordon *cordon, struct meshr_visit *visit);

/*
 * Set @owner's range, and sleep until no bio is in it. Returns false if those bios have stopped
 * ending, as on a member that hangs. Lower it in either case, and wait for no bio meanwhile.
 */
bool meshr_cordon_raise(struct meshr_cordon *cordon, enum meshr_cordon_owner owner, u64 start,
			u64 end);
void meshr_cordon_lower(struct meshr_cordon *cordon, enum meshr_cordon_owner owner);

static inline bool meshr_cordon_has_waiters(const struct meshr_cordon *cordon)
{
	return READ_ONCE(cordon->waiting);
}

#endif
