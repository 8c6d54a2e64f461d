/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The bands of a round that opens a grain. They write every cell, with zeros where no bio
 * has data. So they read nothing, and what the members held before does not matter.
 */
#ifndef MESHR_PAD_H
#define MESHR_PAD_H

#include "request/round.h"

void meshr_pad_describe(struct meshr_band *band);
void meshr_pad_transfer(struct meshr_band *band);
void meshr_pad_overwritten(struct meshr_band *band, struct meshr_marks *marks);

/* If any band fails, the grain stays unused, and so all bios fail. */
void meshr_pad_fail(struct meshr_band *band);

#endif
