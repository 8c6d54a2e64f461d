/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The lost marks and the annex, which core/lost.h explains. A change is durable once
 * the map block's version is. Process context; nothing here waits for I/O. Ranges are
 * member offsets, and whoever changes the marks of a range holds its stripe locks.
 */
#ifndef MESHR_MARKS_H
#define MESHR_MARKS_H

#include "metadata/intent.h"
#include "metadata/space.h"

/* The members that have each kind of mark somewhere in a range. */
struct meshr_marked {
	struct meshr_set kind[MESHR_MARK_KINDS];
	struct meshr_set annexed;
};

/* Why the marks should be gone through; see upkeep/review.c. */
enum meshr_review {
	MESHR_REVIEW_UNKNOWN,
	MESHR_REVIEW_DOUBT,
	MESHR_REVIEWS
};

/* Free with meshr_free(). */
struct meshr_marks *meshr_marks_create(const struct meshr_spec *spec, struct meshr_mapblock *block,
				       struct meshr_intent *intent);

/* @wake, if not NULL, is called under the map's lock when a review falls due. */
void meshr_marks_attach(struct meshr_marks *marks, void (*wake)(void *context), void *context);

/* After meshr_mapblock_adopt(), and once the start has added its own marks. */
void meshr_marks_adopt(struct meshr_marks *marks);

/* These take no lock, so they are the tests for the fast path. */
bool meshr_marks_any(struct meshr_marks *marks);
unsigned int meshr_marks_additions(struct meshr_marks *marks);

/* Returns false if all sets are empty. */
bool meshr_marks_find(struct meshr_marks *marks, u64 offset, u64 sectors,
		      struct meshr_marked *marked);
bool meshr_marks_cover(struct meshr_marks *marks, unsigned int member, enum meshr_mark_kind kind,
		       u64 offset, u32 sectors);
void meshr_marks_add(struct meshr_marks *marks, const struct meshr_set *members,
		     enum meshr_mark_kind kind, u64 offset, u32 sectors);

/* Returns false if the table is too full to split a mark, which then stays. */
bool meshr_marks_remove(struct meshr_marks *marks, unsigned int member, enum meshr_mark_kind kind,
			u64 offset, u32 sectors);

/* Take the marks off what is free in a range. This needs no stripe lock. */
void meshr_marks_forget(struct meshr_marks *marks, struct meshr_space *space, u64 start, u64 end);

/* @members have left: their data is in doubt in the stale regions from @offset on. */
void meshr_marks_members_left(struct meshr_marks *marks, const struct meshr_set *members,
			      u64 offset);

/* Whether lost sectors hold holes. If not, a mark of doubt is to be taken literally. */
bool meshr_marks_have_holes(struct meshr_marks *marks);

/* Whether doubt in a stale region may cover what was written while its member was out. */
bool meshr_marks_smeared(struct meshr_marks *marks);

/* @data is right, and lies within a chunk: take doubt off those sectors that are no holes. */
void meshr_marks_tidy(struct meshr_marks *marks, unsigned int member, u64 offset, u32 sectors,
		      const void *data);

/* Cells have changed their roles: as meshr_lost_trim(). */
void meshr_marks_trim(struct meshr_marks *marks);

/* The annex slot of a write unit, or -1. */
int meshr_marks_annex_slot(struct meshr_marks *marks, unsigned int member, u64 offset);

/*
 * Take a free slot, or -1; half of them are only for a unit that is @needed. Once it is
 * written, enter the unit in it or give it back.
 */
int meshr_marks_take_slot(struct meshr_marks *marks, bool needed);
void meshr_marks_annex(struct meshr_marks *marks, unsigned int slot, unsigned int member,
		       u64 offset);
void meshr_marks_give_slot(struct meshr_marks *marks, unsigned int slot);

/* A review is due until it begins. One that begins in a crowded table has to make room. */
bool meshr_marks_review_due(struct meshr_marks *marks, enum meshr_review review);
void meshr_marks_begin_review(struct meshr_marks *marks, enum meshr_review review);
bool meshr_marks_crowded(struct meshr_marks *marks);

/* A review has been through all doubt, and has put holes under it. */
void meshr_marks_doubt_reviewed(struct meshr_marks *marks);

/* As meshr_lost_next(). */
bool meshr_marks_next(struct meshr_marks *marks, enum meshr_mark_kind kind, u64 *start, u64 *end);

bool meshr_marks_dirty(struct meshr_marks *marks);
u64 meshr_marks_sectors(struct meshr_marks *marks);
void meshr_marks_copy(struct meshr_marks *marks, struct meshr_lost *lost);

#endif
