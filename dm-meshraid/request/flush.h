/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef MESHR_FLUSH_H
#define MESHR_FLUSH_H

#include <linux/bio.h>

#include "metadata/gate.h"

/* Free with meshr_free(). */
struct meshr_flusher *meshr_flusher_create(struct meshr_runners *runners,
					   struct meshr_members *members, struct meshr_gate *gate,
					   struct meshr_used *used);

/* The target's map, for an empty flush. It only queues. */
int meshr_map_flush(struct meshr_flusher *flusher, struct bio *bio);

#endif
