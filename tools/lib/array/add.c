// SPDX-License-Identifier: GPL-2.0-only
/* Every check comes before the first write; the target then judges the disk again. */
#include "lib/array/add.h"
#include "lib/array/busy.h"
#include "lib/array/create.h"
#include "lib/array/knock.h"
#include "lib/array/lock.h"
#include "lib/array/observe.h"
#include "lib/array/roster.h"
#include "lib/array/state.h"
#include "lib/array/tags.h"
#include "lib/array/wiring.h"
#include "lib/system/device.h"
#include "lib/system/layer.h"
#include "lib/system/message.h"
#include "lib/system/text.h"

struct addition {
	struct array *array;
	unsigned int flags;
	int lock;
	struct disks disks;
	const struct meshr_super *live;	/* the array's superblock */
	struct drive drive;
	struct disk *disk;		/* the path by which the drive is judged */
	bool was_spare;
	int seat;			/* the slot in which the table has it already, or -1 */
	unsigned int index;
};

static bool is_of_array(const struct disk *disk, const struct array *array)
{
	return disk && disk_is_of(disk, array->uuid) &&
	       disk->probe.super->members == array->nr_members;
}

static struct disk *open_path(struct disks *disks, const struct path *path)
{
	return path->dev ? disk_open(disks, device_node(path->dev).text, DISK_QUIET) : NULL;
}

static struct disk *read_member(struct disks *disks, const struct array *array, unsigned int index)
{
	const struct member *member = &array->members[index];

	for (unsigned int p = 0; p < member->nr_paths; p++) {
		struct disk *disk = NULL;

		if (member->paths[p].state == 'A' || member_is_vacant(member))
			disk = open_path(disks, &member->paths[p]);
		if (is_of_array(disk, array))
			return disk;
	}
	return NULL;
}

static const struct meshr_super *read_live_super(struct disks *disks, const struct array *array)
{
	for (unsigned int i = 0; i < array->nr_members; i++) {
		struct disk *disk = NULL;

		if (array->members[i].health == HEALTH_IN_SYNC)
			disk = read_member(disks, array, i);
		if (disk)
			return disk->probe.super;
	}
	array_warn_of_hung(array);
	fail("no member of %s gives its superblock", array->map.name);
	return NULL;
}

/* Whether it is the disk that the array knows for a slot, or a copy of that. */
static bool is_own(const struct disk *disk, const struct array *array,
		   const struct meshr_super *live)
{
	const struct meshr_super *super = disk->probe.super;

	return is_of_array(disk, array) && super->index != MESHR_SPARE &&
	       !memcmp(super->entry[super->index].uuid, live->entry[super->index].uuid,
		       MESHR_UUID_BYTES);
}

/*
 * meshr_diverged() clears a disk that was not written after its slot was recorded as failed.
 * If another disk has held the slot since, that record is about the other, so it is hidden.
 */
static bool has_diverged(const struct disk *disk, const struct meshr_super *live)
{
	const struct meshr_super *super = disk->probe.super;
	autofree struct meshr_super *view = xcalloc(1, meshr_super_size(live->members));
	struct meshr_entry *entry = &view->entry[super->index];

	memcpy(view, live, meshr_super_size(live->members));
	if (memcmp(entry->uuid, super->entry[super->index].uuid, MESHR_UUID_BYTES))
		entry->state = MESHR_RECOVERING;
	return meshr_diverged(view, super);
}

static int check_same_history(const struct addition *add)
{
	if (add->flags & ADD_FORCE || !has_diverged(add->disk, add->live))
		return 0;
	return fail("%s was written in a part of %s that ran apart; --force discards that",
		    add->disk->path, add->array->map.name);
}

/* The place for one more path to a working member, or -1. */
static int free_path(const struct member *member)
{
	if (member->nr_paths == 1)
		return 1;
	for (int p = 0; p < 2; p++)
		if (strchr("-DX", member->paths[p].state) && member->paths[!p].state == 'A')
			return p;
	return -1;
}

static bool is_another_path(struct disks *disks, const struct disk *disk, const struct array *array)
{
	unsigned int index = disk->probe.super->index;
	struct disk *working;

	if (free_path(&array->members[index]) < 0)
		return false;
	working = read_member(disks, array, index);
	return working && are_two_paths(working, disk);
}

static int check_fit(const struct addition *add)
{
	const struct meshr_layout_info *fixed = &add->live->fixed;
	const u64 need = super_member_sectors(add->live);
	const struct disk *disk = add->disk;
	const char *name = add->array->map.name;

	if (disk->sectors < need)
		return fail("%s is too small: it has %s (%llu bytes), and a member of %s needs %s (%llu bytes)",
			    disk->path, size_text(disk->sectors * MESHR_SECTOR).text,
			    disk->sectors * MESHR_SECTOR, name, size_text(need * MESHR_SECTOR).text,
			    need * MESHR_SECTOR);
	if (disk->logical > fixed->block * MESHR_SECTOR)
		return fail("%s has %u-byte sectors, but %s has %u-byte blocks, which never change; use another disk",
			    disk->path, disk->logical, name, fixed->block * MESHR_SECTOR);
	disk_warn_of_blocks(disk, fixed);
	return 0;
}

static int reload_with(struct addition *add, const struct member *member, bool rebuild)
{
	autofree struct line *line = line_of(add->array);

	if (add->seat >= 0)
		line_clear_member(line, add->seat);
	if (member)
		line->members[add->index] = *member;
	else
		line_set_member(line, add->index, &add->drive);
	if (rebuild)
		meshr_set_add(&line->table.rebuild, add->index);
	disks_close(&add->disks);
	return line_reload(line, add->array, add->lock);
}

/* A member that is named by one of its paths keeps the other. */
static int take_slot(struct addition *add, bool rebuild)
{
	const struct member *old = &add->array->members[add->index];
	bool same = add->seat == add->index && add->drive.nr_paths == 1;
	autofree struct array *now = NULL;

	if (reload_with(add, same ? old : NULL, rebuild))
		return -1;
	dismissal_forget(add->array->uuid, add->index);
	spares_forget(add->array->uuid, add->disk->dev);
	if (rebuild && add->seat != add->index)
		retired_note(add->array, add->index, add->was_spare);
	now = array_open(add->array->map.name);
	if (now && member_is_vacant(&now->members[add->index]))
		return fail("%s failed again at once as D%u; dmesg gives the cause", add->disk->path,
			    add->index);
	return now ? 0 : -1;
}

static int add_path(struct addition *add)
{
	struct member member = add->array->members[add->index];
	autofree char *devices = member_devices(&member);

	if (add->drive.nr_paths > 1 || !is_another_path(&add->disks, add->disk, add->array))
		return fail("%s is a copy of D%u, which is working on %s, or is that disk under another name. If you are sure that it is a copy, 'meshraid wipe --force' makes it a new disk",
			    add->disk->path, add->index, devices);
	member.paths[free_path(&member)] = (struct path) { .disk = add->disk->dev };
	member.nr_paths = 2;
	return reload_with(add, &member, false) ?: ADD_PATH;
}

static int add_own(struct addition *add)
{
	bool diverged = has_diverged(add->disk, add->live);
	unsigned int own = add->disk->probe.super->index;

	if (add->flags & ADD_AT_INDEX && add->index != own)
		return fail("%s is D%u of %s; to use it as D%u, wipe it first", add->disk->path, own,
			    add->array->map.name, add->index);
	add->index = own;
	if (!member_is_vacant(&add->array->members[own]))
		return add_path(add);
	if (add->seat < 0 && disk_had_two_paths(add->disk))
		add->drive.nr_paths = 2;
	if (check_same_history(add) || disk_erase_leftovers(add->disk))
		return -1;
	return take_slot(add, diverged) ?: diverged ? ADD_REPLACED : ADD_RETURNED;
}

/* The first vacant slot among those whose row is most on the disk's controller, or -1. */
static int choose_slot(const struct addition *add)
{
	const struct array *array = add->array;
	int best = -1, most = -1;

	if (add->flags & ADD_AT_INDEX)
		return add->index;
	if (add->seat >= 0)
		return add->seat;
	for (unsigned int i = 0; i < array->nr_members; i++) {
		int affinity = -1;

		if (member_is_vacant(&array->members[i]))
			affinity = wiring_row_affinity(&array->geo, array->members, i, add->disk->dev);
		if (affinity > most) {
			most = affinity;
			best = i;
		}
	}
	return best;
}

/* Only its end, which the array never had, holds something else. */
static bool is_enlarged_member(const struct addition *add)
{
	return add->disk->reuse == REUSE_ENLARGED &&
	       !memcmp(add->disk->former.super->uuid, add->live->uuid, MESHR_UUID_BYTES);
}

static int add_new(struct addition *add)
{
	bool known = is_of_array(add->disk, add->array);
	bool spare = known && disk_is_spare(add->disk);
	int slot = choose_slot(add);

	if (add->flags & ADD_ONLY_RETURNING)
		return fail("%s is not a member of %s", add->disk->path, add->array->map.name);
	if (add->flags & ADD_ONLY_SPARE && !spare)
		return fail("%s is not a spare of %s", add->disk->path, add->array->map.name);
	if (check_not_busy(&add->drive, 1, add->seat < 0 ? NULL : &add->array->members[add->seat]))
		return -1;
	if (!known && !is_enlarged_member(add) && check_expendable(add->disk, add->flags & ADD_FORCE))
		return -1;
	if (known && !spare && check_same_history(add))
		return -1;
	if (slot >= 0 && array_need_answers(add->array))
		return -1;
	if (!spare && (slot < 0 ? disk_make_spare(add->disk, add->live) : disk_make_blank(add->disk)))
		return -1;
	drive_drop_partitions(&add->drive);
	if (slot < 0)
		return spares_remember(add->array->uuid, &add->drive) ?: ADD_SPARE;
	add->index = slot;
	add->was_spare = spare;
	return take_slot(add, true) ?: ADD_REPLACED;
}

static int find_seat(struct addition *add, const char *device)
{
	const struct array *array = add->array;
	dev_t devs[2];

	drive_lookup(device, devs);
	if (devs[0] && devs[0] == devs[1])
		return fail("'%s' lists one path twice", device);
	add->seat = array_member_on(array, devs[0]);
	if (add->seat < 0)
		add->seat = array_member_on(array, devs[1]);
	if (add->seat >= 0 && !member_is_vacant(&array->members[add->seat]))
		return fail("%s is D%d of %s already, and %s", device, add->seat, array->map.name,
			    health_name(array->members[add->seat].health));
	if (add->flags & ADD_AT_INDEX && !member_is_vacant(&array->members[add->index]))
		return fail("D%u is working; 'meshraid fail %s D%u' gives it up", add->index,
			    array->map.name, add->index);
	return 0;
}

/*
 * A failed member that is still in the table is claimed by the table, so open_drive()
 * cannot claim it. A path that the table does not have still needs a claim.
 */
static int claim_new_paths(struct addition *add)
{
	for (unsigned int p = 0; add->seat >= 0 && p < add->drive.nr_paths; p++) {
		const struct disk *path = add->drive.paths[p];

		if (path && array_member_on(add->array, path->dev) != add->seat &&
		    !disk_open(&add->disks, path->path, DISK_CLAIM))
			return -1;
	}
	return 0;
}

static int open_drive(struct addition *add, const char *device)
{
	unsigned int flags = DISK_WRITE | (add->seat < 0 ? DISK_CLAIM : 0);

	if (drive_open(&add->disks, device, flags, &add->drive) || claim_new_paths(add) ||
	    check_paths(&add->drive))
		return -1;
	add->disk = drive_disk(&add->drive);
	if (add->disk->probe.standing == MESHR_UNREADABLE && add->drive.paths[1])
		add->disk = add->drive.paths[1];
	if (add->disk->probe.standing == MESHR_UNREADABLE)
		return fail("%s cannot be read", add->disk->path);
	return check_fit(add);
}

static int run_addition(struct addition *add, const char *device)
{
	dev_t devs[2];

	if (array_need_writable(add->array, "add a disk") || find_seat(add, device))
		return -1;
	drive_lookup(device, devs);
	array_knock(add->array, devs, 2);
	add->live = read_live_super(&add->disks, add->array);
	if (!add->live || open_drive(add, device))
		return -1;
	return is_own(add->disk, add->array, add->live) ? add_own(add) : add_new(add);
}

/* The status shows a member that has gone as failed, so it is failed first. */
static struct array *open_as_shown(const char *name, int *lock)
{
	struct array *array;

	array_fail_gone(name);
	array = array_observe(array_open_locked(name, lock));
	if (array)
		array_read_nameplates(array);
	return array;
}

int array_add(const char *name, const char *device, unsigned int flags, unsigned int *index)
{
	autoclose int lock = -1;
	autofree struct array *array = open_as_shown(name, &lock);
	struct addition add = { array, flags, lock, .index = flags & ADD_AT_INDEX ? *index : 0 };
	int outcome = array ? run_addition(&add, device) : -1;

	if (outcome >= 0)
		retired_forget(array, add.disk->dev,
			       outcome == ADD_SPARE || (outcome == ADD_REPLACED && !add.was_spare));
	if (outcome >= 0 && outcome != ADD_SPARE)
		array_store_nameplates(name);
	disks_free(&add.disks);
	*index = add.index;
	return outcome;
}

int array_remove_member(const char *name, unsigned int index, struct retired *former)
{
	autoclose int lock = -1;
	autofree struct array *array = open_as_shown(name, &lock);
	autofree struct line *line = NULL;

	if (!array)
		return -1;
	if (!member_is_vacant(&array->members[index]))
		return retired_displaced(array, index, true, former) ? 1 :
		       fail("D%u is %s; 'meshraid fail %s D%u' must come first", index,
			    health_name(array->members[index].health), array->map.name, index);
	if (array->members[index].health == HEALTH_FAILED && !array->map.readonly &&
	    array_need_writable(array, "remove a member"))
		return -1;
	dismissal_remember(array->uuid, index);
	if (array->members[index].health == HEALTH_ABSENT)
		return 0;
	line = line_of(array);
	line_clear_member(line, index);
	if (line_reload(line, array, lock))
		return -1;
	retired_note(array, index, false);
	return 0;
}

struct search {
	const struct array *array;
	const struct meshr_super *live;
	struct disks members;		/* opened through the table's devices */
	const struct disk *found[MESHR_MAX_MEMBERS];
	const struct disk *rival[MESHR_MAX_MEMBERS];	/* another disk that is as new */
};

static bool may_return(struct search *search, const struct disk *disk)
{
	const struct array *array = search->array;

	if (!disk || !is_own(disk, array, search->live))
		return false;
	if (member_is_vacant(&array->members[disk->probe.super->index]))
		return !has_diverged(disk, search->live);
	return is_another_path(&search->members, disk, array);
}

/* Of several copies the newest returns. */
static void consider(struct search *search, struct disk *disk)
{
	const struct disk *best;
	unsigned int index;

	if (!may_return(search, disk))
		return;
	index = disk->probe.super->index;
	best = search->found[index];
	if (!best || disk->probe.super->generation > best->probe.super->generation) {
		search->found[index] = disk;
		search->rival[index] = NULL;
	} else if (disk->probe.super->generation == best->probe.super->generation &&
		   !are_two_paths(best, disk)) {
		search->rival[index] = disk;
	}
}

static int list_found(const struct search *search, struct candidate **members)
{
	int count = 0;

	for (unsigned int i = 0; i < search->array->nr_members; i++) {
		const struct disk *disk = search->found[i];

		if (!disk)
			continue;
		*members = grow(*members, count, sizeof(**members));
		snprintf((*members)[count].device, sizeof((*members)->device), "%s",
			 device_node(layer_backing(disk->dev)).text);
		(*members)[count].rival = search->rival[i] ? layer_backing(search->rival[i]->dev) : 0;
		(*members)[count++].index = i;
	}
	return count;
}

int array_returning(const struct array *array, const struct census *census,
		    struct candidate **members)
{
	autofree struct search *search = xcalloc(1, sizeof(*search));
	autodisks struct disks disks = {};
	int count = -1;

	*members = NULL;
	search->array = array;
	search->live = read_live_super(&search->members, array);
	for (unsigned int i = 0; search->live && i < census->count; i++) {
		struct disk *disk = disk_open(&disks, device_node(census->devs[i]).text, DISK_QUIET);

		if (!disk || !disk_is_of(disk, array->uuid))
			census_doubt(census->devs[i]);
		consider(search, disk);
	}
	if (search->live)
		count = list_found(search, members);
	disks_free(&search->members);
	return count;
}
