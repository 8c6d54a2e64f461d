/* SPDX-License-Identifier: GPL-2.0-only */
/* What becomes of a write of data that a member has refused, if it is not dead. */
#ifndef MESHR_REFUSAL_H
#define MESHR_REFUSAL_H

#include "member/health.h"
#include "member/io.h"
#include "metadata/marks.h"

/* The caller fills in all down to @replaying, and zeroes the rest. */
struct meshr_refusal {
	const struct meshr_spec *spec;
	struct meshr_marks *marks;
	struct meshr_health *health;
	struct meshr_decoder *decoder;
	struct meshr_group *group;
	struct meshr_member *member;
	u64 offset;
	u32 sectors;
	void *data;
	/* A replay may be older than a mark, so it leaves marks and annexed units as they are. */
	bool replaying;

	enum { MESHR_NEXT_UNIT, MESHR_WROTE_IN_PLACE, MESHR_WROTE_ANNEX, MESHR_WROTE_TEST } state;
	int slot;
	bool new_slot;
	bool needed;		/* the others could not stand in for this unit */
	bool dropped;		/* some unit has no place, and cannot be decoded */
};

/*
 * Write the range again, unit by unit. Returns false if @task will be queued: call it again
 * then. In the end the member is faulty, or has each unit durably or is marked there.
 */
bool meshr_refusal_mend(struct meshr_refusal *refusal, struct meshr_task *task);

#endif
