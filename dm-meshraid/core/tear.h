/* SPDX-License-Identifier: GPL-2.0-only */
/* Whether the journal's last batch is partly in place. For replay.c, under "verify on". */
#ifndef MESHR_CORE_TEAR_H
#define MESHR_CORE_TEAR_H

#include "index.h"
#include "ring.h"

struct meshr_tear_search {
	const struct meshr_ring_source *source;
	const struct meshr_lost *lost;
	struct meshr_decoder *decoder;
	struct meshr_replay earlier, last;	/* the batches before it, and itself; any order */
	struct meshr_set out;			/* members that are not to be read */
	struct meshr_set short_of_it;		/* those that cannot show their part */
};

/* Returns 1 if to drop the batch would spoil some unit, 0 if not, or -ENOMEM. */
int meshr_find_tear(struct meshr_tear_search *search);

#endif
