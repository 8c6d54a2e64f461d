/* SPDX-License-Identifier: GPL-2.0-only */
/* Lost marks: ranges of a member whose content is not to be had from that member. */
#ifndef MR_CORE_LOST_H
#define MR_CORE_LOST_H

#include "decode.h"

enum mr_mark_kind {
	/* The member holds wrong bytes. The cell is unusable, but may be decoded. */
	MR_MARK_UNKNOWN,
	/* Parity agrees with a placeholder. The cell is usable; as data it reads as an error. */
	MR_MARK_DOUBT,
	/* Could be neither read nor decoded when last tried. Only for the listing. */
	MR_MARK_UNREADABLE,
	MR_MARK_KINDS
};

/* More than one for each member and kind, so that widening always makes room. */
#define MR_MAX_MARKS	1600U

struct mr_mark {
	u64 start, end;		/* member offsets */
	u16 member;
	u16 kind;
};

/* Sorted by member, kind and start. Marks of one member and kind never touch. */
struct mr_lost {
	unsigned int count;
	struct mr_mark mark[MR_MAX_MARKS + 1];
};

/* A full table widens the two closest marks into one. */
void mr_lost_add(struct mr_lost *lost, unsigned int member, enum mr_mark_kind kind,
		 u64 start, u64 end);

/* Returns false, and changes nothing, if that would split a mark in a full table. */
bool mr_lost_remove(struct mr_lost *lost, unsigned int member, enum mr_mark_kind kind,
		    u64 start, u64 end);

/* Doubt means nothing on parity: cut it off both ends of each such mark. */
void mr_lost_trim(struct mr_lost *lost, const struct mr_geometry *geo);

/* Add to @members those with a mark of @kind anywhere in the range. */
void mr_lost_find(const struct mr_lost *lost, enum mr_mark_kind kind, u64 start, u64 end,
		  struct mr_set *members);

u64 mr_lost_sectors(const struct mr_lost *lost);

/*
 * Call @visit, in order and until it returns false, for each range of the volume
 * that the marks and the @failed members leave unreadable. Returns 0 or -ENOMEM.
 */
int mr_lost_walk(const struct mr_lost *lost, struct mr_decoder *decoder,
		 const struct mr_set *failed,
		 bool (*visit)(void *context, u64 sector, u64 sectors), void *context);

#endif
