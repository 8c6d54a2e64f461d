/* SPDX-License-Identifier: GPL-2.0-only */
/* Bios that write. */
#ifndef MR_WRITE_H
#define MR_WRITE_H

#include "metadata/marks.h"
#include "request/round.h"

struct mr_writes {
	const struct mr_rounds *rounds;
	struct mr_streams *streams;
	struct mr_marks *marks;
};

/* The target's map, for a write with data. It only queues. */
int mr_map_write(const struct mr_writes *writes, struct bio *bio);

#endif
