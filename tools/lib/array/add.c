// SPDX-License-Identifier: GPL-2.0-only
/* Every check comes before the first write; the target then judges the disk again. */
#include "lib/array/add.h"
#include "lib/array/busy.h"
#include "lib/array/create.h"
#include "lib/array/knock.h"
#include "lib/array/live.h"
#include "lib/array/lock.h"
#include "lib/array/newcomer.h"
#include "lib/array/observe.h"
#include "lib/array/roster.h"
#include "lib/array/settle.h"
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
	struct drive drive;
	struct newcomer new;
	bool was_spare;
	int seat;			/* the slot in which the table has it already, or -1 */
	unsigned int index;
};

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
	unsigned int index = disk_slot(disk);
	struct disk *working;

	if (free_path(&array->members[index]) < 0)
		return false;
	working = live_member(disks, array, index);
	return working && are_two_paths(working, disk);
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
	spares_forget(add->array->uuid, add->new.disk->dev);
	if (rebuild && add->seat != add->index)
		retired_note(add->array, add->index, add->was_spare);
	now = array_open(add->array->map.name);
	if (now && member_is_vacant(&now->members[add->index]))
		return fail("%s failed again at once as D%u; dmesg gives the cause", add->new.disk->path,
			    add->index);
	return now ? 0 : -1;
}

static int add_path(struct addition *add)
{
	struct member member = add->array->members[add->index];
	autofree char *devices = member_devices(&member);

	if (add->drive.nr_paths > 1 || !is_another_path(&add->disks, add->new.disk, add->array))
		return fail("%s is a copy of D%u, which is working on %s, or is that disk under another name. If you are sure that it is a copy, 'meshraid wipe --force' makes it a new disk",
			    add->new.disk->path, add->index, devices);
	member.paths[free_path(&member)] = (struct path) { .disk = add->new.disk->dev };
	member.nr_paths = 2;
	return reload_with(add, &member, false) ?: ADD_PATH;
}

static int add_own(struct addition *add)
{
	bool diverged = newcomer_has_diverged(&add->new);
	unsigned int own = disk_slot(add->new.disk);

	if (add->flags & ADD_AT_INDEX && add->index != own)
		return fail("%s is D%u of %s; to use it as D%u, wipe it first", add->new.disk->path, own,
			    add->array->map.name, add->index);
	add->index = own;
	if (!member_is_vacant(&add->array->members[own]))
		return add_path(add);
	if (add->seat < 0 && disk_had_two_paths(add->new.disk))
		add->drive.nr_paths = 2;
	if (newcomer_check_content(&add->new) || disk_erase_leftovers(add->new.disk))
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
			affinity = wiring_row_affinity(&array->geo, array->members, i, add->new.disk->dev);
		if (affinity > most) {
			most = affinity;
			best = i;
		}
	}
	return best;
}

static int add_new(struct addition *add)
{
	bool spare = newcomer_is_spare(&add->new);
	int slot = choose_slot(add);

	if (add->flags & ADD_ONLY_RETURNING)
		return fail("%s is not a member of %s", add->new.disk->path, add->array->map.name);
	if (add->flags & ADD_ONLY_SPARE && !spare)
		return fail("%s is not a spare of %s", add->new.disk->path, add->array->map.name);
	if (check_not_busy(&add->drive, 1, add->seat < 0 ? NULL : &add->array->members[add->seat]) ||
	    newcomer_check_content(&add->new) || (slot >= 0 && array_need_answers(add->array)) ||
	    newcomer_prepare(&add->new, slot < 0))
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

	if (drive_open(&add->disks, device, flags, &add->drive) || claim_new_paths(add))
		return -1;
	return newcomer_meet(&add->new, &add->drive);
}

static int run_addition(struct addition *add, const char *device)
{
	dev_t devs[2];

	if (array_need_writable(add->array, "add a disk") || find_seat(add, device))
		return -1;
	drive_lookup(device, devs);
	array_knock(add->array, devs, 2);
	add->new = (struct newcomer) { add->array->map.name, live_super(&add->disks, add->array),
				       add->flags & ADD_FORCE };
	if (!add->new.live || open_drive(add, device) || live_check_not_heir(add->array, add->new.disk))
		return -1;
	return newcomer_is_own(&add->new) ? add_own(add) : add_new(add);
}

/* The status shows a member that has gone as failed, so it is failed first. */
static struct array *open_as_shown(const char *name, int *lock)
{
	struct array *array;

	array_fail_gone(name);
	if (array_settle(name, false) < 0)
		return NULL;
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
		retired_forget(array, add.new.disk->dev,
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

static bool may_return(struct search *search, struct disk *disk)
{
	const struct newcomer new = { .live = search->live, .disk = disk };
	const struct array *array = search->array;

	if (!disk)
		return false;
	disk_align(disk, search->live);
	if (!newcomer_is_own(&new))
		return false;
	if (member_is_vacant(&array->members[disk_slot(disk)]))
		return !newcomer_has_diverged(&new);
	return is_another_path(&search->members, disk, array);
}

/* Of several copies the newest returns. */
static void consider(struct search *search, struct disk *disk)
{
	const struct disk *best;
	unsigned int index;

	if (!may_return(search, disk))
		return;
	index = disk_slot(disk);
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
	search->live = live_super(&search->members, array);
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
