// SPDX-License-Identifier: GPL-2.0-only
/* The disks are chosen as for a start, and the target then judges them again. */
#include <unistd.h>

#include "lib/array/census.h"
#include "lib/array/knock.h"
#include "lib/array/line.h"
#include "lib/array/live.h"
#include "lib/array/lock.h"
#include "lib/array/observe.h"
#include "lib/array/options.h"
#include "lib/array/reconnect.h"
#include "lib/array/state.h"
#include "lib/array/tags.h"
#include "lib/system/message.h"

struct reunion {
	struct array *array;
	struct disks heap;
	struct meshr_set offered;	/* the vacant slots that have a disk in the heap */
};

static char *mark_path(const struct array *array, unsigned int index)
{
	return xasprintf(STATE_DIRECTORY "/%s.D%u.back", array->uuid, index);
}

bool was_reconnected(const struct array *array, unsigned int index)
{
	autofree char *path = mark_path(array, index);

	return !member_is_vacant(&array->members[index]) && !unlink(path);
}

/* A disk that is in the table is read through its fault layer. */
static dev_t as_in_table(const struct array *array, dev_t dev)
{
	int seat = array_member_on(array, dev);

	for (int p = 0; seat >= 0 && p < 2; p++)
		if (array->members[seat].paths[p].disk == dev)
			return array->members[seat].paths[p].dev;
	return dev;
}

static void offer(struct reunion *reunion, dev_t given)
{
	const struct array *array = reunion->array;
	const dev_t dev = as_in_table(array, given);
	autodisks struct disks own = {};
	const struct disk *disk;
	int slot;

	for_each_disk(disk, &reunion->heap)
		if (disk->dev == dev)
			return;
	if (!dev || (array_member_on(array, dev) < 0 && disk_is_held(dev)))
		return;
	disk = disk_open(&own, device_node(dev).text, DISK_QUIET);
	slot = disk ? live_slot_of(array, disk) : -1;
	if (slot < 0 || !member_is_vacant(&array->members[slot]))
		return;
	meshr_set_add(&reunion->offered, slot);
	disk_open(&reunion->heap, disk->path, DISK_QUIET);
}

static void offer_the_rest(struct reunion *reunion)
{
	const struct array *array = reunion->array;
	autocensus struct census census = {};
	struct meshr_set slots = {};

	for (unsigned int i = 0; i < array->nr_members; i++)
		if (member_is_vacant(&array->members[i]) && !meshr_set_has(&reunion->offered, i) &&
		    !member_is_to_stay_out(array, i))
			meshr_set_add(&slots, i);
	census = census_take(array, &slots, true);
	for (unsigned int i = 0; i < census.count; i++)
		offer(reunion, census.devs[i]);
}

static void add_working(struct reunion *reunion)
{
	for (unsigned int i = 0; i < reunion->array->nr_members; i++) {
		const struct member *member = &reunion->array->members[i];
		const struct path *path = &member->paths[member->paths[0].state != 'A'];

		if (!member_is_vacant(member) && path->dev)
			disk_open(&reunion->heap, device_node(path->dev).text, DISK_QUIET);
	}
}

/* Returns whether the roster has a disk for it. */
static bool fill_slot(struct line *line, const struct array *array, const struct roster *roster,
		      unsigned int index)
{
	const struct disk *disk = roster->disks[index];

	if (!disk || !member_is_vacant(&array->members[index]))
		return false;
	if (array_member_on(array, disk->dev) == index) {
		meshr_set_remove(&line->table.hold, index);
		return true;
	}
	line_set_member(line, index, &roster->drives[index]);
	if (disk_had_two_paths(disk))
		line->members[index].nr_paths = 2;
	return true;
}

static int reload(struct reunion *reunion, int lock)
{
	const struct array *array = reunion->array;
	const struct wishes wishes = { .for_table = true, .writable = !array->map.readonly };
	autofree struct line *line = line_of(array);
	autoroster struct roster *roster = roster_make(&reunion->heap, line->table.uuid, &wishes);
	autofree char *missing = NULL;
	struct meshr_set back = {};
	unsigned int index;

	if (!roster)
		return -1;
	if (!meshr_shape_equal(&roster->geo.shape, &array->geo.shape))
		return fail("%s failed as it began to grow; stop and assemble it", array->map.name);
	missing = members_text(&roster->verdict.unusable);
	if (roster->verdict.fatal)
		return fail("%s has failed, and cannot go on without %s. Reconnect more of them",
			    array->map.name, missing);
	for (unsigned int i = 0; i < array->nr_members; i++)
		if (fill_slot(line, array, roster, i))
			meshr_set_add(&back, i);
	disks_close(&reunion->heap);
	if (line_reload(line, array, lock))
		return -1;
	meshr_set_for_each(index, &back) {
		autofree char *path = mark_path(array, index);

		dismissal_forget(array->uuid, index);
		state_save(path, "", 0);
	}
	array_store_nameplates(array->map.name);
	return 0;
}

static int reconnect(struct reunion *reunion, int lock, const dev_t *devs, unsigned int count,
		     bool search)
{
	const struct array *array = reunion->array;

	if (array_state(array) != ARRAY_FAILED)
		return 0;
	array_knock(array, devs, count);
	for (unsigned int i = 0; i < count; i++)
		offer(reunion, devs[i]);
	if (meshr_set_empty(&reunion->offered))
		return fail("cannot add a disk: %s has failed, and only its own members can help. Reconnect and add them, or stop and assemble it",
			    array->map.name);
	/* Whoever has it open would never learn that those writes were undone. */
	if (array->unflushed && array->map.open_count)
		return fail("%s failed with writes that were not flushed. Unmount or close it, and add the disks again",
			    array->map.name);
	if (search && !array_survives(array, NULL, &reunion->offered))
		offer_the_rest(reunion);
	add_working(reunion);
	return reload(reunion, lock);
}

int array_reconnect(const char *name, const dev_t *devs, unsigned int count, bool search)
{
	autoclose int lock = -1;
	autofree struct array *array = array_observe(array_open_locked(name, &lock));
	struct reunion reunion = { array };
	int result = array ? reconnect(&reunion, lock, devs, count, search) : -1;

	disks_free(&reunion.heap);
	return result;
}
