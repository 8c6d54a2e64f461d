/* SPDX-License-Identifier: GPL-2.0-only */
/* Discard and write-zeroes, on an array that has a used map. */
#ifndef MESHR_DISCARD_H
#define MESHR_DISCARD_H

#include "request/write.h"
#include "upkeep/release.h"

struct meshr_discards *meshr_discards_create(const struct meshr_writes *writes,
					     const struct meshr_super *super,
					     struct meshr_space *space,
					     struct meshr_release *release);
void meshr_discards_destroy(struct meshr_discards *discards);

int meshr_map_discard(struct meshr_discards *discards, struct bio *bio);

#endif
