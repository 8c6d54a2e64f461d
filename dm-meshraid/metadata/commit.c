// SPDX-License-Identifier: GPL-2.0-only
/*
 * Failures, checkpoints and progress all become durable the same way: look at
 * what has been written, flush it, write the map, then the superblocks. Nothing
 * is claimed for a member unless its flush has succeeded.
 */
#include "base/log.h"
#include "member/io.h"
#include "metadata/bitmap.h"
#include "metadata/commit.h"
#include "metadata/superblock.h"

static bool interrupted(struct mr_array *array, const struct mr_commit *commit)
{
	return READ_ONCE(array->members->faults) != commit->faults;
}

static void observe(struct mr_array *array, struct mr_commit *commit)
{
	unsigned int i;

	mr_journal_settled(array->journal, &commit->checkpoint);
	commit->synced = atomic64_read_acquire(&commit->progress->synced);
	commit->resynced = atomic64_read_acquire(&commit->progress->resynced);
	mr_set_for_each(i, &commit->recovering)
		commit->cursor[i] = atomic64_read_acquire(&array->members->member[i].cursor);
}

static void flush(struct mr_array *array, struct mr_commit *commit)
{
	struct mr_group group;

	mr_group_begin(&group);
	commit->epoch = mr_io_flush(array->members, &group, false);
	mr_group_wait(&group);
	mr_io_flushed(array->members, commit->epoch);
}

static bool survivable(struct mr_array *array, struct mr_commit *commit)
{
	struct mr_set lost = commit->faulty;
	unsigned int i;

	mr_set_for_each(i, &commit->recovering)
		if (commit->cursor[i] < array->data_sectors)
			mr_set_add(&lost, i);
	if (!mr_solve(commit->decoder, &lost)) {
		mr_err(array, "too many members have failed, and the array has stopped; nothing is lost: bring them back and start it again");
		return false;
	}

	mr_set_for_each(i, &commit->faulty) {
		if (mr_bitmap_any_stale(array->bitmap) && !mr_set_has(&array->excused, i)) {
			mr_err(array, "member %u failed before the resync ended, and the array has stopped; start it again with that member, or without it and with force",
			       i);
			return false;
		}
	}
	return true;
}

/* A member that drops out may lose its cache as well. */
static void mark_unflushed(struct mr_array *array, const struct mr_commit *commit)
{
	unsigned int i;

	mr_set_for_each(i, &commit->faulty)
		if (mr_super(array)->entry[i].state != MR_FAILED)
			mr_bitmap_member_left(array->bitmap, &array->members->member[i]);
}

static void update_entry(struct mr_array *array, const struct mr_commit *commit, unsigned int i)
{
	struct mr_entry *entry = &mr_super(array)->entry[i];

	entry->ring_tail = commit->checkpoint.at[i];
	if (!mr_set_has(&commit->faulty, i))
		entry->two_paths = array->members->member[i].paths > 1;
	for (unsigned int counter = 0; counter < MR_COUNTERS; counter++)
		entry->errors[counter] = atomic_read(&array->members->member[i].errors[counter]);

	if (mr_set_has(&commit->recovering, i)) {
		entry->progress = commit->cursor[i];
		entry->state = entry->progress < array->data_sectors ? MR_RECOVERING : MR_IN_SYNC;
	} else if (mr_set_has(&commit->faulty, i) && entry->state != MR_FAILED) {
		entry->filled = entry->state == MR_IN_SYNC ? array->data_sectors :
				max(entry->filled, entry->progress);
		entry->progress = 0;
		entry->left = mr_superblock_held(array->superblock, i);
		entry->state = MR_FAILED;
	}
}

static void update_super(struct mr_array *array, const struct mr_commit *commit)
{
	struct mr_super *super = mr_super(array);

	super->flags = commit->active ? MR_SUPER_ACTIVE : 0;
	super->checkpoint = commit->checkpoint.sequence;
	super->synced = commit->synced;
	for (unsigned int i = 0; i < super->members; i++)
		update_entry(array, commit, i);
}

static void apply(struct mr_array *array, const struct mr_commit *commit)
{
	unsigned int i;

	mr_journal_release(array->journal, &commit->checkpoint);
	mr_bitmap_resynced(array->bitmap, commit->resynced);
	mr_set_for_each(i, &commit->recovering) {
		if (commit->cursor[i] >= array->data_sectors) {
			mr_member_recovered(&array->members->member[i]);
			mr_array_event(array);
		}
	}
}

enum mr_outcome mr_commit(struct mr_array *array, struct mr_commit *commit)
{
	observe(array, commit);

	/*
	 * What was observed is durable before a superblock says so. The flush also
	 * finds the rest of a dying enclosure, before any of it is recorded.
	 */
	flush(array, commit);
	if (interrupted(array, commit))
		return MR_INTERRUPTED;
	if (!survivable(array, commit))
		return MR_FATAL;

	/* What a member lacks is durable before the superblock that leaves it behind. */
	mark_unflushed(array, commit);
	mr_bitmap_write(array->bitmap);
	if (!commit->active)
		mr_bitmap_write(array->bitmap);	/* at rest, either slot will do */
	if (interrupted(array, commit))
		return MR_INTERRUPTED;

	/* Two rounds, one for each slot: see core/survey.c. */
	update_super(array, commit);
	for (unsigned int round = 0; round < 2; round++) {
		mr_superblock_write(array->superblock);
		if (interrupted(array, commit))
			return MR_INTERRUPTED;
	}
	apply(array, commit);
	return MR_COMMITTED;
}

bool mr_commit_has_progress(struct mr_array *array, const struct mr_progress *progress)
{
	const struct mr_super *super = mr_super(array);
	const struct mr_member *member;

	mr_for_each_member(member, array->members)
		if (!READ_ONCE(member->faulty) &&
		    super->entry[member->index].state == MR_RECOVERING &&
		    super->entry[member->index].progress < atomic64_read(&member->cursor))
			return true;
	return super->synced < atomic64_read(&progress->synced) ||
	       (mr_bitmap_any_stale(array->bitmap) && atomic64_read(&progress->resynced));
}

bool mr_commit_worthwhile(struct mr_array *array, const struct mr_progress *progress)
{
	const struct mr_member *member;

	mr_for_each_member(member, array->members)
		for (unsigned int counter = 0; counter < MR_COUNTERS; counter++)
			if (mr_super(array)->entry[member->index].errors[counter] !=
			    atomic_read(&member->errors[counter]))
				return true;
	return mr_commit_has_progress(array, progress) || mr_bitmap_dirty(array->bitmap);
}
