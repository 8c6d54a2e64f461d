/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The worker that makes discarded grains free, as metadata/space.h describes, and then trims
 * them: it passes the discard on to the members. Process context.
 */
#ifndef MESHR_RELEASE_H
#define MESHR_RELEASE_H

#include "engine/stripe.h"
#include "metadata/journal.h"
#include "metadata/marks.h"

struct meshr_release_parts {
	const struct meshr_spec *spec;
	struct workqueue_struct *queue;		/* may sleep for long */
	struct meshr_members *members;
	const struct meshr_super *super;
	struct meshr_space *space;
	struct meshr_marks *marks;
	struct meshr_gate *gate;
	struct meshr_journal *journal;
	struct meshr_stripes *stripes;
};

/* Free with meshr_free(). */
struct meshr_release *meshr_release_create(const struct meshr_release_parts *parts);

/* Something has been discarded. */
void meshr_release_kick(struct meshr_release *release);

/* Sleep until a checkpoint has passed all that is logged now. False if the array has failed. */
bool meshr_release_await_checkpoint(struct meshr_release *release);

/* No bio is in flight. This goes on for a few seconds, and then drops what is left to trim. */
void meshr_release_stop(struct meshr_release *release);

#endif
