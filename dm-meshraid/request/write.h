/* SPDX-License-Identifier: GPL-2.0-only */
/* Bios that write. */
#ifndef MESHR_WRITE_H
#define MESHR_WRITE_H

#include "metadata/marks.h"
#include "request/round.h"

struct meshr_writes {
	const struct meshr_rounds *rounds;
	struct meshr_streams *streams;
	struct meshr_marks *marks;
	struct meshr_fresh *fresh;
	struct meshr_gate *gate;
};

/* The target's map, for a write with data. It only queues. */
int meshr_map_write(const struct meshr_writes *writes, struct bio *bio);

/* Write a bio that has been cut, and whose owner is a struct meshr_writes. */
void meshr_write_join(struct meshr_bio *mbio);

#endif
