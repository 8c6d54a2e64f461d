/* SPDX-License-Identifier: GPL-2.0-only */
/* Making parity agree with the data: the initial sync, and stale regions after a crash. */
#ifndef MESHR_RESYNC_H
#define MESHR_RESYNC_H

#include "metadata/gate.h"
#include "upkeep/inspect.h"

/*
 * Resync the window that @inspection has begun, whose parity is under @suspicion.
 * Returns false if it must be done again.
 */
bool meshr_resync_window(struct meshr_inspection *inspection, enum meshr_suspicion suspicion,
			 struct meshr_gate *gate, struct meshr_holds *holds);

#endif
