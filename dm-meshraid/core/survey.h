/* SPDX-License-Identifier: GPL-2.0-only */
/* Reading the members' superblocks, and judging each member by them. Nothing here writes. */
#ifndef MESHR_CORE_SURVEY_H
#define MESHR_CORE_SURVEY_H

#include "doubt.h"

enum meshr_standing {
	/* What meshr_probe() can tell from the device alone: */
	MESHR_ABSENT,		/* no device was given */
	MESHR_UNREADABLE,
	MESHR_BLANK,
	MESHR_NO_SUPER,		/* not blank either; @flaw says more */
	MESHR_INCOMPATIBLE,	/* @super has only the UUID, name and features */
	MESHR_UNJUDGED,
	/* What meshr_judge() makes of MESHR_UNJUDGED: */
	MESHR_CURRENT,		/* has every write that its entry says it has */
	MESHR_STALE,		/* this slot's own, but it missed writes */
	MESHR_REPLACED,		/* was this slot's until another disk took it */
	MESHR_DIVERGED,		/* was written in a part of the array that ran apart */
	MESHR_IS_SPARE,
	MESHR_MISPLACED,	/* of this array, but another slot */
	MESHR_FOREIGN,
};

struct meshr_probe {
	enum meshr_standing standing;
	enum meshr_flaw flaw;
	struct meshr_super *super;	/* the newer copy, or NULL; free with meshr_free() */
	unsigned int next_slot;		/* the one that does not hold @super */
	bool one_copy;			/* the other slot is damaged */
	u32 first_bytes;		/* what is sound at the start of the device */
	bool only_slots;		/* MESHR_NO_SUPER, but blank outside the slots */
};

/*
 * A disk that is about to take a slot is a spare that has been promised it. It is a member
 * from the moment that the array lists its UUID there, so one commit admits it.
 */
static inline unsigned int meshr_own_slot(const struct meshr_super *own)
{
	return own->promise ? own->promise - 1 : own->index;
}

/* The UUID of the disk that holds @own, which is no plain spare. */
const u8 *meshr_own_uuid(const struct meshr_super *own);

/* Whether the disk that holds @own is the one that @newest lists in its slot. */
bool meshr_holds_slot(const struct meshr_super *newest, const struct meshr_super *own);
/* Whether it is instead the heir that @newest lists there, and has missed nothing. */
bool meshr_is_heir(const struct meshr_super *newest, const struct meshr_super *own);

/* Look at one device of at least 4 MiB. Returns 0 or -ENOMEM. */
int meshr_probe(const struct meshr_reader *reader, unsigned int member, struct meshr_probe *probe);

struct meshr_verdict {
	/* The array's state; points into a probe. NULL if no member of it is there. */
	const struct meshr_super *newest;
	struct meshr_set voters;	/* the current members; some may be recovering */
	struct meshr_set unusable;	/* all but the current ones that are in sync */
	struct meshr_set missing;	/* not current, and not yet recorded as failed */
	bool fatal;			/* @unusable is too much */
	bool split;			/* the newly absent could have run by themselves */
};

/*
 * Judge @probes, one for each member of @decoder's geometry in slot order. @uuid
 * is the array's, or NULL for the one that most members belong to. The members
 * in @rebuild lose if they have diverged from members that can run. If @verdict->newest
 * has another number of members, only MESHR_FOREIGN is judged and the verdict is fatal.
 * So recast the probes first (growth.h). Slots that are new to @verdict->newest are in no set.
 */
void meshr_judge(struct meshr_probe *probes, struct meshr_decoder *decoder, const u8 *uuid,
		 const struct meshr_set *rebuild, struct meshr_verdict *verdict);

/* Whether the member that holds @own was written apart from the array of @newest. */
bool meshr_diverged(const struct meshr_super *newest, const struct meshr_super *own);

/* The offset below which a stale member needs only the changed regions. */
u64 meshr_stale_filled(const struct meshr_super *newest, const struct meshr_super *own);

/*
 * Read the newest map of @members. @next_slot, if not NULL, has an element for
 * each member and receives the slot that does not hold its newer copy. Returns 0,
 * -ENOMEM, or -ENODATA if there is no sound map.
 */
int meshr_read_map(const struct meshr_reader *reader, const struct meshr_super *super,
		   const struct meshr_set *members, struct meshr_map *map, u8 *next_slot);

#endif
