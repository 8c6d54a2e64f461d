/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The lost marks, whose kinds core/lost.h explains. A change is durable once the
 * map block's version is. Process context; nothing here waits for I/O. Ranges are
 * member offsets.
 */
#ifndef MR_MARKS_H
#define MR_MARKS_H

#include "metadata/mapblock.h"

/* Free with mr_free(). */
struct mr_marks *mr_marks_create(const struct mr_spec *spec, struct mr_mapblock *block);

/* Takes no lock, so it is the test for the fast path. */
bool mr_marks_any(struct mr_marks *marks);

/* Fill a set for each kind with the members that have such a mark. False if all are empty. */
bool mr_marks_find(struct mr_marks *marks, u64 offset, u32 sectors,
		   struct mr_set marked[MR_MARK_KINDS]);
void mr_marks_add(struct mr_marks *marks, const struct mr_set *members, enum mr_mark_kind kind,
		  u64 offset, u32 sectors);

/* Returns false if the table is too full to split a mark, which then stays. */
bool mr_marks_remove(struct mr_marks *marks, unsigned int member, enum mr_mark_kind kind,
		     u64 offset, u32 sectors);
u64 mr_marks_sectors(struct mr_marks *marks);
void mr_marks_copy(struct mr_marks *marks, struct mr_lost *lost);

#endif
