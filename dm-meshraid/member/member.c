// SPDX-License-Identifier: GPL-2.0-only
/*
 * While the array runs, a faulty member stays faulty. The count of faults rises
 * before any request reports the failure, so whoever sees a failed write also
 * sees that there is a failure to record.
 */
#include <linux/delay.h>
#include <linux/slab.h>

#include "base/log.h"
#include "member/io.h"

static int open_path(struct mr_member *member, struct dm_target *ti, const char *word)
{
	struct mr_path *path = &member->path[member->paths++];
	int r;

	if (!strcmp(word, "-"))
		return 0;
	r = dm_get_device(ti, word, dm_table_get_mode(ti->table), &path->dev);
	if (r) {
		mr_err(member->members, "member %u (%s): cannot open the device: %s", member->index,
		       word, r == -EBUSY ? "it is in use; unmount or stop what holds it" :
		       r == -EROFS || r == -EACCES ? "it is read-only; load a read-only table" :
		       "there is no such block device; give - for an absent member");
		return r;
	}
	path->state = MR_PATH_UNPROVEN;
	return 0;
}

static int open_member(struct mr_member *member, struct dm_target *ti, char *word)
{
	char *path;
	int r = 0;

	member->label = kstrdup(word, GFP_KERNEL);
	if (!member->label)
		return -ENOMEM;

	while (!r && (path = strsep(&word, ","))) {
		if (!*path || member->paths == MR_PATHS)
			return mr_refuse(member->members, EINVAL,
					 "member %u (%s): expected a device, - or HPATH,VPATH",
					 member->index, member->label);
		r = open_path(member, ti, path);
	}
	return r;
}

struct mr_members *mr_members_open(struct dm_target *ti, const char *name, unsigned int count,
				   char **words)
{
	struct mr_members *members = mr_alloc(struct_size(members, member, count));
	struct mr_member *member;
	int r;

	if (!members)
		return ERR_PTR(-ENOMEM);
	members->name = name;
	members->count = count;
	spin_lock_init(&members->lock);
	mr_for_each_member(member, members) {
		member->members = members;
		member->index = member - members->member;
	}

	r = mr_io_init(members);
	for (unsigned int i = 0; !r && i < count; i++)
		r = open_member(&members->member[i], ti, words[i]);
	if (r) {
		mr_members_close(members, ti);
		return ERR_PTR(r);
	}
	return members;
}

/* Polling spares every request a wake-up, and the wait is nearly always over at once. */
void mr_members_drain(struct mr_members *members)
{
	struct mr_member *member;

	mr_for_each_member(member, members)
		while (atomic_read_acquire(&member->load))
			msleep(20);
}

void mr_members_close(struct mr_members *members, struct dm_target *ti)
{
	struct mr_member *member;

	mr_members_drain(members);
	mr_io_exit(members);
	mr_for_each_member(member, members) {
		for (unsigned int i = 0; i < MR_PATHS; i++)
			if (member->path[i].dev)
				dm_put_device(ti, member->path[i].dev);
		kfree(member->label);
	}
	mr_free(members);
}

static void update_degraded(struct mr_members *members)
{
	lockdep_assert_held(&members->lock);
	WRITE_ONCE(members->degraded,
		   !mr_set_empty(&members->faulty) || !mr_set_empty(&members->recovering));
}

void mr_members_reset(struct mr_members *members, const struct mr_set *faulty,
		      const struct mr_set *recovering)
{
	struct mr_member *member;

	spin_lock_irq(&members->lock);
	members->faulty = *faulty;
	members->recovering = *recovering;
	mr_set_subtract(&members->recovering, faulty);
	WRITE_ONCE(members->faults, members->faults + 1);
	update_degraded(members);
	mr_for_each_member(member, members)
		WRITE_ONCE(member->faulty, mr_set_has(faulty, member->index));
	spin_unlock_irq(&members->lock);
}

void mr_member_fail(struct mr_member *member, const char *cause)
{
	struct mr_members *members = member->members;
	unsigned long flags;
	bool news;

	spin_lock_irqsave(&members->lock, flags);
	news = !mr_set_has(&members->faulty, member->index);
	if (news) {
		/* The count goes first: it closes the gate. See mr_control_admit(). */
		smp_store_mb(members->faults, members->faults + 1);
		mr_set_add(&members->faulty, member->index);
		mr_set_remove(&members->recovering, member->index);
		update_degraded(members);
	}
	spin_unlock_irqrestore(&members->lock, flags);
	if (!news)
		return;

	mr_err(members, "member %u (%s) has failed: %s", member->index, member->label, cause);
	members->notify(members->context, MR_MEMBER_FAULTY);
	mr_io_abandon(member);
}

void mr_member_recovered(struct mr_member *member)
{
	struct mr_members *members = member->members;

	spin_lock_irq(&members->lock);
	mr_set_remove(&members->recovering, member->index);
	update_degraded(members);
	spin_unlock_irq(&members->lock);
	mr_info(members, "member %u (%s) is in sync", member->index, member->label);
}

unsigned int mr_members_snapshot(struct mr_members *members, struct mr_set *faulty,
				 struct mr_set *recovering)
{
	unsigned long flags;
	unsigned int faults;

	spin_lock_irqsave(&members->lock, flags);
	*faulty = members->faulty;
	*recovering = members->recovering;
	faults = members->faults;
	spin_unlock_irqrestore(&members->lock, flags);
	return faults;
}

void mr_members_out(struct mr_members *members, struct mr_set *out)
{
	struct mr_set recovering;

	mr_members_snapshot(members, out, &recovering);
	mr_set_or(out, &recovering);
}

void mr_members_absent(struct mr_members *members, u64 offset, struct mr_set *absent)
{
	struct mr_set recovering;
	unsigned int i;

	if (!mr_degraded(members)) {
		mr_set_clear(absent);
		return;
	}
	mr_members_snapshot(members, absent, &recovering);
	mr_set_for_each(i, &recovering)
		if (offset >= atomic64_read_acquire(&members->member[i].cursor))
			mr_set_add(absent, i);
}

void mr_path_set(struct mr_member *member, unsigned int path, enum mr_path_state state)
{
	static const char * const news[] = {
		[MR_PATH_USABLE] = "is in use",
		[MR_PATH_DEAD] = "is dead; using the other",
		[MR_PATH_UNPROVEN] = "answers, but is not yet shown to reach the same disk",
		[MR_PATH_SILENT] = "does not answer",
		[MR_PATH_FOREIGN] = "does not reach the same disk and is not used; check the table",
	};
	struct mr_members *members = member->members;
	enum mr_path_state was = xchg(&member->path[path].state, state);

	if (was == state)
		return;
	if (was != MR_PATH_UNPROVEN || state != MR_PATH_USABLE)
		mr_warn_limit(members, "member %u (%s): path %c (%s) %s", member->index,
			      member->label, path ? 'V' : 'H', member->path[path].dev->name,
			      news[state]);
	members->notify(members->context, MR_MEMBER_PATH_CHANGED);
}

void mr_member_choose_path(struct mr_member *member, unsigned int path)
{
	WRITE_ONCE(member->path[path].state, MR_PATH_USABLE);
	if (member->path[!path].dev)
		WRITE_ONCE(member->path[!path].state, MR_PATH_UNPROVEN);
}
