/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The control worker: the one thread that writes the metadata of a running array.
 * It is asked for things, and answers, through the gate.
 */
#ifndef MR_CONTROL_H
#define MR_CONTROL_H

#include "metadata/commit.h"
#include "metadata/gate.h"

struct mr_control *mr_control_create(const struct mr_commit_parts *parts, struct mr_gate *gate);
void mr_control_destroy(struct mr_control *control);

/* Where background work notes how far it has come, for the next commit. */
struct mr_progress *mr_control_progress(struct mr_control *control);

/* A start calls reset, then commit as often as it needs, then run; these sleep. */
void mr_control_reset(struct mr_control *control);
bool mr_control_commit(struct mr_control *control, bool active);
void mr_control_run(struct mr_control *control);

/* No write is in flight. Leaves the array clean, unless it has failed. Sleeps. */
void mr_control_stop(struct mr_control *control);

/*
 * Let the writes that have passed the gate end, make the array clean, and refuse all
 * others until the next start. Returns false if that takes longer than @timeout.
 */
bool mr_control_close(struct mr_control *control, unsigned long timeout);

#endif
