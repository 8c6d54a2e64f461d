/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef MR_READ_H
#define MR_READ_H

#include "request/round.h"

/* The target's map and end_io, for a read. */
int mr_map_read(struct mr_array *array, struct bio *bio);
int mr_read_end_io(struct bio *bio, blk_status_t status);

/* Answer the read by a plan, under the stripe's lock. Process context. */
void mr_read_planned(struct mr_bio *mbio);

#endif
