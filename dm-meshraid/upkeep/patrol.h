/* SPDX-License-Identifier: GPL-2.0-only */
/* A scrub's way from its beginning to its end, kept in the notebook. These may sleep. */
#ifndef MESHR_PATROL_H
#define MESHR_PATROL_H

#include "metadata/commit.h"
#include "metadata/gate.h"
#include "upkeep/scrub.h"

/* Free with meshr_free(). */
struct meshr_patrol *meshr_patrol_create(struct meshr_notebook *notebook, struct meshr_gate *gate,
					 struct meshr_settings *settings,
					 struct meshr_inspection *inspection);

/* The scrub that is under way keeps its kind until its end is durable. */
struct meshr_tally meshr_patrol_tally(struct meshr_patrol *patrol);

/* None is under way. */
void meshr_patrol_begin(struct meshr_patrol *patrol, enum meshr_scrub_kind kind);

/* What it has found stays on show. */
void meshr_patrol_cancel(struct meshr_patrol *patrol);

/* For the worker: scrub a window, of which it reads @sectors. False if it must be done again. */
bool meshr_patrol_step(struct meshr_patrol *patrol, u32 *sectors);

#endif
