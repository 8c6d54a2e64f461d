/* SPDX-License-Identifier: GPL-2.0-only */
/* Finding, naming and mending wrong members. */
#ifndef MESHR_SCRUB_H
#define MESHR_SCRUB_H

#include "upkeep/inspect.h"

/*
 * Scrub the window that @inspection has begun, as @findings' kind says, and add to them.
 * Returns false if it must be done again. @parity_checked is as in struct meshr_settings.
 */
bool meshr_scrub_window(struct meshr_inspection *inspection, bool parity_checked,
			struct meshr_findings *findings);

#endif
