/* SPDX-License-Identifier: GPL-2.0-only */
/* Finding the member that holds wrong bytes. Scratch buffers are aligned as for mr_xor(). */
#ifndef MR_CORE_LOCATE_H
#define MR_CORE_LOCATE_H

#include "decode.h"

#define MR_AGREE	(-1)	/* all lines are zero */
#define MR_AMBIGUOUS	(-2)	/* no single member, or more than one, explains them */

/* Fill in the lost cells of @decoder, none of which is unknown, from byte @at. */
void mr_fill_lost(const struct mr_decoder *decoder, void *const *cells, size_t at, size_t bytes);

/* Whether all lines are zero. @scratch holds @bytes. */
bool mr_lines_agree(const struct mr_geometry *geo, void *const *cells, size_t at, size_t bytes,
		    void *scratch);

/*
 * Examine the sector at byte @at of all cells, after mr_fill_lost(). Returns the
 * wrong member, MR_AGREE or MR_AMBIGUOUS. @scratch holds two sectors.
 */
int mr_locate_error(const struct mr_decoder *decoder, void *const *cells, size_t at,
		    void *scratch);

#endif
