/* SPDX-License-Identifier: GPL-2.0-only */
/* Holes, the content of lost sectors: see struct meshr_lost. For the engine and its clients. */
#ifndef MESHR_HOLE_H
#define MESHR_HOLE_H

#include "engine/band.h"

/* Before planning: add to the request the cells that are to get holes. */
void meshr_holes_request(struct meshr_band *band);

/* The plan has decoded: take doubt off what has turned out not to be lost. */
void meshr_holes_tidy(struct meshr_band *band);

/*
 * The lost cells that are written, but not all with new data. Their marks of doubt
 * come first, then meshr_holes_punch(), then the client's data.
 */
void meshr_holes_placeholders(const struct meshr_band *band, struct meshr_set *cells);
void meshr_holes_punch(struct meshr_band *band);

/* Whether any sector of a part of the band is lost, in a cell that is not in @band->gone. */
bool meshr_holes_meet(const struct meshr_band *band, unsigned int cell, u64 offset, u32 sectors);

#endif
