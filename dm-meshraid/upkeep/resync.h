/* SPDX-License-Identifier: GPL-2.0-only */
/* Making parity agree with the data: the initial sync, and stale regions after a crash. */
#ifndef MR_RESYNC_H
#define MR_RESYNC_H

#include "metadata/gate.h"
#include "upkeep/inspect.h"

/*
 * Resync the window that @inspection has begun, whose parity is under @suspicion.
 * Returns false if it must be done again.
 */
bool mr_resync_window(struct mr_inspection *inspection, enum mr_suspicion suspicion,
		      struct mr_gate *gate, struct mr_holds *holds);

#endif
