// SPDX-License-Identifier: GPL-2.0-only
#include "base/event.h"

static void deliver(struct work_struct *work)
{
	struct dm_table *table = READ_ONCE(container_of(work, struct meshr_events, work)->table);

	if (table)
		dm_table_event(table);
}

void meshr_events_init(struct meshr_events *events, struct dm_table *table,
		       struct workqueue_struct *queue)
{
	events->table = table;
	events->queue = queue;
	INIT_WORK(&events->work, deliver);
}

void meshr_event_raise(struct meshr_events *events)
{
	queue_work(events->queue, &events->work);
}

void meshr_events_close(struct meshr_events *events)
{
	WRITE_ONCE(events->table, NULL);
	if (events->queue)
		flush_work(&events->work);
}
