// SPDX-License-Identifier: GPL-2.0-only
/*
 * Stripes are rarely a power of two in size, so a sequential writer's requests
 * end in mid-stripe. Such an end waits only while earlier requests of the same
 * writer are in flight, whose completion will bring the next one. A writer with
 * one request at a time never waits. But a long request comes as several bios, under
 * one plug, so the end of each waits until that is pulled.
 *
 * The streams are only hints, and are updated without a lock.
 */
#include <linux/slab.h>
#include <linux/workqueue.h>

#include "base/plug.h"
#include "request/stream.h"

#define STREAMS		8
#define LOOK_PERIOD	msecs_to_jiffies(4)
#define LONGEST_WAIT	(HZ / 2)

struct meshr_stream {
	unsigned long next;		/* the sector after its last write */
	atomic_t requests;		/* in flight */
};

struct meshr_streams {
	struct meshr_stripes *stripes;
	struct meshr_stream stream[STREAMS];
	spinlock_t lock;		/* guards @lingering */
	struct list_head lingering;
	struct workqueue_struct *queue;
	struct delayed_work look;
};

struct meshr_stream *meshr_stream_enter(struct meshr_streams *streams, sector_t sector, u32 sectors,
					bool last)
{
	struct meshr_stream *found = NULL;

	for (struct meshr_stream *stream = streams->stream; stream < streams->stream + STREAMS;
	     stream++) {
		if (READ_ONCE(stream->next) == (unsigned long)sector) {
			found = stream;
			break;
		}
		if (!found && !atomic_read(&stream->requests))
			found = stream;
	}
	if (!found)
		return NULL;
	WRITE_ONCE(found->next, sector + sectors);
	if (!last)
		return NULL;
	atomic_inc(&found->requests);
	return found;
}

void meshr_stream_leave(struct meshr_stream *stream)
{
	if (stream)
		atomic_dec(&stream->requests);
}

/* Only the latest task is kept, so that a plug which stays for long holds up little. */
struct plugged {
	struct blk_plug_cb callback;
	struct meshr_task *task;
};

/* Once the task is queued its bio may end, and then only the lock keeps the table from going. */
static void unplug(struct blk_plug_cb *callback, bool from_schedule)
{
	struct plugged *plugged = container_of(callback, struct plugged, callback);
	struct meshr_streams *streams = callback->data;

	spin_lock(&streams->lock);
	meshr_task_queue(plugged->task);
	spin_unlock(&streams->lock);
	kfree(plugged);
}

void meshr_stream_await_unplug(struct meshr_streams *streams, struct meshr_task *task)
{
	struct blk_plug_cb *callback = meshr_check_plugged(unplug, streams, sizeof(struct plugged));

	if (callback)
		swap(container_of(callback, struct plugged, callback)->task, task);
	if (task)
		meshr_task_queue(task);
}

static bool has_company(const struct meshr_lingerer *lingerer)
{
	return atomic_read(&lingerer->stream->requests) > lingerer->own;
}

/* After its last completion the writer gets one period to send more. */
static void look(struct work_struct *work)
{
	struct meshr_streams *streams = container_of(to_delayed_work(work), struct meshr_streams,
						     look);
	struct meshr_lingerer *lingerer;

	spin_lock(&streams->lock);
	list_for_each_entry(lingerer, &streams->lingering, link) {
		if (lingerer->alone || time_after(jiffies, lingerer->deadline)) {
			lingerer->expired = true;
			meshr_stripe_rouse(streams->stripes, lingerer->ticket);
		}
		lingerer->alone = !has_company(lingerer);
	}
	if (!list_empty(&streams->lingering))
		queue_delayed_work(streams->queue, &streams->look, LOOK_PERIOD);
	spin_unlock(&streams->lock);
}

bool meshr_stream_linger(struct meshr_streams *streams, struct meshr_lingerer *lingerer,
			 struct meshr_ticket *ticket, struct meshr_stream *stream, unsigned int own)
{
	const bool again = lingerer->ticket;
	bool lingers;

	lingerer->stream = stream;
	lingerer->own = own;
	lingerer->alone = false;
	/* A writer whose next request found it waiting has shown that there are more. */
	if (lingerer->expired || (!again && !has_company(lingerer)))
		return false;
	if (!again)
		lingerer->deadline = jiffies + LONGEST_WAIT;
	lingerer->ticket = ticket;

	spin_lock(&streams->lock);
	lingers = meshr_stripe_linger(streams->stripes, ticket);
	if (lingers) {
		list_add_tail(&lingerer->link, &streams->lingering);
		queue_delayed_work(streams->queue, &streams->look, LOOK_PERIOD);
	}
	spin_unlock(&streams->lock);
	return lingers;
}

void meshr_stream_awake(struct meshr_streams *streams, struct meshr_lingerer *lingerer)
{
	if (!lingerer->ticket)
		return;
	spin_lock(&streams->lock);
	list_del_init(&lingerer->link);
	spin_unlock(&streams->lock);
}

struct meshr_streams *meshr_streams_create(struct meshr_runners *runners,
					   struct meshr_stripes *stripes)
{
	struct meshr_streams *streams = meshr_alloc(sizeof(*streams));

	if (!streams)
		return NULL;
	streams->stripes = stripes;
	streams->queue = meshr_runners_queue(runners);
	spin_lock_init(&streams->lock);
	INIT_LIST_HEAD(&streams->lingering);
	INIT_DELAYED_WORK(&streams->look, look);
	return streams;
}

void meshr_streams_destroy(struct meshr_streams *streams)
{
	if (!streams)
		return;
	cancel_delayed_work_sync(&streams->look);
	spin_lock(&streams->lock);	/* see unplug() */
	spin_unlock(&streams->lock);
	meshr_free(streams);
}
