/* SPDX-License-Identifier: GPL-2.0-only */
/* How fast background work has gone in the last few seconds. Nothing here sleeps. */
#ifndef MESHR_GAUGE_H
#define MESHR_GAUGE_H

#include <linux/spinlock.h>
#include <linux/types.h>

struct meshr_gauge {
	spinlock_t lock;		/* guards the rest */
	bool running;
	struct {
		unsigned long began;	/* in jiffies */
		u64 sectors;
	} earlier, present;
};

void meshr_gauge_init(struct meshr_gauge *gauge);

/* Time counts from the first start after a stop. */
void meshr_gauge_start(struct meshr_gauge *gauge);
void meshr_gauge_stop(struct meshr_gauge *gauge);
void meshr_gauge_add(struct meshr_gauge *gauge, u32 sectors);

/* In sectors a second, or 0 if that is not known. */
u64 meshr_gauge_speed(struct meshr_gauge *gauge);

#endif
