// SPDX-License-Identifier: GPL-2.0-only
#include "metadata/marks.h"

struct mr_marks {
	const struct mr_spec *spec;
	struct mr_mapblock *block;
	struct mr_lost *lost;		/* in @block */
};

bool mr_marks_any(struct mr_marks *marks)
{
	return READ_ONCE(marks->lost->count);
}

bool mr_marks_find(struct mr_marks *marks, u64 offset, u32 sectors,
		   struct mr_set marked[MR_MARK_KINDS])
{
	bool any = false;

	mutex_lock(&marks->block->lock);
	for (unsigned int kind = 0; kind < MR_MARK_KINDS; kind++) {
		mr_set_clear(&marked[kind]);
		mr_lost_find(marks->lost, kind, offset, offset + sectors, &marked[kind]);
		any |= !mr_set_empty(&marked[kind]);
	}
	mutex_unlock(&marks->block->lock);
	return any;
}

void mr_marks_add(struct mr_marks *marks, const struct mr_set *members, enum mr_mark_kind kind,
		  u64 offset, u32 sectors)
{
	struct mr_lost *lost = marks->lost;
	unsigned int member;

	mutex_lock(&marks->block->lock);
	mr_set_for_each(member, members) {
		/* A full table widens marks over good data. This kind only informs. */
		if (kind == MR_MARK_UNREADABLE && lost->count >= MR_MAX_MARKS / 2)
			break;
		mr_lost_add(lost, member, kind, offset, offset + sectors);
		mr_mapblock_touch(marks->block);
	}
	mutex_unlock(&marks->block->lock);
}

bool mr_marks_remove(struct mr_marks *marks, unsigned int member, enum mr_mark_kind kind,
		     u64 offset, u32 sectors)
{
	bool removed;

	mutex_lock(&marks->block->lock);
	removed = mr_lost_remove(marks->lost, member, kind, offset, offset + sectors);
	if (kind == MR_MARK_DOUBT)
		mr_lost_trim(marks->lost, &marks->spec->geo);
	mr_mapblock_touch(marks->block);
	mutex_unlock(&marks->block->lock);
	return removed;
}

u64 mr_marks_sectors(struct mr_marks *marks)
{
	u64 sectors;

	mutex_lock(&marks->block->lock);
	sectors = mr_lost_sectors(marks->lost);
	mutex_unlock(&marks->block->lock);
	return sectors;
}

void mr_marks_copy(struct mr_marks *marks, struct mr_lost *lost)
{
	mutex_lock(&marks->block->lock);
	*lost = *marks->lost;
	mutex_unlock(&marks->block->lock);
}

struct mr_marks *mr_marks_create(const struct mr_spec *spec, struct mr_mapblock *block)
{
	struct mr_marks *marks = mr_alloc(sizeof(*marks));

	if (marks)
		*marks = (struct mr_marks){ spec, block, &block->map.lost };
	return marks;
}
