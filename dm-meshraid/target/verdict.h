/* SPDX-License-Identifier: GPL-2.0-only */
/* What a load or a start has found out about the disks, and what it means to do with each. */
#ifndef MESHR_VERDICT_H
#define MESHR_VERDICT_H

#include "base/log.h"
#include "target/roll.h"

/* Every refusal names the device, the cause and the next step. */
#define meshr_refuse_member(member, format, ...) \
	meshr_refuse((member)->members, EINVAL, "member %u (%s) " format, (member)->index, \
		     (member)->label, ##__VA_ARGS__)

struct meshr_identity {
	struct meshr_roll *roll;	/* owns the superblocks of @probe */
	struct meshr_decoder *decoder;
	struct meshr_verdict verdict;
	struct meshr_super *super;	/* the array's state, or that of a new one */
	u64 reached;			/* by this mapped device, before the survey */
	struct meshr_used_layout used;	/* its used map, or the one that an upgrade gives it */
	bool format;
	bool expands;			/* @super has grown: see expand.h */
	struct meshr_set added;		/* the slots that it has gained */
	struct meshr_set heirs;		/* the members whose heir can be filled */
	struct meshr_set returning;	/* stale members, to be caught up */
	struct meshr_set joining;	/* to be filled as new members */
	struct meshr_set doubted;	/* newly missing while regions are stale */
	bool forced;
	struct meshr_map map;
	u8 map_slot[MESHR_MAX_MEMBERS];
	struct meshr_probe probe[];	/* by disk */
};

static inline const struct meshr_probe *meshr_probe_of(const struct meshr_identity *identity,
						       const struct meshr_member *disk)
{
	return &identity->probe[disk - disk->members->member];
}

#endif
