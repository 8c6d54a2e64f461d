/* SPDX-License-Identifier: GPL-2.0-only */
/* Filling the members that are recovering. For the background worker. */
#ifndef MESHR_REBUILD_H
#define MESHR_REBUILD_H

#include "member/health.h"
#include "metadata/changed.h"
#include "metadata/marks.h"
#include "upkeep/window.h"

struct meshr_rebuild *meshr_rebuild_create(const struct meshr_window_parts *parts,
					   struct meshr_changed *changed, struct meshr_marks *marks,
					   struct meshr_gate *gate, struct meshr_health *health,
					   const struct meshr_super *super);
void meshr_rebuild_destroy(struct meshr_rebuild *rebuild);

/* Set the cursors from the superblock. The worker is stopped. */
void meshr_rebuild_reset(struct meshr_rebuild *rebuild, const struct meshr_super *super);

/* The cursor that is furthest behind; the end of the data if none is. Any thread. */
u64 meshr_rebuild_position(struct meshr_rebuild *rebuild);

/*
 * Tell @moved of each window, and go on for as long as it returns true. Holds
 * nothing on return. Returns false if it should be tried again only after a while.
 */
bool meshr_rebuild_step(struct meshr_rebuild *rebuild, bool (*moved)(void *context, u32 sectors),
			void *context);

/* The used sectors from @offset on that the recovering members need. */
u64 meshr_rebuild_work(struct meshr_rebuild *rebuild, struct meshr_used *used, u64 offset);

#endif
