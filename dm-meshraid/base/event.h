/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Device-mapper events, which tell user space to read the status again. Raising
 * one takes a mutex, so it is left to a work item.
 */
#ifndef MR_EVENT_H
#define MR_EVENT_H

#include <linux/device-mapper.h>
#include <linux/workqueue.h>

struct mr_events {
	struct dm_table *table;
	struct workqueue_struct *queue;
	struct work_struct work;
};

/* Before @table goes, @queue is drained or the events are closed. */
void mr_events_init(struct mr_events *events, struct dm_table *table,
		    struct workqueue_struct *queue);

/* Any context. */
void mr_event_raise(struct mr_events *events);

/* Deliver no more. @events may be all zero. Sleeps. */
void mr_events_close(struct mr_events *events);

#endif
