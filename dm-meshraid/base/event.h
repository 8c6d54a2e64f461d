/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Device-mapper events, which tell user space to read the status again. Raising
 * one takes a mutex, so it is left to a work item.
 */
#ifndef MESHR_EVENT_H
#define MESHR_EVENT_H

#include <linux/device-mapper.h>
#include <linux/workqueue.h>

struct meshr_events {
	struct dm_table *table;
	struct workqueue_struct *queue;
	struct work_struct work;
};

/* Before @table goes, @queue is drained or the events are closed. */
void meshr_events_init(struct meshr_events *events, struct dm_table *table,
		       struct workqueue_struct *queue);

/* Any context. */
void meshr_event_raise(struct meshr_events *events);

/* Deliver no more. @events may be all zero. Sleeps. */
void meshr_events_close(struct meshr_events *events);

#endif
