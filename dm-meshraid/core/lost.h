/* SPDX-License-Identifier: GPL-2.0-only */
/* Lost marks: ranges of a member whose content is not to be had from that member. */
#ifndef MESHR_CORE_LOST_H
#define MESHR_CORE_LOST_H

#include "decode.h"

enum meshr_mark_kind {
	/* The member holds wrong bytes. The cell is unusable, but may be decoded. */
	MESHR_MARK_UNKNOWN,
	/* The parity agrees with the cell, but some of its data may be lost: see below. */
	MESHR_MARK_DOUBT,
	/* Could be neither read nor decoded when last tried. Only for the listing. */
	MESHR_MARK_UNREADABLE,
	MESHR_MARK_KINDS
};

/* More than one for each member and kind, so that widening always makes room. */
#define MESHR_MAX_MARKS	1600U

struct meshr_mark {
	u64 start, end;		/* member offsets */
	u16 member;
	u16 kind;
};

/* With so many unknown marks, those that can be decoded no more are turned into holes. */
#define MESHR_CROWDED	(MESHR_MAX_MARKS / 2)

#define MESHR_ANNEX_SLOTS	64U

/*
 * A write unit that its member refuses to write is kept in that member's annex. An
 * unknown mark covers its place, and the entry ends when that is removed or renewed.
 */
struct meshr_annexed {
	u64 offset;
	u16 sectors;		/* 0 if the slot is free */
	u16 member;
};

/*
 * The table is small, and overwriting can split a lost range into any number of
 * parts. So a lost sector says so itself: it holds a hole, a pattern that the parity
 * agrees with. A mark of doubt then only says where to look, and may cover too much.
 */
struct meshr_lost {
	bool holes;		/* if not, all under doubt is lost, as in the first release */
	bool smeared;		/* doubt may cover what was written while the member was out */
	struct meshr_annexed annex[MESHR_ANNEX_SLOTS];
	/* Sorted by member, kind and start. Marks of one member and kind never touch. */
	unsigned int count;
	struct meshr_mark mark[MESHR_MAX_MARKS + 1];
};

/* A full table widens two marks into one, where that does least harm. */
void meshr_lost_add(struct meshr_lost *lost, unsigned int member, enum meshr_mark_kind kind,
		    u64 start, u64 end);

/*
 * Returns false, and leaves the mark, if that would split a mark and there is no room.
 * Unknown marks must be exact, so the other kinds leave them a part of the table.
 */
bool meshr_lost_remove(struct meshr_lost *lost, unsigned int member, enum meshr_mark_kind kind,
		       u64 start, u64 end);

/* Doubt means nothing on parity: cut it off both ends of each such mark. */
void meshr_lost_trim(struct meshr_lost *lost, const struct meshr_geometry *geo);

/* Add to @members those with a mark of @kind anywhere in the range. */
void meshr_lost_find(const struct meshr_lost *lost, enum meshr_mark_kind kind, u64 start, u64 end,
		     struct meshr_set *members);

/* Whether one mark has all of the range. */
bool meshr_lost_covers(const struct meshr_lost *lost, unsigned int member,
		       enum meshr_mark_kind kind, u64 start, u64 end);

/*
 * Move @start on to the next offset with a mark of @kind, and set @end to where any
 * mark next begins or ends. False if there is none.
 */
bool meshr_lost_next(const struct meshr_lost *lost, enum meshr_mark_kind kind, u64 *start,
		     u64 *end);

unsigned int meshr_lost_count(const struct meshr_lost *lost, enum meshr_mark_kind kind);

/* Add to @members those with a unit in their annex anywhere in the range. */
void meshr_lost_find_annexed(const struct meshr_lost *lost, u64 start, u64 end,
			     struct meshr_set *members);

/* The slot that has @member's unit at @offset, or -1. */
int meshr_lost_annex_slot(const struct meshr_lost *lost, unsigned int member, u64 offset);

/* Under a mark, and not in an annex. */
u64 meshr_lost_sectors(const struct meshr_lost *lost);

/*
 * Call @visit, in order and until it returns false, for each range of the volume
 * that the marks and the @failed members leave unreadable. Returns 0 or -ENOMEM.
 */
int meshr_lost_walk(const struct meshr_lost *lost, struct meshr_decoder *decoder,
		    const struct meshr_set *failed,
		    bool (*visit)(void *context, u64 sector, u64 sectors), void *context);

#endif
