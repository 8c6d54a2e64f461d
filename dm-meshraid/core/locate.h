/* SPDX-License-Identifier: GPL-2.0-only */
/* Finding the member that holds wrong bytes. Scratch buffers are aligned as for meshr_xor(). */
#ifndef MESHR_CORE_LOCATE_H
#define MESHR_CORE_LOCATE_H

#include "decode.h"

#define MESHR_AGREE	(-1)	/* all lines are zero */
#define MESHR_AMBIGUOUS	(-2)	/* no single member, or more than one, explains them */

/* Fill in those lost cells of @decoder that can be decoded, from byte @at. */
void meshr_fill_lost(const struct meshr_decoder *decoder, void *const *cells, size_t at,
		     size_t bytes);

/* Whether all lines are zero. @scratch holds @bytes. */
bool meshr_lines_agree(const struct meshr_geometry *geo, void *const *cells, size_t at,
		       size_t bytes, void *scratch);

/*
 * Fill in the lost cells, and see whether all lines without an unknown cell are zero.
 * @scratch holds @bytes.
 */
bool meshr_cross_check(const struct meshr_decoder *decoder, void *const *cells, size_t at,
		       size_t bytes, void *scratch);

/*
 * The cells of @lost that have no two lines without another loss. A write that was torn
 * may spoil their decoding and still leave all lines zero. With two whole lines, that
 * takes equal changes to all the other corners of a rectangle that are not lost.
 */
void meshr_uncheckable(const struct meshr_geometry *geo, const struct meshr_set *lost,
		       struct meshr_set *cells);

/*
 * Examine the sector at byte @at of all cells, after meshr_fill_lost(). Returns the
 * wrong member, MESHR_AGREE or MESHR_AMBIGUOUS. @scratch holds two sectors.
 */
int meshr_locate_error(const struct meshr_decoder *decoder, void *const *cells, size_t at,
		       void *scratch);

#endif
