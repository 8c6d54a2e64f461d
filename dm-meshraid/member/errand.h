/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * An errand reads one path of a member, in a thread and into memory of its own. So
 * its owner can walk away if the device hangs, though the member is not faulty.
 * Only one thread at a time calls these for one errand. They may sleep.
 */
#ifndef MR_ERRAND_H
#define MR_ERRAND_H

#include <linux/completion.h>

#include "member/member.h"

/* How long a device may be silent if the array is not counting on it, in jiffies. */
#define MR_BRIEF_PATIENCE	HZ

/* The same for one that is in sync. It may have to spin up. */
unsigned long mr_patience(void);

/* The owner embeds this in whatever @run fills in. */
struct mr_errand {
	struct mr_path *path;
	/* @reader ignores the member that it is given, and reads at most MR_SLOT_SECTORS. */
	void (*run)(struct mr_errand *errand, const struct mr_reader *reader);
	void (*release)(struct mr_errand *errand);

	/* The rest is errand.c's. */
	atomic_t users;
	bool started;
	unsigned long blocked_since;
	struct work_struct work;
	struct completion ended;
	void *unit[MR_SLOT_SECTORS / MR_MIN_UNIT];
};

/* The first three fields are set, and the rest is zero. On -ENOMEM it has been released. */
int mr_errand_init(struct mr_errand *errand);

/*
 * Start the errand if its device has no other, and wait up to @timeout. Returns true
 * once it has ended. A hung device thus holds one errand, however often it is asked.
 */
bool mr_errand_wait(struct mr_errand *errand, long timeout);

/* After a wait in vain: for how long the device has owed an answer, to whichever errand. */
unsigned long mr_errand_silence(const struct mr_errand *errand);

/* The owner has done with it. It reads no further, and is released once it has ended. */
void mr_errand_put(struct mr_errand *errand);

int mr_errands_init(void);
void mr_errands_exit(void);

#endif
