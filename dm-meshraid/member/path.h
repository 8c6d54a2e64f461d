/* SPDX-License-Identifier: GPL-2.0-only */
/* Proving and watching the paths of members that have two. These sleep. */
#ifndef MESHR_PATH_H
#define MESHR_PATH_H

#include "base/spec.h"
#include "member/member.h"

/* A proof writes, so none is tried once @array_failed says true. @queue may sleep for long. */
struct meshr_paths *meshr_paths_create(const struct meshr_spec *spec, struct meshr_members *members,
				       const struct meshr_super *super,
				       struct workqueue_struct *queue,
				       bool (*array_failed)(void *context), void *context);
void meshr_paths_destroy(struct meshr_paths *paths);

/* Only after a writable start: the proof writes. */
void meshr_paths_start(struct meshr_paths *paths);
void meshr_paths_stop(struct meshr_paths *paths);

#endif
