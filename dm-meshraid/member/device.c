// SPDX-License-Identifier: GPL-2.0-only
/* A member's devices stay open until the last request to them has ended. */
#include <linux/delay.h>
#include <linux/slab.h>

#include "base/log.h"
#include "member/device.h"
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
