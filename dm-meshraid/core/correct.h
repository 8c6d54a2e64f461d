/* SPDX-License-Identifier: GPL-2.0-only */
/* Putting right a sector whose lines are not zero, as far as they allow. */
#ifndef MESHR_CORE_CORRECT_H
#define MESHR_CORE_CORRECT_H

#include "decode.h"

#define MESHR_CORRECT_SCRATCH	(MESHR_MAX_MEMBERS * sizeof(u64))

struct meshr_blame {
	struct meshr_set suspects;	/* cells that were read, and are not to be believed */
	struct meshr_set wrong;		/* those of them that the others show to be wrong */
	struct meshr_set unknown;	/* suspects and lost cells that cannot be decoded */
};

/*
 * Examine the sector at byte @at of all cells. Returns false if its lines agree. Otherwise
 * adds to @blame, and all cells but the unknown ones then hold the right content.
 * @decoder has the cells that were not read, and is left so.
 */
bool meshr_correct(struct meshr_decoder *decoder, void *const *cells, size_t at, void *scratch,
		   struct meshr_blame *blame);

#endif
