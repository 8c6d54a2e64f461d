/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A start or a stop holds up all I/O, and during a removal no message can fail a
 * member. So while one is under way, a watchdog ejects members that hang. A running
 * array leaves time-outs to the drivers.
 */
#ifndef MESHR_WATCHDOG_H
#define MESHR_WATCHDOG_H

#include "member/health.h"

struct meshr_watchdog {
	struct meshr_members *members;
	struct meshr_health *health;
	struct workqueue_struct *queue;
	struct delayed_work work;
};

void meshr_watchdog_init(struct meshr_watchdog *watchdog, struct meshr_members *members,
			 struct meshr_health *health, struct workqueue_struct *queue);
void meshr_watchdog_start(struct meshr_watchdog *watchdog);

/* Sleeps. */
void meshr_watchdog_stop(struct meshr_watchdog *watchdog);

#endif
