/* SPDX-License-Identifier: GPL-2.0-only */
/* Filling the heirs. For the background worker. */
#ifndef MESHR_REPLACE_H
#define MESHR_REPLACE_H

#include "member/health.h"
#include "metadata/marks.h"
#include "upkeep/window.h"

/* @filled is called when an heir has everything, and the superblocks say so. */
struct meshr_replace *meshr_replace_create(const struct meshr_window_parts *parts,
					   struct meshr_marks *marks, struct meshr_health *health,
					   void (*filled)(void *context), void *context);
void meshr_replace_destroy(struct meshr_replace *replace);

/* The cursor that is furthest behind; the end of the data if none is. Any thread. */
u64 meshr_replace_position(struct meshr_replace *replace);

/* As meshr_rebuild_step(). No member is recovering. */
bool meshr_replace_step(struct meshr_replace *replace, bool (*moved)(void *context, u32 sectors),
			void *context);

#endif
