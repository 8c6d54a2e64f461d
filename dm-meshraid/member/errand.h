/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * An errand reads one path of a member, in a thread and into memory of its own. So
 * its owner can walk away if the device hangs, though the member is not faulty.
 * Only one thread at a time calls these for one errand. They may sleep.
 */
#ifndef MESHR_ERRAND_H
#define MESHR_ERRAND_H

#include <linux/completion.h>

#include "member/member.h"

/* How long a device may be silent if the array is not counting on it, in jiffies. */
#define MESHR_BRIEF_PATIENCE	HZ

/* The same for one that is in sync. It may have to spin up. */
unsigned long meshr_patience(void);

/* The owner embeds this in whatever @run fills in. */
struct meshr_errand {
	struct meshr_path *path;
	/* @reader ignores the member that it is given, and reads at most MESHR_SLOT_SECTORS. */
	void (*run)(struct meshr_errand *errand, const struct meshr_reader *reader);
	void (*release)(struct meshr_errand *errand);

	/* The rest is errand.c's. */
	atomic_t users;
	bool started;
	unsigned long blocked_since;
	struct work_struct work;
	struct completion ended;
	void *unit[MESHR_SLOT_SECTORS / MESHR_MIN_UNIT];
};

/* The first three fields are set, and the rest is zero. On -ENOMEM it has been released. */
int meshr_errand_init(struct meshr_errand *errand);

/*
 * Start the errand if its device has no other, and wait up to @timeout. Returns true
 * once it has ended. A hung device thus holds one errand, however often it is asked.
 */
bool meshr_errand_wait(struct meshr_errand *errand, long timeout);

/* After a wait in vain: for how long the device has owed an answer, to whichever errand. */
unsigned long meshr_errand_silence(const struct meshr_errand *errand);

/* The owner has done with it. It reads no further, and is released once it has ended. */
void meshr_errand_put(struct meshr_errand *errand);

int meshr_errands_init(void);
void meshr_errands_exit(void);

#endif
