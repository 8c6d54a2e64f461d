/* SPDX-License-Identifier: GPL-2.0-only */
/* Holes, the content of lost sectors: see struct mr_lost. For the engine and its clients. */
#ifndef MR_HOLE_H
#define MR_HOLE_H

#include "engine/band.h"

/* Before planning: add to the request the cells that are to get holes. */
void mr_holes_request(struct mr_band *band);

/* The plan has decoded: take doubt off what has turned out not to be lost. */
void mr_holes_tidy(struct mr_band *band);

/*
 * The lost cells that are written, but not all with new data. Their marks of doubt
 * come first, then mr_holes_punch(), then the client's data.
 */
void mr_holes_placeholders(const struct mr_band *band, struct mr_set *cells);
void mr_holes_punch(struct mr_band *band);

/* Whether any sector of a part of the band is lost, in a cell that is not in @band->gone. */
bool mr_holes_meet(const struct mr_band *band, unsigned int cell, u64 offset, u32 sectors);

#endif
