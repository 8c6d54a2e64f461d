// SPDX-License-Identifier: GPL-2.0-only
/*
 * Failures, checkpoints and progress all become durable the same way: look at
 * what has been written, flush it, write the map, then the superblocks. Nothing
 * is claimed for a member unless its flush has succeeded.
 */
#include "base/log.h"
#include "member/heir.h"
#include "member/io.h"
#include "metadata/commit.h"

static bool interrupted(const struct meshr_commit_parts *parts, const struct meshr_commit *commit)
{
	return READ_ONCE(parts->members->faults) != commit->faults;
}

static void observe(const struct meshr_commit_parts *parts, struct meshr_commit *commit)
{
	const struct meshr_member *heir;
	unsigned int i;

	commit->notes = meshr_notebook_copy(parts->notebook, meshr_super(parts->superblock));
	meshr_journal_settled(parts->journal, &commit->checkpoint);
	commit->synced = atomic64_read_acquire(&commit->progress->synced);
	commit->resynced = atomic64_read_acquire(&commit->progress->resynced);
	commit->moved = atomic64_read_acquire(&commit->progress->moved);
	meshr_for_each_heir(heir, parts->members)
		commit->cursor[heir - parts->members->member] = atomic64_read_acquire(&heir->cursor);
	meshr_set_for_each(i, &commit->recovering)
		commit->cursor[i] = atomic64_read_acquire(&parts->members->member[i].cursor);
}

static bool survivable(const struct meshr_commit_parts *parts, struct meshr_commit *commit)
{
	struct meshr_set lost = commit->faulty;
	unsigned int i;

	meshr_set_for_each(i, &commit->recovering)
		if (commit->cursor[i] < parts->spec->data_sectors)
			meshr_set_add(&lost, i);
	meshr_drop_unneeded(meshr_super(parts->superblock), commit->moved, &lost);
	if (meshr_solve(commit->decoder, &lost))
		return true;
	meshr_err(parts->spec, "too many members have failed, and the array has stopped; nothing is lost: bring them back and start it again");
	return false;
}

/*
 * Where the resync has not been, the parity may not have a new absentee's data. Until an
 * earlier release's doubt has its holes, new doubt would lose all of it: returns false.
 */
static bool mark_doubt(const struct meshr_commit_parts *parts, const struct meshr_commit *commit)
{
	struct meshr_set accounted, left = commit->faulty;

	if (!meshr_intent_any_stale(parts->intent))
		return true;
	meshr_intent_accounted(parts->intent, &accounted);
	meshr_set_subtract(&left, &accounted);
	if (meshr_set_empty(&left))
		return true;
	if (!meshr_marks_have_holes(parts->marks)) {
		meshr_err(parts->spec, "member %u failed before the resync ended, and the array has stopped; start it again with that member, or without it and with force",
			  meshr_set_next(&left, 0));
		return false;
	}
	meshr_marks_members_left(parts->marks, &left, commit->resynced);
	meshr_intent_account(parts->intent, &left);
	meshr_warn(parts->spec, "member %u has failed before the resync ended; what no second line confirms of its data there is lost unless it returns",
		   meshr_set_next(&left, 0));
	return true;
}

/* A member that drops out may lose its cache as well. */
static void mark_unflushed(const struct meshr_commit_parts *parts,
			   const struct meshr_commit *commit)
{
	unsigned int i;

	meshr_set_for_each(i, &commit->faulty)
		if (meshr_super(parts->superblock)->entry[i].state != MESHR_FAILED)
			meshr_changed_member_left(parts->changed, &parts->members->member[i]);
}

/* An heir is flushed along with its member, so not once that is faulty. */
static void update_heir(const struct meshr_commit_parts *parts, const struct meshr_commit *commit,
			unsigned int i, struct meshr_heir_entry *entry)
{
	const struct meshr_member *heir = meshr_heir(&parts->members->member[i]);
	const u64 most = meshr_set_has(&commit->faulty, i) ? entry->progress : U64_MAX;

	if (heir)
		entry->progress = min(commit->cursor[heir - parts->members->member], most);
	else
		memset(entry, 0, sizeof(*entry));
}

static void update_entry(const struct meshr_commit_parts *parts, const struct meshr_commit *commit,
			 unsigned int i)
{
	struct meshr_entry *entry = &meshr_super(parts->superblock)->entry[i];

	entry->ring_tail = commit->checkpoint.at[i];
	update_heir(parts, commit, i, &entry->heir);
	if (!meshr_set_has(&commit->faulty, i))
		entry->two_paths = parts->members->member[i].paths > 1;
	for (unsigned int counter = 0; counter < MESHR_COUNTERS; counter++)
		entry->errors[counter] = atomic_read(&parts->members->member[i].errors[counter]);

	if (meshr_set_has(&commit->recovering, i)) {
		entry->progress = commit->cursor[i];
		entry->state = entry->progress < parts->spec->data_sectors ?
			MESHR_RECOVERING : MESHR_IN_SYNC;
	} else if (meshr_set_has(&commit->faulty, i) && entry->state != MESHR_FAILED) {
		entry->filled = entry->state == MESHR_IN_SYNC ? parts->spec->data_sectors :
				max(entry->filled, entry->progress);
		/* If it returns, it is rebuilt in full. */
		if (meshr_member_keeps_lying(&parts->members->member[i]))
			entry->filled = 0;
		entry->progress = 0;
		entry->left = meshr_superblock_held(parts->superblock, i);
		entry->state = MESHR_FAILED;
	}
}

static void update_settings(struct meshr_settings *stored, const struct meshr_settings *next)
{
	stored->verify = next->verify;
	stored->parity_checked = READ_ONCE(next->parity_checked);
	stored->min_rate = READ_ONCE(next->min_rate);
	stored->max_rate = READ_ONCE(next->max_rate);
	stored->race_ms = READ_ONCE(next->race_ms);
}

static void update_super(const struct meshr_commit_parts *parts, const struct meshr_commit *commit)
{
	struct meshr_super *super = meshr_super(parts->superblock);

	super->flags = commit->active ? MESHR_SUPER_ACTIVE : 0;
	if (!commit->active)
		super->replaying = 0;
	update_settings(&super->settings, &commit->progress->settings);
	super->checkpoint = commit->checkpoint.sequence;
	super->synced = commit->synced;
	super->reshape.moved = commit->moved;
	if (commit->moved >= parts->spec->data_sectors)
		WRITE_ONCE(super->reshape.from.axes, 0);
	if (super->synced >= super->recheck)
		WRITE_ONCE(super->recheck, 0);
	for (unsigned int i = 0; i < super->members; i++)
		update_entry(parts, commit, i);
}

static void apply(const struct meshr_commit_parts *parts, const struct meshr_commit *commit)
{
	unsigned int i;

	meshr_notebook_stored(parts->notebook, commit->notes);
	WRITE_ONCE(parts->used->shaken, false);
	meshr_journal_release(parts->journal, &commit->checkpoint);
	meshr_intent_resynced(parts->intent, commit->resynced);
	meshr_set_for_each(i, &commit->recovering) {
		if (commit->cursor[i] >= parts->spec->data_sectors) {
			meshr_member_recovered(&parts->members->member[i]);
			meshr_event_raise(parts->events);
		}
	}
}

enum meshr_outcome meshr_commit(const struct meshr_commit_parts *parts, struct meshr_commit *commit)
{
	observe(parts, commit);

	/*
	 * What was observed is durable before a superblock says so. The flush also
	 * finds the rest of a dying enclosure, before any of it is recorded.
	 */
	commit->epoch = meshr_io_flush_all(parts->members);
	if (interrupted(parts, commit))
		return MESHR_INTERRUPTED;
	if (!survivable(parts, commit) || !mark_doubt(parts, commit))
		return MESHR_FATAL;

	/* What a member lacks is durable before the superblock that leaves it behind. */
	mark_unflushed(parts, commit);
	meshr_mapblock_write(parts->block);
	if (!commit->active) {
		/* At rest, either slot of any member will do. */
		meshr_mapblock_write(parts->block);
		meshr_publish_root(parts->publisher);
	}
	if (interrupted(parts, commit))
		return MESHR_INTERRUPTED;

	/*
	 * Members that have gone missing may hold one generation more than the rest.
	 * Writing two, one to each slot, outnumbers them: see core/survey.c.
	 */
	update_super(parts, commit);
	for (unsigned int slot = 0; slot < 2; slot++) {
		meshr_superblock_write(parts->superblock);
		if (interrupted(parts, commit))
			return MESHR_INTERRUPTED;
	}
	apply(parts, commit);
	return MESHR_COMMITTED;
}

bool meshr_commit_has_progress(const struct meshr_commit_parts *parts,
			       const struct meshr_progress *progress)
{
	const struct meshr_super *super = meshr_super(parts->superblock);
	const struct meshr_member *member;

	meshr_for_each_member(member, parts->members)
		if (!READ_ONCE(member->faulty) &&
		    super->entry[member->index].state == MESHR_RECOVERING &&
		    super->entry[member->index].progress < atomic64_read(&member->cursor))
			return true;
	meshr_for_each_heir(member, parts->members)
		if (!READ_ONCE(member->dropped) && !READ_ONCE(meshr_incumbent(member)->faulty) &&
		    super->entry[member->index].heir.progress < atomic64_read(&member->cursor))
			return true;
	return super->synced < atomic64_read(&progress->synced) ||
	       meshr_notebook_dirty(parts->notebook) ||
	       (meshr_intent_any_stale(parts->intent) && atomic64_read(&progress->resynced));
}

bool meshr_commit_worthwhile(const struct meshr_commit_parts *parts,
			     const struct meshr_progress *progress)
{
	const struct meshr_member *member;

	meshr_for_each_member(member, parts->members)
		for (unsigned int counter = 0; counter < MESHR_COUNTERS; counter++)
			if (meshr_super(parts->superblock)->entry[member->index].errors[counter] !=
			    atomic_read(&member->errors[counter]))
				return true;
	return meshr_commit_has_progress(parts, progress) || meshr_mapblock_dirty(parts->block);
}
