/* SPDX-License-Identifier: GPL-2.0-only */
/* Lost marks: ranges of a member whose content is not to be had from that member. */
#ifndef MR_CORE_LOST_H
#define MR_CORE_LOST_H

#include "decode.h"

enum mr_mark_kind {
	/* The member holds wrong bytes. The cell is unusable, but may be decoded. */
	MR_MARK_UNKNOWN,
	/* The parity agrees with the cell, but some of its data may be lost: see below. */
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

/* With so many unknown marks, those that can be decoded no more are turned into holes. */
#define MR_CROWDED	(MR_MAX_MARKS / 2)

#define MR_ANNEX_SLOTS	64U

/*
 * A write unit that its member refuses to write is kept in that member's annex. An
 * unknown mark covers its place, and the entry ends when that is removed or renewed.
 */
struct mr_annexed {
	u64 offset;
	u16 sectors;		/* 0 if the slot is free */
	u16 member;
};

/*
 * The table is small, and overwriting can split a lost range into any number of
 * parts. So a lost sector says so itself: it holds a hole, a pattern that the parity
 * agrees with. A mark of doubt then only says where to look, and may cover too much.
 */
struct mr_lost {
	bool holes;		/* if not, all under doubt is lost, as in the first release */
	bool smeared;		/* doubt may cover what was written while the member was out */
	struct mr_annexed annex[MR_ANNEX_SLOTS];
	/* Sorted by member, kind and start. Marks of one member and kind never touch. */
	unsigned int count;
	struct mr_mark mark[MR_MAX_MARKS + 1];
};

/* A full table widens two marks into one, where that does least harm. */
void mr_lost_add(struct mr_lost *lost, unsigned int member, enum mr_mark_kind kind,
		 u64 start, u64 end);

/*
 * Returns false, and leaves the mark, if that would split a mark and there is no room.
 * Unknown marks must be exact, so the other kinds leave them a part of the table.
 */
bool mr_lost_remove(struct mr_lost *lost, unsigned int member, enum mr_mark_kind kind,
		    u64 start, u64 end);

/* Doubt means nothing on parity: cut it off both ends of each such mark. */
void mr_lost_trim(struct mr_lost *lost, const struct mr_geometry *geo);

/* Add to @members those with a mark of @kind anywhere in the range. */
void mr_lost_find(const struct mr_lost *lost, enum mr_mark_kind kind, u64 start, u64 end,
		  struct mr_set *members);

/* Whether one mark has all of the range. */
bool mr_lost_covers(const struct mr_lost *lost, unsigned int member, enum mr_mark_kind kind,
		    u64 start, u64 end);

/*
 * Move @start on to the next offset with a mark of @kind, and set @end to where any
 * mark next begins or ends. False if there is none.
 */
bool mr_lost_next(const struct mr_lost *lost, enum mr_mark_kind kind, u64 *start, u64 *end);

unsigned int mr_lost_count(const struct mr_lost *lost, enum mr_mark_kind kind);

/* Add to @members those with a unit in their annex anywhere in the range. */
void mr_lost_find_annexed(const struct mr_lost *lost, u64 start, u64 end, struct mr_set *members);

/* The slot that has @member's unit at @offset, or -1. */
int mr_lost_annex_slot(const struct mr_lost *lost, unsigned int member, u64 offset);

/* Under a mark, and not in an annex. */
u64 mr_lost_sectors(const struct mr_lost *lost);

/*
 * Call @visit, in order and until it returns false, for each range of the volume
 * that the marks and the @failed members leave unreadable. Returns 0 or -ENOMEM.
 */
int mr_lost_walk(const struct mr_lost *lost, struct mr_decoder *decoder,
		 const struct mr_set *failed,
		 bool (*visit)(void *context, u64 sector, u64 sectors), void *context);

#endif
