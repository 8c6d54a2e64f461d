/* SPDX-License-Identifier: GPL-2.0-only */
/* Filling the members that are recovering. For the background worker. */
#ifndef MR_REBUILD_H
#define MR_REBUILD_H

#include "member/health.h"
#include "metadata/changed.h"
#include "metadata/marks.h"
#include "upkeep/window.h"

struct mr_rebuild *mr_rebuild_create(const struct mr_window_parts *parts,
				     struct mr_changed *changed, struct mr_marks *marks,
				     struct mr_health *health, const struct mr_super *super);
void mr_rebuild_destroy(struct mr_rebuild *rebuild);

/* Set the cursors from the superblock. The worker is stopped. */
void mr_rebuild_reset(struct mr_rebuild *rebuild, const struct mr_super *super);

/* The cursor that is furthest behind; the end of the data if none is. Any thread. */
u64 mr_rebuild_position(struct mr_rebuild *rebuild);

/*
 * Tell @moved of each window, and go on for as long as it returns true. Holds
 * nothing on return. Returns false if it should be tried again only after a while.
 */
bool mr_rebuild_step(struct mr_rebuild *rebuild, bool (*moved)(void *context, u32 sectors),
		     void *context);

#endif
