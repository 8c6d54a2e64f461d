/* SPDX-License-Identifier: GPL-2.0-only */
/* Noticing sequential writers, so that the start of a stripe can wait for the rest. */
#ifndef MESHR_STREAM_H
#define MESHR_STREAM_H

#include "engine/stripe.h"

/* A stream is a series of writes, each beginning where the one before ended. */
struct meshr_stream;

/* A write that lingers: it keeps its stripe locked, and waits for the next of its stream. */
struct meshr_lingerer {
	struct list_head link;
	struct meshr_ticket *ticket;
	struct meshr_stream *stream;
	unsigned int own;		/* the stream's requests that it holds itself */
	unsigned long deadline;
	bool alone;			/* at the last look, no other was in flight */
	bool expired;
};

struct meshr_streams *meshr_streams_create(struct meshr_runners *runners,
					   struct meshr_stripes *stripes);
void meshr_streams_destroy(struct meshr_streams *streams);

/*
 * Note a write. If it is the @last piece of its request, it may count in a
 * stream, which is returned, until meshr_stream_leave().
 */
struct meshr_stream *meshr_stream_enter(struct meshr_streams *streams, sector_t sector, u32 sectors,
					bool last);
void meshr_stream_leave(struct meshr_stream *stream);

/* Queue @task once this thread has submitted all that it has at hand. */
void meshr_stream_await_unplug(struct meshr_streams *streams, struct meshr_task *task);

static inline void meshr_lingerer_init(struct meshr_lingerer *lingerer)
{
	INIT_LIST_HEAD(&lingerer->link);
	lingerer->ticket = NULL;
	lingerer->expired = false;
}

/*
 * The holder of @ticket has @own requests of @stream, and room for more. Returns
 * true if it is to wait; its task is then queued when that may have changed, and
 * calls meshr_stream_awake() first.
 */
bool meshr_stream_linger(struct meshr_streams *streams, struct meshr_lingerer *lingerer,
			 struct meshr_ticket *ticket, struct meshr_stream *stream,
			 unsigned int own);
void meshr_stream_awake(struct meshr_streams *streams, struct meshr_lingerer *lingerer);

#endif
