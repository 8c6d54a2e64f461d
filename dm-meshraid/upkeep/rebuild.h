/* SPDX-License-Identifier: GPL-2.0-only */
/* Filling the members that are recovering. For the background worker. */
#ifndef MR_REBUILD_H
#define MR_REBUILD_H

#include "target/array.h"

struct mr_rebuild *mr_rebuild_create(struct mr_array *array);
void mr_rebuild_destroy(struct mr_rebuild *rebuild);

/* Set the cursors from the superblock. */
void mr_rebuild_reset(struct mr_rebuild *rebuild);

/* The cursor that is furthest behind; the end of the data if none is. Any thread. */
u64 mr_rebuild_position(struct mr_array *array);

/*
 * Go on for as long as mr_background_account() allows. Holds nothing on return.
 * Returns false if it should be tried again only after a while.
 */
bool mr_rebuild_step(struct mr_rebuild *rebuild);

#endif
