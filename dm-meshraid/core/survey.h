/* SPDX-License-Identifier: GPL-2.0-only */
/* Reading the members' superblocks, and judging each member by them. Nothing here writes. */
#ifndef MR_CORE_SURVEY_H
#define MR_CORE_SURVEY_H

#include "doubt.h"

enum mr_standing {
	/* What mr_probe() can tell from the device alone: */
	MR_ABSENT,		/* no device was given */
	MR_UNREADABLE,
	MR_BLANK,
	MR_NO_SUPER,		/* not blank either; @flaw says more */
	MR_INCOMPATIBLE,	/* @super has only the UUID, name and features */
	MR_UNJUDGED,
	/* What mr_judge() makes of MR_UNJUDGED: */
	MR_CURRENT,		/* has every write that its entry says it has */
	MR_STALE,		/* this slot's own, but it missed writes */
	MR_REPLACED,		/* was this slot's until another disk took it */
	MR_DIVERGED,		/* was written in a part of the array that ran apart */
	MR_IS_SPARE,
	MR_MISPLACED,		/* of this array, but another slot */
	MR_FOREIGN,
};

struct mr_probe {
	enum mr_standing standing;
	enum mr_flaw flaw;
	struct mr_super *super;		/* the newer copy, or NULL; free with mr_free() */
	unsigned int next_slot;		/* the one that does not hold @super */
	bool one_copy;			/* the other slot is damaged */
	bool only_slots;		/* MR_NO_SUPER, but blank outside the slots */
};

/* Look at one device of at least 4 MiB. Returns 0 or -ENOMEM. */
int mr_probe(const struct mr_reader *reader, unsigned int member, struct mr_probe *probe);

struct mr_verdict {
	/* The array's state; points into a probe. NULL if no member of it is there. */
	const struct mr_super *newest;
	struct mr_set voters;		/* the current members; some may be recovering */
	struct mr_set unusable;		/* all but the current ones that are in sync */
	struct mr_set missing;		/* not current, and not yet recorded as failed */
	bool fatal;			/* @unusable is too much */
	bool split;			/* the newly absent could have run by themselves */
};

/*
 * Judge @probes, one for each member of @decoder's geometry in slot order. @uuid
 * is the array's, or NULL for the one that most members belong to. The members
 * in @rebuild lose if they have diverged from members that can run. If @verdict->newest
 * has another number of members, only MR_FOREIGN is judged and the verdict is fatal.
 */
void mr_judge(struct mr_probe *probes, struct mr_decoder *decoder, const u8 *uuid,
	      const struct mr_set *rebuild, struct mr_verdict *verdict);

/* Whether the member that holds @own was written apart from the array of @newest. */
bool mr_diverged(const struct mr_super *newest, const struct mr_super *own);

/* The offset below which a stale member needs only the changed regions. */
u64 mr_stale_filled(const struct mr_super *newest, const struct mr_super *own);

/*
 * Read the newest map of @members. @next_slot, if not NULL, has an element for
 * each member and receives the slot that does not hold its newer copy. Returns 0,
 * -ENOMEM, or -ENODATA if there is no sound map.
 */
int mr_read_map(const struct mr_reader *reader, const struct mr_super *super,
		const struct mr_set *members, struct mr_map *map, u8 *next_slot);

#endif
