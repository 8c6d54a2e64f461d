/* SPDX-License-Identifier: GPL-2.0-only */
/* What becomes of a write of data that a member has refused, if it is not dead. */
#ifndef MR_REFUSAL_H
#define MR_REFUSAL_H

#include "member/health.h"
#include "member/io.h"
#include "metadata/marks.h"

/* The caller fills in all down to @replaying, and zeroes the rest. */
struct mr_refusal {
	const struct mr_spec *spec;
	struct mr_marks *marks;
	struct mr_health *health;
	struct mr_decoder *decoder;
	struct mr_group *group;
	struct mr_member *member;
	u64 offset;
	u32 sectors;
	void *data;
	/* A replay may be older than a mark, so it leaves marks and annexed units as they are. */
	bool replaying;

	enum { MR_NEXT_UNIT, MR_WROTE_IN_PLACE, MR_WROTE_ANNEX, MR_WROTE_TEST } state;
	int slot;
	bool new_slot;
	bool needed;		/* the others could not stand in for this unit */
	bool dropped;		/* some unit has no place, and cannot be decoded */
};

/*
 * Write the range again, unit by unit. Returns false if @task will be queued: call it again
 * then. In the end the member is faulty, or has each unit durably or is marked there.
 */
bool mr_refusal_mend(struct mr_refusal *refusal, struct mr_task *task);

#endif
