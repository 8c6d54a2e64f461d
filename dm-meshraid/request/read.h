/* SPDX-License-Identifier: GPL-2.0-only */
/* Bios that read. */
#ifndef MR_READ_H
#define MR_READ_H

#include "metadata/marks.h"
#include "request/race.h"

struct mr_reads {
	const struct mr_rounds *rounds;
	struct mr_members *members;
	struct mr_marks *marks;
	const struct mr_replay *overlay;	/* newer content that lies in the journal */
	struct mr_races *races;			/* NULL without race_reads */
};

/* The target's map and end_io, for a read. */
int mr_map_read(const struct mr_reads *reads, struct bio *bio);
int mr_read_end_io(struct bio *bio, blk_status_t status);

#endif
