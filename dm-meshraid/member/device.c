// SPDX-License-Identifier: GPL-2.0-only
/* A member's devices stay open until the last request to them has ended. */
#include <linux/delay.h>
#include <linux/slab.h>

#include "base/log.h"
#include "member/device.h"
#include "member/errand.h"
#include "member/handle.h"
#include "member/heir.h"
#include "member/io.h"

static int keep(struct meshr_path *path)
{
	struct meshr_handle *handle = meshr_handle_get(path->listed);

	if (IS_ERR(handle))
		return PTR_ERR(handle);
	path->handle = handle;
	path->copy = *path->listed;
	path->dev = &path->copy;
	return 0;
}

static int open_path(struct meshr_member *member, struct dm_target *ti, const char *word)
{
	struct meshr_path *path = &member->path[member->paths++];
	int r;

	if (!strcmp(word, "-"))
		return 0;
	r = dm_get_device(ti, word, dm_table_get_mode(ti->table), &path->listed) ?: keep(path);
	if (r) {
		meshr_err(member->members, "member %u (%s): cannot open the device: %s",
			  member->index, word,
			  r == -EBUSY ?
				  "it is in use; unmount or stop what holds it" :
			  r == -EROFS || r == -EACCES ?
				  "it is read-only; load a read-only table" :
				  "there is no such block device; give - for an absent member");
		return r;
	}
	if (bdev_is_zoned(path->dev->bdev))
		return meshr_refuse(member->members, EINVAL,
				    "member %u (%s) is zoned, and a member must take writes anywhere; use another disk",
				    member->index, word);
	path->state = MESHR_PATH_UNPROVEN;
	return 0;
}

static int open_member(struct meshr_member *member, struct dm_target *ti, char *word)
{
	char *path;
	int r = 0;

	member->label = kstrdup(word, GFP_KERNEL);
	if (!member->label)
		return -ENOMEM;

	while (!r && (path = strsep(&word, ","))) {
		if (!*path || member->paths == MESHR_PATHS)
			return meshr_refuse(member->members, EINVAL,
					    "member %u (%s): expected a device, - or HPATH,VPATH",
					    member->index, member->label);
		r = open_path(member, ti, path);
	}
	return r;
}

static void init_disks(struct meshr_members *members, const struct meshr_table *table)
{
	struct meshr_member *member;

	meshr_for_each_disk(member, members) {
		member->members = members;
		member->index = member - members->member;
		member->path = member->own_paths;
	}
	meshr_for_each_heir(member, members) {
		member->index = table->heir[member->index - members->count].member;
		member->is_heir = true;
		meshr_incumbent(member)->heir = member;
		meshr_heir_leave(member);
	}
}

struct meshr_members *meshr_members_open(struct dm_target *ti, const struct meshr_spec *spec,
					 const struct meshr_table *table, char **words)
{
	const unsigned int count = spec->geo.members;
	struct meshr_members *members = meshr_alloc(struct_size(members, member, count + table->heirs));
	int r;

	if (!members)
		return ERR_PTR(-ENOMEM);
	members->name = spec->name;
	members->spec = spec;
	members->count = count;
	members->heirs = table->heirs;
	spin_lock_init(&members->lock);
	init_disks(members, table);

	r = meshr_io_init(members);
	for (unsigned int i = 0; !r && i < count; i++)
		r = open_member(&members->member[i], ti, words[table->first_member + i]);
	for (unsigned int i = 0; !r && i < table->heirs; i++)
		r = open_member(&members->member[count + i], ti, words[table->heir[i].word]);
	if (r) {
		meshr_members_close(members, ti);
		meshr_members_free(members);
		return ERR_PTR(r);
	}
	return members;
}

/* Polling spares every request a wake-up, and the wait is nearly always over at once. */
void meshr_members_drain(struct meshr_members *members)
{
	struct meshr_member *member;

	meshr_for_each_disk(member, members)
		while (atomic_read_acquire(&member->load))
			msleep(20);
}

/* Whether it has requests that will probably end at once, such as the losers of races. */
static bool settling(const struct meshr_member *member)
{
	meshr_for_each_path(path, member)
		if (atomic_read(&path->errands) &&
		    time_before(jiffies, READ_ONCE(path->asked) + MESHR_BRIEF_PATIENCE))
			return true;
	return atomic_read(&member->load) && !atomic_read(&member->abandoned);
}

bool meshr_members_close_idle(struct meshr_members *members)
{
	struct meshr_member *member;
	bool all = true;

	meshr_for_each_disk(member, members) {
		for (struct meshr_path *path = member->path; path < member->path + MESHR_PATHS;
		     path++) {
			if (atomic_read_acquire(&member->load) ||
			    atomic_read_acquire(&path->errands)) {
				all = false;
			} else if (path->handle) {
				meshr_handle_put(path->handle);
				path->handle = NULL;
			}
		}
	}
	return all;
}

bool meshr_members_close(struct meshr_members *members, struct dm_target *ti)
{
	const unsigned long deadline = jiffies + MESHR_BRIEF_PATIENCE;
	struct meshr_member *member;
	bool all;

	meshr_for_each_disk(member, members)
		while (settling(member) && time_before(jiffies, deadline))
			msleep(20);
	all = meshr_members_close_idle(members);
	meshr_for_each_disk(member, members)
		meshr_for_each_path(path, member)
			if (path->listed)
				dm_put_device(ti, path->listed);
	return all;
}

void meshr_members_free(struct meshr_members *members)
{
	struct meshr_member *member;

	meshr_io_exit(members);
	meshr_for_each_disk(member, members) {
		meshr_free(member->forsaken);
		kfree(member->label);
	}
	meshr_free(members);
}
