/* SPDX-License-Identifier: GPL-2.0-only */
/* Proving and watching the paths of members that have two. These sleep. */
#ifndef MR_PATH_H
#define MR_PATH_H

#include "base/spec.h"
#include "member/member.h"

/* A proof writes, so none is tried once @array_failed says true. @queue may sleep for long. */
struct mr_paths *mr_paths_create(const struct mr_spec *spec, struct mr_members *members,
				 const struct mr_super *super, struct workqueue_struct *queue,
				 bool (*array_failed)(void *context), void *context);
void mr_paths_destroy(struct mr_paths *paths);

/* Only after a writable start: the proof writes. */
void mr_paths_start(struct mr_paths *paths);
void mr_paths_stop(struct mr_paths *paths);

#endif
