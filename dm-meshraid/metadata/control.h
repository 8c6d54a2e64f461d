/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The control worker: the one thread that writes the metadata of a running array.
 * It is asked for things, and answers, through the gate.
 */
#ifndef MESHR_CONTROL_H
#define MESHR_CONTROL_H

#include "metadata/commit.h"
#include "metadata/gate.h"

struct meshr_control *meshr_control_create(const struct meshr_commit_parts *parts,
					   struct meshr_gate *gate);
void meshr_control_destroy(struct meshr_control *control);

/* Where background work notes how far it has come, for the next commit. */
struct meshr_progress *meshr_control_progress(struct meshr_control *control);

/* A start calls reset, then commit as often as it needs, then run; these sleep. */
void meshr_control_reset(struct meshr_control *control);
bool meshr_control_commit(struct meshr_control *control, bool active);
void meshr_control_run(struct meshr_control *control);

/* No write is in flight. Leaves the array clean, unless it has failed. Sleeps. */
void meshr_control_stop(struct meshr_control *control);

/*
 * Let the writes that have passed the gate end, make the array clean, and refuse all
 * others until the next start. Returns false if that takes longer than @timeout.
 */
bool meshr_control_close(struct meshr_control *control, unsigned long timeout);

#endif
