/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A start or a stop holds up all I/O, and during a removal no message can fail a
 * member. So while one is under way, a watchdog ejects members that hang. A running
 * array leaves time-outs to the drivers.
 */
#ifndef MR_WATCHDOG_H
#define MR_WATCHDOG_H

#include "member/health.h"

struct mr_watchdog {
	struct mr_members *members;
	struct mr_health *health;
	struct workqueue_struct *queue;
	struct delayed_work work;
};

void mr_watchdog_init(struct mr_watchdog *watchdog, struct mr_members *members,
		      struct mr_health *health, struct workqueue_struct *queue);
void mr_watchdog_start(struct mr_watchdog *watchdog);

/* Sleeps. */
void mr_watchdog_stop(struct mr_watchdog *watchdog);

#endif
