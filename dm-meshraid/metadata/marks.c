// SPDX-License-Identifier: GPL-2.0-only
/* The map block's lock guards all that is here. */
#include "core/doubt.h"
#include "metadata/marks.h"

/* A review that leaves the table crowded is not repeated before it has so many more marks. */
#define CROWD_STEP	32

struct meshr_marks {
	const struct meshr_spec *spec;
	struct meshr_mapblock *block;
	struct meshr_intent *intent;
	struct meshr_lost *lost;	/* in @block */
	void (*wake)(void *context);
	void *context;

	unsigned int additions;
	bool loose;			/* since the last review, doubt has stayed on good data */
	bool due[MESHR_REVIEWS];
	unsigned int crowd;		/* the fewest unknown marks since the last review began */

	/* A freed slot is not used again until the members have a map that says it is free. */
	struct {
		bool taken;
		unsigned long used;	/* the last version that may have freed it */
	} slot[MESHR_ANNEX_SLOTS];
};

static void lock(struct meshr_marks *marks)
{
	mutex_lock(&marks->block->lock);
}

static void unlock(struct meshr_marks *marks)
{
	mutex_unlock(&marks->block->lock);
}

static void want_review(struct meshr_marks *marks, enum meshr_review review)
{
	if (marks->due[review])
		return;
	WRITE_ONCE(marks->due[review], true);
	if (marks->wake)
		marks->wake(marks->context);
}

static void note_change(struct meshr_marks *marks)
{
	meshr_mapblock_touch(marks->block);
	for (unsigned int i = 0; i < MESHR_ANNEX_SLOTS; i++)
		if (marks->lost->annex[i].sectors)
			marks->slot[i].used = marks->block->version;
}

static void begin_change(struct meshr_marks *marks)
{
	lock(marks);
	note_change(marks);
}

static void end_change(struct meshr_marks *marks)
{
	const unsigned int crowd = meshr_lost_count(marks->lost, MESHR_MARK_UNKNOWN);

	marks->crowd = min(marks->crowd, crowd);
	if (crowd >= max(MESHR_CROWDED, marks->crowd + CROWD_STEP))
		want_review(marks, MESHR_REVIEW_UNKNOWN);
	if (!meshr_lost_count(marks->lost, MESHR_MARK_DOUBT)) {
		marks->lost->smeared = false;
		marks->loose = false;
		WRITE_ONCE(marks->lost->holes, true);
	}
	unlock(marks);
}

void meshr_marks_adopt(struct meshr_marks *marks)
{
	lock(marks);
	marks->crowd = 0;
	WRITE_ONCE(marks->lost->holes,
		   marks->lost->holes || !meshr_lost_count(marks->lost, MESHR_MARK_DOUBT));
	WRITE_ONCE(marks->due[MESHR_REVIEW_UNKNOWN],
		   meshr_lost_count(marks->lost, MESHR_MARK_UNKNOWN));
	WRITE_ONCE(marks->due[MESHR_REVIEW_DOUBT],
		   meshr_lost_count(marks->lost, MESHR_MARK_DOUBT) &&
			   (!marks->lost->holes || marks->lost->smeared ||
			    meshr_intent_any_stale(marks->intent)));
	unlock(marks);
}

bool meshr_marks_any(struct meshr_marks *marks)
{
	return READ_ONCE(marks->lost->count);
}

unsigned int meshr_marks_additions(struct meshr_marks *marks)
{
	return smp_load_acquire(&marks->additions);	/* pairs with add() */
}

bool meshr_marks_find(struct meshr_marks *marks, u64 offset, u64 sectors,
		      struct meshr_marked *marked)
{
	bool any = false;

	memset(marked, 0, sizeof(*marked));
	if (!meshr_marks_any(marks))
		return false;
	lock(marks);
	for (unsigned int kind = 0; kind < MESHR_MARK_KINDS; kind++) {
		meshr_lost_find(marks->lost, kind, offset, offset + sectors, &marked->kind[kind]);
		any |= !meshr_set_empty(&marked->kind[kind]);
	}
	meshr_lost_find_annexed(marks->lost, offset, offset + sectors, &marked->annexed);
	unlock(marks);
	return any;
}

bool meshr_marks_cover(struct meshr_marks *marks, unsigned int member, enum meshr_mark_kind kind,
		       u64 offset, u32 sectors)
{
	bool covered;

	lock(marks);
	covered = meshr_lost_covers(marks->lost, member, kind, offset, offset + sectors);
	unlock(marks);
	return covered;
}

static void add(struct meshr_marks *marks, unsigned int member, enum meshr_mark_kind kind,
		u64 offset, u32 sectors)
{
	struct meshr_lost *lost = marks->lost;

	if (kind == MESHR_MARK_DOUBT && meshr_intent_stale(marks->intent, offset) &&
	    meshr_intent_is_accounted(marks->intent, member) &&
	    !meshr_lost_covers(lost, member, kind, offset, offset + sectors))
		lost->smeared = true;
	meshr_lost_add(lost, member, kind, offset, offset + sectors);
	/* Whoever sees the new count sees the mark too. */
	smp_store_release(&marks->additions, marks->additions + 1);
}

void meshr_marks_add(struct meshr_marks *marks, const struct meshr_set *members,
		     enum meshr_mark_kind kind, u64 offset, u32 sectors)
{
	unsigned int member;

	begin_change(marks);
	meshr_set_for_each(member, members)
		add(marks, member, kind, offset, sectors);
	end_change(marks);
}

static bool unmark(struct meshr_marks *marks, unsigned int member, enum meshr_mark_kind kind,
		   u64 offset, u32 sectors)
{
	const bool removed = meshr_lost_remove(marks->lost, member, kind, offset, offset + sectors);

	if (kind != MESHR_MARK_DOUBT)
		return removed;
	meshr_lost_trim(marks->lost, &marks->spec->geo);
	marks->loose |= !removed;
	return removed;
}

bool meshr_marks_remove(struct meshr_marks *marks, unsigned int member, enum meshr_mark_kind kind,
			u64 offset, u32 sectors)
{
	bool removed;

	begin_change(marks);
	removed = unmark(marks, member, kind, offset, sectors);
	if (kind == MESHR_MARK_DOUBT) {
		marks->lost->smeared |= !removed;
		if (marks->loose || marks->lost->smeared)
			want_review(marks, MESHR_REVIEW_DOUBT);
	}
	end_change(marks);
	return removed;
}

/* Where used and free grains alternate, a split for each would fill the table. */
static bool is_worth_removing(struct meshr_lost *lost, unsigned int member,
			      enum meshr_mark_kind kind, u64 start, u64 end)
{
	return lost->count < MESHR_CROWDED / 2 || !start ||
	       !meshr_lost_covers(lost, member, kind, start - 1, end + 1);
}

/*
 * A write that opens a grain may mark it, but only with the lock that is held here. So the
 * marks on a grain that is free now are older. Returns where to go on.
 */
static u64 forget_run(struct meshr_marks *marks, struct meshr_space *space,
		      enum meshr_mark_kind kind, u64 start, u64 limit)
{
	struct meshr_set members = {};
	unsigned int member;
	u64 end, stop;

	lock(marks);
	if (!meshr_lost_next(marks->lost, kind, &start, &stop) || start >= limit) {
		unlock(marks);
		return limit;
	}
	stop = min(stop, limit);
	start = meshr_space_run(space, MESHR_NOT_FREE, start, stop);
	end = meshr_space_skip(space, MESHR_NOT_FREE, start, min(stop, start + (1U << 31)));
	if (start < end)
		meshr_lost_find(marks->lost, kind, start, end, &members);
	meshr_set_for_each(member, &members) {
		if (is_worth_removing(marks->lost, member, kind, start, end)) {
			note_change(marks);
			unmark(marks, member, kind, start, end - start);
		}
	}
	end_change(marks);
	return end;
}

void meshr_marks_forget(struct meshr_marks *marks, struct meshr_space *space, u64 start, u64 end)
{
	for (unsigned int kind = 0; kind < MESHR_MARK_KINDS; kind++)
		for (u64 at = start; at < end && meshr_marks_any(marks); cond_resched())
			at = forget_run(marks, space, kind, at, end);
}

void meshr_marks_members_left(struct meshr_marks *marks, const struct meshr_set *members,
			      u64 offset)
{
	begin_change(marks);
	meshr_lost_doubt(marks->lost, marks->block->super, meshr_intent_stale_bits(marks->intent),
			 offset, members);
	meshr_lost_trim(marks->lost, &marks->spec->geo);
	/* The resync may be past some of it by now. */
	want_review(marks, MESHR_REVIEW_DOUBT);
	end_change(marks);
}

void meshr_marks_trim(struct meshr_marks *marks)
{
	if (!meshr_marks_any(marks))
		return;
	begin_change(marks);
	meshr_lost_trim(marks->lost, &marks->spec->geo);
	end_change(marks);
}

bool meshr_marks_have_holes(struct meshr_marks *marks)
{
	return READ_ONCE(marks->lost->holes);
}

void meshr_marks_doubt_reviewed(struct meshr_marks *marks)
{
	if (meshr_marks_have_holes(marks) &&
	    (!meshr_marks_smeared(marks) || READ_ONCE(marks->loose)))
		return;
	begin_change(marks);
	WRITE_ONCE(marks->lost->holes, true);
	marks->lost->smeared = marks->loose;
	end_change(marks);
}

bool meshr_marks_smeared(struct meshr_marks *marks)
{
	return READ_ONCE(marks->lost->smeared);
}

static void tidy_run(struct meshr_marks *marks, unsigned int member, u64 offset, u32 sectors)
{
	struct meshr_marked marked;

	if (!sectors || !meshr_marks_find(marks, offset, sectors, &marked) ||
	    !meshr_set_has(&marked.kind[MESHR_MARK_DOUBT], member))
		return;
	begin_change(marks);
	unmark(marks, member, MESHR_MARK_DOUBT, offset, sectors);
	end_change(marks);
}

/* Doubt on parity means nothing, and to take it off would only split the mark. */
void meshr_marks_tidy(struct meshr_marks *marks, unsigned int member, u64 offset, u32 sectors,
		      const void *data)
{
	u32 from = 0;

	if (meshr_is_parity(&marks->spec->geo, member, offset))
		return;
	for (u32 at = 0; at < sectors; at++) {
		if (!meshr_hole_decode(offset + at, data + at * MESHR_SECTOR))
			continue;
		tidy_run(marks, member, offset + from, at - from);
		from = at + 1;
	}
	tidy_run(marks, member, offset + from, sectors - from);
}

int meshr_marks_annex_slot(struct meshr_marks *marks, unsigned int member, u64 offset)
{
	int slot;

	lock(marks);
	slot = meshr_lost_annex_slot(marks->lost, member, offset);
	unlock(marks);
	return slot;
}

int meshr_marks_take_slot(struct meshr_marks *marks, bool needed)
{
	int slot = meshr_annex_slots(&marks->spec->fixed) / (needed ? 1 : 2);

	lock(marks);
	while (--slot >= 0 && (marks->lost->annex[slot].sectors || marks->slot[slot].taken ||
			       !meshr_mapblock_durable(marks->block, marks->slot[slot].used)))
		continue;
	if (slot >= 0)
		marks->slot[slot].taken = true;
	unlock(marks);
	return slot;
}

void meshr_marks_annex(struct meshr_marks *marks, unsigned int slot, unsigned int member,
		       u64 offset)
{
	const u32 unit = marks->spec->fixed.unit;

	begin_change(marks);
	add(marks, member, MESHR_MARK_UNKNOWN, offset, unit);
	marks->lost->annex[slot] = (struct meshr_annexed){ offset, unit, member };
	marks->slot[slot].taken = false;
	end_change(marks);
}

void meshr_marks_give_slot(struct meshr_marks *marks, unsigned int slot)
{
	lock(marks);
	marks->slot[slot].taken = false;
	unlock(marks);
}

bool meshr_marks_review_due(struct meshr_marks *marks, enum meshr_review review)
{
	return READ_ONCE(marks->due[review]);
}

void meshr_marks_begin_review(struct meshr_marks *marks, enum meshr_review review)
{
	lock(marks);
	WRITE_ONCE(marks->due[review], false);
	if (review == MESHR_REVIEW_UNKNOWN)
		marks->crowd = meshr_lost_count(marks->lost, MESHR_MARK_UNKNOWN);
	else
		marks->loose = false;
	unlock(marks);
}

bool meshr_marks_crowded(struct meshr_marks *marks)
{
	return READ_ONCE(marks->crowd) >= MESHR_CROWDED;
}

bool meshr_marks_next(struct meshr_marks *marks, enum meshr_mark_kind kind, u64 *start, u64 *end)
{
	bool found;

	lock(marks);
	found = meshr_lost_next(marks->lost, kind, start, end);
	unlock(marks);
	return found;
}

bool meshr_marks_dirty(struct meshr_marks *marks)
{
	return meshr_mapblock_dirty(marks->block);
}

u64 meshr_marks_sectors(struct meshr_marks *marks)
{
	u64 sectors;

	lock(marks);
	sectors = meshr_lost_sectors(marks->lost);
	unlock(marks);
	return sectors;
}

void meshr_marks_copy(struct meshr_marks *marks, struct meshr_lost *lost)
{
	lock(marks);
	*lost = *marks->lost;
	unlock(marks);
}

void meshr_marks_attach(struct meshr_marks *marks, void (*wake)(void *context), void *context)
{
	lock(marks);
	marks->wake = wake;
	marks->context = context;
	unlock(marks);
}

struct meshr_marks *meshr_marks_create(const struct meshr_spec *spec, struct meshr_mapblock *block,
				       struct meshr_intent *intent)
{
	struct meshr_marks *marks = meshr_alloc(sizeof(*marks));

	if (!marks)
		return NULL;
	marks->spec = spec;
	marks->block = block;
	marks->intent = intent;
	marks->lost = &block->map.lost;
	return marks;
}
