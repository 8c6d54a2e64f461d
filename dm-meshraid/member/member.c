// SPDX-License-Identifier: GPL-2.0-only
/*
 * While the array runs, a faulty member stays faulty. The count of faults rises
 * before any request reports the failure, so whoever sees a failed write also
 * sees that there is a failure to record.
 */
#include "base/log.h"
#include "member/member.h"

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
	WRITE_ONCE(members->sealed, false);
	members->faulty = *faulty;
	members->recovering = *recovering;
	mr_set_subtract(&members->recovering, faulty);
	WRITE_ONCE(members->faults, members->faults + 1);
	update_degraded(members);
	mr_for_each_member(member, members)
		WRITE_ONCE(member->faulty, mr_set_has(faulty, member->index));
	spin_unlock_irq(&members->lock);
}

bool mr_member_set_faulty(struct mr_member *member, const char *cause)
{
	struct mr_members *members = member->members;
	unsigned long flags;
	bool news;

	spin_lock_irqsave(&members->lock, flags);
	news = !mr_set_has(&members->faulty, member->index);
	if (news) {
		/* The count goes first: the gate is shut until a commit has recorded it. */
		smp_store_mb(members->faults, members->faults + 1);
		mr_set_add(&members->faulty, member->index);
		mr_set_remove(&members->recovering, member->index);
		update_degraded(members);
	}
	spin_unlock_irqrestore(&members->lock, flags);
	if (!news)
		return false;

	mr_err(members, "member %u (%s) has failed: %s", member->index, member->label, cause);
	members->notify(members->context, MR_MEMBER_FAULTY);
	return true;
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

bool mr_member_read_only(const struct mr_member *member)
{
	mr_for_each_path(path, member)
		if (path->dev && bdev_read_only(path->dev->bdev))
			return true;
	return false;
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
