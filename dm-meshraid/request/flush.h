/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef MR_FLUSH_H
#define MR_FLUSH_H

#include <linux/bio.h>

#include "metadata/gate.h"

/* Free with mr_free(). */
struct mr_flusher *mr_flusher_create(struct mr_runners *runners, struct mr_members *members,
				     struct mr_gate *gate);

/* The target's map, for an empty flush. It only queues. */
int mr_map_flush(struct mr_flusher *flusher, struct bio *bio);

#endif
