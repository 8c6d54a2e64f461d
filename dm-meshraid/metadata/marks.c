// SPDX-License-Identifier: GPL-2.0-only
/* The map block's lock guards all that is here. */
#include "core/doubt.h"
#include "metadata/marks.h"

/* A review that leaves the table crowded is not repeated before it has so many more marks. */
#define CROWD_STEP	32

struct mr_marks {
	const struct mr_spec *spec;
	struct mr_mapblock *block;
	struct mr_intent *intent;
	struct mr_lost *lost;		/* in @block */
	void (*wake)(void *context);
	void *context;

	unsigned int additions;
	bool loose;			/* since the last review, doubt has stayed on good data */
	bool due[MR_REVIEWS];
	unsigned int crowd;		/* the fewest unknown marks since the last review began */

	/* A freed slot is not used again until the members have a map that says it is free. */
	struct {
		bool taken;
		unsigned long used;	/* the last version that may have freed it */
	} slot[MR_ANNEX_SLOTS];
};

static void lock(struct mr_marks *marks)
{
	mutex_lock(&marks->block->lock);
}

static void unlock(struct mr_marks *marks)
{
	mutex_unlock(&marks->block->lock);
}

static void want_review(struct mr_marks *marks, enum mr_review review)
{
	if (marks->due[review])
		return;
	WRITE_ONCE(marks->due[review], true);
	if (marks->wake)
		marks->wake(marks->context);
}

static void begin_change(struct mr_marks *marks)
{
	lock(marks);
	mr_mapblock_touch(marks->block);
	for (unsigned int i = 0; i < MR_ANNEX_SLOTS; i++)
		if (marks->lost->annex[i].sectors)
			marks->slot[i].used = marks->block->version;
}

static void end_change(struct mr_marks *marks)
{
	const unsigned int crowd = mr_lost_count(marks->lost, MR_MARK_UNKNOWN);

	marks->crowd = min(marks->crowd, crowd);
	if (crowd >= max(MR_CROWDED, marks->crowd + CROWD_STEP))
		want_review(marks, MR_REVIEW_UNKNOWN);
	if (!mr_lost_count(marks->lost, MR_MARK_DOUBT)) {
		marks->lost->smeared = false;
		marks->loose = false;
		WRITE_ONCE(marks->lost->holes, true);
	}
	unlock(marks);
}

void mr_marks_adopt(struct mr_marks *marks)
{
	lock(marks);
	marks->crowd = 0;
	WRITE_ONCE(marks->lost->holes,
		   marks->lost->holes || !mr_lost_count(marks->lost, MR_MARK_DOUBT));
	WRITE_ONCE(marks->due[MR_REVIEW_UNKNOWN], mr_lost_count(marks->lost, MR_MARK_UNKNOWN));
	WRITE_ONCE(marks->due[MR_REVIEW_DOUBT],
		   mr_lost_count(marks->lost, MR_MARK_DOUBT) &&
		   (!marks->lost->holes || marks->lost->smeared || mr_intent_any_stale(marks->intent)));
	unlock(marks);
}

bool mr_marks_any(struct mr_marks *marks)
{
	return READ_ONCE(marks->lost->count);
}

unsigned int mr_marks_additions(struct mr_marks *marks)
{
	return smp_load_acquire(&marks->additions);	/* pairs with add() */
}

bool mr_marks_find(struct mr_marks *marks, u64 offset, u64 sectors, struct mr_marked *marked)
{
	bool any = false;

	memset(marked, 0, sizeof(*marked));
	if (!mr_marks_any(marks))
		return false;
	lock(marks);
	for (unsigned int kind = 0; kind < MR_MARK_KINDS; kind++) {
		mr_lost_find(marks->lost, kind, offset, offset + sectors, &marked->kind[kind]);
		any |= !mr_set_empty(&marked->kind[kind]);
	}
	mr_lost_find_annexed(marks->lost, offset, offset + sectors, &marked->annexed);
	unlock(marks);
	return any;
}

bool mr_marks_cover(struct mr_marks *marks, unsigned int member, enum mr_mark_kind kind,
		    u64 offset, u32 sectors)
{
	bool covered;

	lock(marks);
	covered = mr_lost_covers(marks->lost, member, kind, offset, offset + sectors);
	unlock(marks);
	return covered;
}

static void add(struct mr_marks *marks, unsigned int member, enum mr_mark_kind kind, u64 offset,
		u32 sectors)
{
	struct mr_lost *lost = marks->lost;

	if (kind == MR_MARK_DOUBT && mr_intent_stale(marks->intent, offset) &&
	    mr_intent_is_accounted(marks->intent, member) &&
	    !mr_lost_covers(lost, member, kind, offset, offset + sectors))
		lost->smeared = true;
	mr_lost_add(lost, member, kind, offset, offset + sectors);
	/* Whoever sees the new count sees the mark too. */
	smp_store_release(&marks->additions, marks->additions + 1);
}

void mr_marks_add(struct mr_marks *marks, const struct mr_set *members, enum mr_mark_kind kind,
		  u64 offset, u32 sectors)
{
	unsigned int member;

	begin_change(marks);
	mr_set_for_each(member, members)
		add(marks, member, kind, offset, sectors);
	end_change(marks);
}

static bool unmark(struct mr_marks *marks, unsigned int member, enum mr_mark_kind kind, u64 offset,
		   u32 sectors)
{
	const bool removed = mr_lost_remove(marks->lost, member, kind, offset, offset + sectors);

	if (kind != MR_MARK_DOUBT)
		return removed;
	mr_lost_trim(marks->lost, &marks->spec->geo);
	marks->loose |= !removed;
	return removed;
}

bool mr_marks_remove(struct mr_marks *marks, unsigned int member, enum mr_mark_kind kind,
		     u64 offset, u32 sectors)
{
	bool removed;

	begin_change(marks);
	removed = unmark(marks, member, kind, offset, sectors);
	if (kind == MR_MARK_DOUBT) {
		marks->lost->smeared |= !removed;
		if (marks->loose || marks->lost->smeared)
			want_review(marks, MR_REVIEW_DOUBT);
	}
	end_change(marks);
	return removed;
}

void mr_marks_members_left(struct mr_marks *marks, const struct mr_set *members, u64 offset)
{
	begin_change(marks);
	mr_lost_doubt(marks->lost, marks->block->super, mr_intent_stale_bits(marks->intent), offset,
		      members);
	mr_lost_trim(marks->lost, &marks->spec->geo);
	/* The resync may be past some of it by now. */
	want_review(marks, MR_REVIEW_DOUBT);
	end_change(marks);
}

bool mr_marks_have_holes(struct mr_marks *marks)
{
	return READ_ONCE(marks->lost->holes);
}

void mr_marks_doubt_reviewed(struct mr_marks *marks)
{
	if (mr_marks_have_holes(marks) && (!mr_marks_smeared(marks) || READ_ONCE(marks->loose)))
		return;
	begin_change(marks);
	WRITE_ONCE(marks->lost->holes, true);
	marks->lost->smeared = marks->loose;
	end_change(marks);
}

bool mr_marks_smeared(struct mr_marks *marks)
{
	return READ_ONCE(marks->lost->smeared);
}

static void tidy_run(struct mr_marks *marks, unsigned int member, u64 offset, u32 sectors)
{
	struct mr_marked marked;

	if (!sectors || !mr_marks_find(marks, offset, sectors, &marked) ||
	    !mr_set_has(&marked.kind[MR_MARK_DOUBT], member))
		return;
	begin_change(marks);
	unmark(marks, member, MR_MARK_DOUBT, offset, sectors);
	end_change(marks);
}

/* Doubt on parity means nothing, and to take it off would only split the mark. */
void mr_marks_tidy(struct mr_marks *marks, unsigned int member, u64 offset, u32 sectors,
		   const void *data)
{
	u32 from = 0;
	u64 sector;

	if (!mr_volume_sector(&marks->spec->geo, member, offset, &sector))
		return;
	for (u32 at = 0; at < sectors; at++) {
		if (!mr_hole_decode(member, offset + at, data + at * MR_SECTOR))
			continue;
		tidy_run(marks, member, offset + from, at - from);
		from = at + 1;
	}
	tidy_run(marks, member, offset + from, sectors - from);
}

int mr_marks_annex_slot(struct mr_marks *marks, unsigned int member, u64 offset)
{
	int slot;

	lock(marks);
	slot = mr_lost_annex_slot(marks->lost, member, offset);
	unlock(marks);
	return slot;
}

int mr_marks_take_slot(struct mr_marks *marks, bool needed)
{
	int slot = mr_annex_slots(&marks->spec->fixed) / (needed ? 1 : 2);

	lock(marks);
	while (--slot >= 0 && (marks->lost->annex[slot].sectors || marks->slot[slot].taken ||
			       !mr_mapblock_durable(marks->block, marks->slot[slot].used)))
		continue;
	if (slot >= 0)
		marks->slot[slot].taken = true;
	unlock(marks);
	return slot;
}

void mr_marks_annex(struct mr_marks *marks, unsigned int slot, unsigned int member, u64 offset)
{
	const u32 unit = marks->spec->fixed.unit;

	begin_change(marks);
	add(marks, member, MR_MARK_UNKNOWN, offset, unit);
	marks->lost->annex[slot] = (struct mr_annexed){ offset, unit, member };
	marks->slot[slot].taken = false;
	end_change(marks);
}

void mr_marks_give_slot(struct mr_marks *marks, unsigned int slot)
{
	lock(marks);
	marks->slot[slot].taken = false;
	unlock(marks);
}

bool mr_marks_review_due(struct mr_marks *marks, enum mr_review review)
{
	return READ_ONCE(marks->due[review]);
}

void mr_marks_begin_review(struct mr_marks *marks, enum mr_review review)
{
	lock(marks);
	WRITE_ONCE(marks->due[review], false);
	if (review == MR_REVIEW_UNKNOWN)
		marks->crowd = mr_lost_count(marks->lost, MR_MARK_UNKNOWN);
	else
		marks->loose = false;
	unlock(marks);
}

bool mr_marks_crowded(struct mr_marks *marks)
{
	return READ_ONCE(marks->crowd) >= MR_CROWDED;
}

bool mr_marks_next(struct mr_marks *marks, enum mr_mark_kind kind, u64 *start, u64 *end)
{
	bool found;

	lock(marks);
	found = mr_lost_next(marks->lost, kind, start, end);
	unlock(marks);
	return found;
}

bool mr_marks_dirty(struct mr_marks *marks)
{
	return mr_mapblock_dirty(marks->block);
}

u64 mr_marks_sectors(struct mr_marks *marks)
{
	u64 sectors;

	lock(marks);
	sectors = mr_lost_sectors(marks->lost);
	unlock(marks);
	return sectors;
}

void mr_marks_copy(struct mr_marks *marks, struct mr_lost *lost)
{
	lock(marks);
	*lost = *marks->lost;
	unlock(marks);
}

void mr_marks_attach(struct mr_marks *marks, void (*wake)(void *context), void *context)
{
	lock(marks);
	marks->wake = wake;
	marks->context = context;
	unlock(marks);
}

struct mr_marks *mr_marks_create(const struct mr_spec *spec, struct mr_mapblock *block,
				 struct mr_intent *intent)
{
	struct mr_marks *marks = mr_alloc(sizeof(*marks));

	if (!marks)
		return NULL;
	marks->spec = spec;
	marks->block = block;
	marks->intent = intent;
	marks->lost = &block->map.lost;
	return marks;
}
