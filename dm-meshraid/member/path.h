/* SPDX-License-Identifier: GPL-2.0-only */
/* Proving and watching the paths of members that have two. These sleep. */
#ifndef MR_PATH_H
#define MR_PATH_H

#include "target/array.h"

struct mr_paths *mr_paths_create(struct mr_array *array);
void mr_paths_destroy(struct mr_paths *paths);

/* Only after a writable start: the proof writes. */
void mr_paths_start(struct mr_paths *paths);
void mr_paths_stop(struct mr_paths *paths);

#endif
