/* SPDX-License-Identifier: GPL-2.0-only */
/* Finding the member that holds wrong bytes. Scratch buffers are aligned as for mr_xor(). */
#ifndef MR_CORE_LOCATE_H
#define MR_CORE_LOCATE_H

#include "decode.h"

#define MR_AGREE	(-1)	/* all lines are zero */
#define MR_AMBIGUOUS	(-2)	/* no single member, or more than one, explains them */

/* Fill in those lost cells of @decoder that can be decoded, from byte @at. */
void mr_fill_lost(const struct mr_decoder *decoder, void *const *cells, size_t at, size_t bytes);

/* Whether all lines are zero. @scratch holds @bytes. */
bool mr_lines_agree(const struct mr_geometry *geo, void *const *cells, size_t at, size_t bytes,
		    void *scratch);

/*
 * Fill in the lost cells, and see whether all lines without an unknown cell are zero.
 * @scratch holds @bytes.
 */
bool mr_cross_check(const struct mr_decoder *decoder, void *const *cells, size_t bytes,
		    void *scratch);

/*
 * The cells of @lost that have no two lines without another loss. A write that was torn
 * may spoil their decoding and still leave all lines zero. With two whole lines, that
 * takes equal changes to all the other corners of a rectangle that are not lost.
 */
void mr_uncheckable(const struct mr_geometry *geo, const struct mr_set *lost,
		    struct mr_set *cells);

/*
 * Examine the sector at byte @at of all cells, after mr_fill_lost(). Returns the
 * wrong member, MR_AGREE or MR_AMBIGUOUS. @scratch holds two sectors.
 */
int mr_locate_error(const struct mr_decoder *decoder, void *const *cells, size_t at,
		    void *scratch);

#endif
