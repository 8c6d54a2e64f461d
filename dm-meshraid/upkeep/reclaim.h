/* SPDX-License-Identifier: GPL-2.0-only */
/* Taking back from a returning member what was lost while it was out. For rebuild.c. */
#ifndef MESHR_RECLAIM_H
#define MESHR_RECLAIM_H

#include "upkeep/window.h"

/*
 * @cell is about to be rebuilt in a range whose stripes are locked, and still holds what
 * it did when it left. Uses @window, which is closed. Returns false if it must be done again.
 */
bool meshr_reclaim(struct meshr_window *window, struct meshr_marks *marks, unsigned int cell,
		   u64 offset, u32 sectors);

#endif
