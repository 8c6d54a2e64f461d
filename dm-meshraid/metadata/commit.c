// SPDX-License-Identifier: GPL-2.0-only
/*
 * Failures, checkpoints and progress all become durable the same way: look at
 * what has been written, flush it, write the map, then the superblocks. Nothing
 * is claimed for a member unless its flush has succeeded.
 */
#include "base/log.h"
#include "member/io.h"
#include "metadata/commit.h"

static bool interrupted(const struct mr_commit_parts *parts, const struct mr_commit *commit)
{
	return READ_ONCE(parts->members->faults) != commit->faults;
}

static void observe(const struct mr_commit_parts *parts, struct mr_commit *commit)
{
	unsigned int i;

	mr_journal_settled(parts->journal, &commit->checkpoint);
	commit->synced = atomic64_read_acquire(&commit->progress->synced);
	commit->resynced = atomic64_read_acquire(&commit->progress->resynced);
	mr_set_for_each(i, &commit->recovering)
		commit->cursor[i] = atomic64_read_acquire(&parts->members->member[i].cursor);
}

static void flush(const struct mr_commit_parts *parts, struct mr_commit *commit)
{
	struct mr_group group;

	mr_group_begin(&group);
	commit->epoch = mr_io_flush(parts->members, &group, false);
	mr_group_wait(&group);
	mr_io_flushed(parts->members, commit->epoch);
}

static bool survivable(const struct mr_commit_parts *parts, struct mr_commit *commit)
{
	struct mr_set lost = commit->faulty;
	unsigned int i;

	mr_set_for_each(i, &commit->recovering)
		if (commit->cursor[i] < parts->spec->data_sectors)
			mr_set_add(&lost, i);
	if (mr_solve(commit->decoder, &lost))
		return true;
	mr_err(parts->spec, "too many members have failed, and the array has stopped; nothing is lost: bring them back and start it again");
	return false;
}

/*
 * Where the resync has not been, the parity may not have a new absentee's data. Until an
 * earlier release's doubt has its holes, new doubt would lose all of it: returns false.
 */
static bool mark_doubt(const struct mr_commit_parts *parts, const struct mr_commit *commit)
{
	struct mr_set accounted, left = commit->faulty;

	if (!mr_intent_any_stale(parts->intent))
		return true;
	mr_intent_accounted(parts->intent, &accounted);
	mr_set_subtract(&left, &accounted);
	if (mr_set_empty(&left))
		return true;
	if (!mr_marks_have_holes(parts->marks)) {
		mr_err(parts->spec, "member %u failed before the resync ended, and the array has stopped; start it again with that member, or without it and with force",
		       mr_set_next(&left, 0));
		return false;
	}
	mr_marks_members_left(parts->marks, &left, commit->resynced);
	mr_intent_account(parts->intent, &left);
	mr_warn(parts->spec, "member %u has failed before the resync ended; what no second line confirms of its data there is lost unless it returns",
		mr_set_next(&left, 0));
	return true;
}

/* A member that drops out may lose its cache as well. */
static void mark_unflushed(const struct mr_commit_parts *parts, const struct mr_commit *commit)
{
	unsigned int i;

	mr_set_for_each(i, &commit->faulty)
		if (mr_super(parts->superblock)->entry[i].state != MR_FAILED)
			mr_changed_member_left(parts->changed, &parts->members->member[i]);
}

static void update_entry(const struct mr_commit_parts *parts, const struct mr_commit *commit,
			 unsigned int i)
{
	struct mr_entry *entry = &mr_super(parts->superblock)->entry[i];

	entry->ring_tail = commit->checkpoint.at[i];
	if (!mr_set_has(&commit->faulty, i))
		entry->two_paths = parts->members->member[i].paths > 1;
	for (unsigned int counter = 0; counter < MR_COUNTERS; counter++)
		entry->errors[counter] = atomic_read(&parts->members->member[i].errors[counter]);

	if (mr_set_has(&commit->recovering, i)) {
		entry->progress = commit->cursor[i];
		entry->state = entry->progress < parts->spec->data_sectors ?
			MR_RECOVERING : MR_IN_SYNC;
	} else if (mr_set_has(&commit->faulty, i) && entry->state != MR_FAILED) {
		entry->filled = entry->state == MR_IN_SYNC ? parts->spec->data_sectors :
				max(entry->filled, entry->progress);
		entry->progress = 0;
		entry->left = mr_superblock_held(parts->superblock, i);
		entry->state = MR_FAILED;
	}
}

static void update_super(const struct mr_commit_parts *parts, const struct mr_commit *commit)
{
	struct mr_super *super = mr_super(parts->superblock);

	super->flags = commit->active ? MR_SUPER_ACTIVE : 0;
	super->checkpoint = commit->checkpoint.sequence;
	super->synced = commit->synced;
	if (super->synced >= super->recheck)
		WRITE_ONCE(super->recheck, 0);
	for (unsigned int i = 0; i < super->members; i++)
		update_entry(parts, commit, i);
}

static void apply(const struct mr_commit_parts *parts, const struct mr_commit *commit)
{
	unsigned int i;

	mr_journal_release(parts->journal, &commit->checkpoint);
	mr_intent_resynced(parts->intent, commit->resynced);
	mr_set_for_each(i, &commit->recovering) {
		if (commit->cursor[i] >= parts->spec->data_sectors) {
			mr_member_recovered(&parts->members->member[i]);
			mr_event_raise(parts->events);
		}
	}
}

enum mr_outcome mr_commit(const struct mr_commit_parts *parts, struct mr_commit *commit)
{
	observe(parts, commit);

	/*
	 * What was observed is durable before a superblock says so. The flush also
	 * finds the rest of a dying enclosure, before any of it is recorded.
	 */
	flush(parts, commit);
	if (interrupted(parts, commit))
		return MR_INTERRUPTED;
	if (!survivable(parts, commit) || !mark_doubt(parts, commit))
		return MR_FATAL;

	/* What a member lacks is durable before the superblock that leaves it behind. */
	mark_unflushed(parts, commit);
	mr_mapblock_write(parts->block);
	if (!commit->active)
		mr_mapblock_write(parts->block);	/* at rest, either slot will do */
	if (interrupted(parts, commit))
		return MR_INTERRUPTED;

	/*
	 * Members that have gone missing may hold one generation more than the rest.
	 * Writing two, one to each slot, outnumbers them: see core/survey.c.
	 */
	update_super(parts, commit);
	for (unsigned int slot = 0; slot < 2; slot++) {
		mr_superblock_write(parts->superblock);
		if (interrupted(parts, commit))
			return MR_INTERRUPTED;
	}
	apply(parts, commit);
	return MR_COMMITTED;
}

bool mr_commit_has_progress(const struct mr_commit_parts *parts, const struct mr_progress *progress)
{
	const struct mr_super *super = mr_super(parts->superblock);
	const struct mr_member *member;

	mr_for_each_member(member, parts->members)
		if (!READ_ONCE(member->faulty) &&
		    super->entry[member->index].state == MR_RECOVERING &&
		    super->entry[member->index].progress < atomic64_read(&member->cursor))
			return true;
	return super->synced < atomic64_read(&progress->synced) ||
	       (mr_intent_any_stale(parts->intent) && atomic64_read(&progress->resynced));
}

bool mr_commit_worthwhile(const struct mr_commit_parts *parts, const struct mr_progress *progress)
{
	const struct mr_member *member;

	mr_for_each_member(member, parts->members)
		for (unsigned int counter = 0; counter < MR_COUNTERS; counter++)
			if (mr_super(parts->superblock)->entry[member->index].errors[counter] !=
			    atomic_read(&member->errors[counter]))
				return true;
	return mr_commit_has_progress(parts, progress) || mr_mapblock_dirty(parts->block);
}
