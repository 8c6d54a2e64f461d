// SPDX-License-Identifier: GPL-2.0-only
/* A swap moves no path in memory, so an errand that hangs on one is not disturbed. */
#include "member/heir.h"

bool meshr_any_heir(const struct meshr_members *members)
{
	const struct meshr_member *heir;

	meshr_for_each_heir(heir, members)
		if (!READ_ONCE(heir->dropped))
			return true;
	return false;
}

static void set_dropped(struct meshr_member *heir, bool dropped)
{
	spin_lock_irq(&heir->members->lock);
	WRITE_ONCE(heir->dropped, dropped);
	WRITE_ONCE(heir->faulty, dropped);
	spin_unlock_irq(&heir->members->lock);
}

void meshr_heir_use(struct meshr_member *heir, u64 cursor)
{
	meshr_free(heir->forsaken);
	heir->forsaken = NULL;
	atomic64_set(&heir->cursor, cursor);
	set_dropped(heir, false);
}

void meshr_heir_leave(struct meshr_member *heir)
{
	set_dropped(heir, true);
}

bool meshr_heir_can_swap(const struct meshr_member *heir)
{
	return !atomic_read_acquire(&heir->load) &&
	       !atomic_read_acquire(&meshr_incumbent(heir)->load);
}

/* A path's work may have been queued for requests that an earlier run of it took. */
static void give_paths(struct meshr_member *member, struct meshr_path *paths)
{
	for (unsigned int i = 0; i < MESHR_PATHS; i++) {
		flush_work(&paths[i].submit);
		paths[i].member = member;
	}
	WRITE_ONCE(member->path, paths);
}

void meshr_heir_swap(struct meshr_member *heir)
{
	struct meshr_member *member = meshr_incumbent(heir);
	struct meshr_path *old = member->path;

	meshr_heir_leave(heir);
	give_paths(member, heir->path);
	give_paths(heir, old);
	swap(member->paths, heir->paths);
	swap(member->label, heir->label);
	heir->released = !heir->released;
}
