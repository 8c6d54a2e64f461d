/* SPDX-License-Identifier: GPL-2.0-only */
/* Bios that read. */
#ifndef MESHR_READ_H
#define MESHR_READ_H

#include "metadata/marks.h"
#include "request/race.h"

struct meshr_reads {
	const struct meshr_rounds *rounds;
	struct meshr_members *members;
	struct meshr_marks *marks;
	const struct meshr_replay *overlay;	/* newer content that lies in the journal */
	struct meshr_races *races;		/* NULL without race_reads */
};

/* The target's map and end_io, for a read. */
int meshr_map_read(const struct meshr_reads *reads, struct bio *bio);
int meshr_read_end_io(struct bio *bio, blk_status_t status);

#endif
