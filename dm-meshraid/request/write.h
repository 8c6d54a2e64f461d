/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef MR_WRITE_H
#define MR_WRITE_H

#include <linux/bio.h>

#include "target/array.h"

/* The target's map, for a write with data. It only queues. */
int mr_map_write(struct mr_array *array, struct bio *bio);

#endif
