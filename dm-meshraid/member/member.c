// SPDX-License-Identifier: GPL-2.0-only
/*
 * While the array runs, a faulty member stays faulty. The count of faults rises
 * before any request reports the failure, so whoever sees a failed write also
 * sees that there is a failure to record.
 */
#include "base/compat.h"
#include "base/log.h"
#include "member/member.h"

static void update_degraded(struct meshr_members *members)
{
	lockdep_assert_held(&members->lock);
	WRITE_ONCE(members->degraded,
		   !meshr_set_empty(&members->faulty) || !meshr_set_empty(&members->recovering));
}

void meshr_members_reset(struct meshr_members *members, const struct meshr_set *faulty,
			 const struct meshr_set *recovering)
{
	struct meshr_member *member;

	spin_lock_irq(&members->lock);
	members->faulty = *faulty;
	members->recovering = *recovering;
	meshr_set_subtract(&members->recovering, faulty);
	WRITE_ONCE(members->faults, members->faults + 1);
	update_degraded(members);
	meshr_for_each_member(member, members)
		WRITE_ONCE(member->faulty, meshr_set_has(faulty, member->index));
	spin_unlock_irq(&members->lock);
}

bool meshr_member_set_faulty(struct meshr_member *member, const char *cause)
{
	struct meshr_members *members = member->members;
	unsigned long flags;
	bool news;

	spin_lock_irqsave(&members->lock, flags);
	news = member->is_heir ? !member->dropped : !meshr_set_has(&members->faulty, member->index);
	if (news) {
		/* The count goes first: the gate is shut until a commit has recorded it. */
		smp_store_mb(members->faults, members->faults + 1);
	}
	if (member->is_heir) {
		WRITE_ONCE(member->dropped, true);
	} else if (news) {
		meshr_set_add(&members->faulty, member->index);
		meshr_set_remove(&members->recovering, member->index);
		update_degraded(members);
	}
	spin_unlock_irqrestore(&members->lock, flags);
	if (!news)
		return false;

	meshr_err(members, "%s %u (%s) has failed: %s",
		  member->is_heir ? "the new disk for member" : "member", member->index,
		  member->label, cause);
	members->notify(members->context, MESHR_MEMBER_FAULTY);
	return true;
}

void meshr_member_recovered(struct meshr_member *member)
{
	struct meshr_members *members = member->members;

	spin_lock_irq(&members->lock);
	meshr_set_remove(&members->recovering, member->index);
	update_degraded(members);
	spin_unlock_irq(&members->lock);
	meshr_info(members, "member %u (%s) is in sync", member->index, member->label);
}

unsigned int meshr_members_snapshot(struct meshr_members *members, struct meshr_set *faulty,
				    struct meshr_set *recovering)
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

void meshr_members_out(struct meshr_members *members, struct meshr_set *out)
{
	struct meshr_set recovering;

	meshr_members_snapshot(members, out, &recovering);
	meshr_set_or(out, &recovering);
	meshr_drop_void(&members->spec->geo, 0, out);
}

void meshr_members_absent(struct meshr_members *members, u64 offset, struct meshr_set *absent)
{
	struct meshr_set recovering;
	unsigned int i;

	if (!meshr_degraded(members)) {
		meshr_set_clear(absent);
		return;
	}
	meshr_members_snapshot(members, absent, &recovering);
	meshr_set_for_each(i, &recovering)
		if (offset >= atomic64_read_acquire(&members->member[i].cursor))
			meshr_set_add(absent, i);
	meshr_drop_void(&members->spec->geo, offset, absent);
}

bool meshr_member_read_only(const struct meshr_member *member)
{
	meshr_for_each_path(path, member)
		if (path->dev && bdev_read_only(path->dev->bdev))
			return true;
	return false;
}

bool meshr_member_rotates(const struct meshr_member *member)
{
	const struct dm_dev *dev = member->path[meshr_member_path(member)].dev;

	return dev && !READ_ONCE(member->faulty) && meshr_device_rotates(dev->bdev);
}

void meshr_path_set(struct meshr_member *member, unsigned int path, enum meshr_path_state state)
{
	static const char *const news[] = {
		[MESHR_PATH_USABLE] = "is in use",
		[MESHR_PATH_DEAD] = "is dead; using the other",
		[MESHR_PATH_UNPROVEN] = "answers, but is not yet shown to reach the same disk",
		[MESHR_PATH_SILENT] = "does not answer",
		[MESHR_PATH_FOREIGN] =
			"does not reach the same disk and is not used; check the table",
	};
	struct meshr_members *members = member->members;
	enum meshr_path_state was = xchg(&member->path[path].state, state);

	if (was == state)
		return;
	if (was != MESHR_PATH_UNPROVEN || state != MESHR_PATH_USABLE)
		meshr_warn_limit(members, "member %u (%s): path %c (%s) %s", member->index,
				 member->label, path ? 'V' : 'H', member->path[path].dev->name,
				 news[state]);
	members->notify(members->context, MESHR_MEMBER_PATH_CHANGED);
}

void meshr_member_choose_path(struct meshr_member *member, unsigned int path)
{
	WRITE_ONCE(member->path[path].state, MESHR_PATH_USABLE);
	if (member->path[!path].dev)
		WRITE_ONCE(member->path[!path].state, MESHR_PATH_UNPROVEN);
}
