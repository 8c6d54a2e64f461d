/* SPDX-License-Identifier: GPL-2.0-only */
/* Noticing sequential writers, so that the start of a stripe can wait for the rest. */
#ifndef MR_STREAM_H
#define MR_STREAM_H

#include "engine/stripe.h"

/* A stream is a series of writes, each beginning where the one before ended. */
struct mr_stream;

/* A write that lingers: it keeps its stripe locked, and waits for the next of its stream. */
struct mr_lingerer {
	struct list_head link;
	struct mr_ticket *ticket;
	struct mr_stream *stream;
	unsigned int own;		/* the stream's requests that it holds itself */
	unsigned long deadline;
	bool alone;			/* at the last look, no other was in flight */
	bool expired;
};

struct mr_streams *mr_streams_create(struct mr_runners *runners, struct mr_stripes *stripes);
void mr_streams_destroy(struct mr_streams *streams);

/*
 * Note a write. If it is the @last piece of its request, it may count in a
 * stream, which is returned, until mr_stream_leave().
 */
struct mr_stream *mr_stream_enter(struct mr_streams *streams, sector_t sector, u32 sectors,
				  bool last);
void mr_stream_leave(struct mr_stream *stream);

static inline void mr_lingerer_init(struct mr_lingerer *lingerer)
{
	INIT_LIST_HEAD(&lingerer->link);
	lingerer->ticket = NULL;
	lingerer->expired = false;
}

/*
 * The holder of @ticket has @own requests of @stream, and room for more. Returns
 * true if it is to wait; its task is then queued when that may have changed, and
 * calls mr_stream_awake() first.
 */
bool mr_stream_linger(struct mr_streams *streams, struct mr_lingerer *lingerer,
		      struct mr_ticket *ticket, struct mr_stream *stream, unsigned int own);
void mr_stream_awake(struct mr_streams *streams, struct mr_lingerer *lingerer);

#endif
