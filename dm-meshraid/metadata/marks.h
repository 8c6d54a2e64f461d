/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The lost marks and the annex, which core/lost.h explains. A change is durable once
 * the map block's version is. Process context; nothing here waits for I/O. Ranges are
 * member offsets, and whoever changes the marks of a range holds its stripe locks.
 */
#ifndef MR_MARKS_H
#define MR_MARKS_H

#include "metadata/intent.h"

/* The members that have each kind of mark somewhere in a range. */
struct mr_marked {
	struct mr_set kind[MR_MARK_KINDS];
	struct mr_set annexed;
};

/* Why the marks should be gone through; see upkeep/review.c. */
enum mr_review {
	MR_REVIEW_UNKNOWN,
	MR_REVIEW_DOUBT,
	MR_REVIEWS
};

/* Free with mr_free(). */
struct mr_marks *mr_marks_create(const struct mr_spec *spec, struct mr_mapblock *block,
				 struct mr_intent *intent);

/* @wake, if not NULL, is called under the map's lock when a review falls due. */
void mr_marks_attach(struct mr_marks *marks, void (*wake)(void *context), void *context);

/* After mr_mapblock_adopt(), and once the start has added its own marks. */
void mr_marks_adopt(struct mr_marks *marks);

/* These take no lock, so they are the tests for the fast path. */
bool mr_marks_any(struct mr_marks *marks);
unsigned int mr_marks_additions(struct mr_marks *marks);

/* Returns false if all sets are empty. */
bool mr_marks_find(struct mr_marks *marks, u64 offset, u64 sectors, struct mr_marked *marked);
bool mr_marks_cover(struct mr_marks *marks, unsigned int member, enum mr_mark_kind kind,
		    u64 offset, u32 sectors);
void mr_marks_add(struct mr_marks *marks, const struct mr_set *members, enum mr_mark_kind kind,
		  u64 offset, u32 sectors);

/* Returns false if the table is too full to split a mark, which then stays. */
bool mr_marks_remove(struct mr_marks *marks, unsigned int member, enum mr_mark_kind kind,
		     u64 offset, u32 sectors);

/* @members have left: their data is in doubt in the stale regions from @offset on. */
void mr_marks_members_left(struct mr_marks *marks, const struct mr_set *members, u64 offset);

/* Whether lost sectors hold holes. If not, a mark of doubt is to be taken literally. */
bool mr_marks_have_holes(struct mr_marks *marks);

/* Whether doubt in a stale region may cover what was written while its member was out. */
bool mr_marks_smeared(struct mr_marks *marks);

/* @data is right, and lies within a chunk: take doubt off those sectors that are no holes. */
void mr_marks_tidy(struct mr_marks *marks, unsigned int member, u64 offset, u32 sectors,
		   const void *data);

/* The annex slot of a write unit, or -1. */
int mr_marks_annex_slot(struct mr_marks *marks, unsigned int member, u64 offset);

/*
 * Take a free slot, or -1; half of them are only for a unit that is @needed. Once it is
 * written, enter the unit in it or give it back.
 */
int mr_marks_take_slot(struct mr_marks *marks, bool needed);
void mr_marks_annex(struct mr_marks *marks, unsigned int slot, unsigned int member, u64 offset);
void mr_marks_give_slot(struct mr_marks *marks, unsigned int slot);

/* A review is due until it begins. One that begins in a crowded table has to make room. */
bool mr_marks_review_due(struct mr_marks *marks, enum mr_review review);
void mr_marks_begin_review(struct mr_marks *marks, enum mr_review review);
bool mr_marks_crowded(struct mr_marks *marks);

/* A review has been through all doubt, and has put holes under it. */
void mr_marks_doubt_reviewed(struct mr_marks *marks);

/* As mr_lost_next(). */
bool mr_marks_next(struct mr_marks *marks, enum mr_mark_kind kind, u64 *start, u64 *end);

bool mr_marks_dirty(struct mr_marks *marks);
u64 mr_marks_sectors(struct mr_marks *marks);
void mr_marks_copy(struct mr_marks *marks, struct mr_lost *lost);

#endif
