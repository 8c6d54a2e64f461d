/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef MR_FLUSH_H
#define MR_FLUSH_H

#include <linux/bio.h>

#include "target/array.h"

/* Free with mr_free(). */
struct mr_flusher *mr_flusher_create(struct mr_array *array);

/* The target's map, for an empty flush. It only queues. */
int mr_map_flush(struct mr_array *array, struct bio *bio);

#endif
