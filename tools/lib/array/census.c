// SPDX-License-Identifier: GPL-2.0-only
#include <stdio.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "lib/array/census.h"
#include "lib/array/hang.h"
#include "lib/array/knock.h"
#include "lib/array/options.h"
#include "lib/array/presence.h"
#include "lib/array/roster.h"
#include "lib/array/spares.h"
#include "lib/array/state.h"
#include "lib/system/layer.h"

struct record {
	uint64_t sequence, stamp;	/* from before it was read */
	bool read;
	char uuid[UUID_TEXT_SIZE];	/* of its array, or empty */
	struct meshr_shape shape;	/* that the array had */
	unsigned int slot;		/* in that; a spare may have been promised one */
	bool spare;
};

struct entry {
	dev_t dev;
	struct record record;
	bool due;
};

static char *record_path(dev_t dev)
{
	return xasprintf(STATE_DIRECTORY "/%u:%u.held", major(dev), minor(dev));
}

static void save(const struct entry *entry)
{
	autofree char *path = record_path(entry->dev);

	state_save(path, &entry->record, sizeof(entry->record));
}

void census_doubt(dev_t dev)
{
	save(&(struct entry) { dev, { device_sequence(dev) } });
}

static bool rests_on(dev_t dev, dev_t base)
{
	autofree dev_t *below = NULL;
	bool found = device_whole(dev) == base;

	for (int i = device_slaves(dev, &below); i-- && !found;)
		found = rests_on(below[i], base);
	return found;
}

/* A holder need not be a user: see disk_is_held(). */
static bool is_unused(dev_t dev)
{
	autofree dev_t *holders = NULL;

	if (device_holders(dev, &holders) ? disk_is_held(dev) : device_user(dev).text[0])
		return false;
	return !device_is_multipath_path(dev) && !layer_owns(dev);
}

static bool is_covered(const struct array *array, const struct meshr_set *slots, dev_t dev)
{
	int seat = array_member_on(array, dev);
	const struct member *member;

	if (seat < 0)
		return is_unused(dev) && !rests_on(dev, array->map.dev) && !device_is_gone(dev);
	member = &array->members[seat];
	return meshr_set_has(slots, seat) && member->health == HEALTH_FAILED && !member->gone &&
	       (member->paths[0].dev == dev || member->paths[1].dev == dev);
}

static struct entry look_up(const struct array *array, dev_t dev, bool thorough)
{
	autofree char *path = record_path(dev);
	const struct record unread = { device_sequence(dev), device_stamp(dev) };
	struct entry entry = { dev };
	bool known = state_load(path, &entry.record, sizeof(entry.record)) &&
		     entry.record.sequence == unread.sequence;

	if (known && entry.record.stamp != unread.stamp)
		entry.due = true;
	else if (!known || !entry.record.read)
		entry.due = thorough || array_member_on(array, dev) >= 0 ||
			    unread.sequence > device_sequence(array->map.dev);
	else if (!strcmp(entry.record.uuid, array->uuid) && entry.record.spare)
		entry.due = !spare_is_listed(array, dev);
	if (entry.due || !known)
		entry.record = unread;
	if (!entry.due && !known)
		save(&entry);
	entry.due = entry.due && !rests_on_held_up_array(dev);
	return entry;
}

static void read_entry(struct entry *entry, struct disks *disks)
{
	const struct disk *disk = disk_open(disks, device_node(entry->dev).text, DISK_QUIET);

	if (!disk || disk->probe.standing == MESHR_UNREADABLE) {
		census_doubt(entry->dev);
		return;
	}
	entry->record.read = true;
	if (disk_is_member(disk)) {
		strcpy(entry->record.uuid, uuid_text(disk->probe.super->uuid).text);
		entry->record.shape = disk->probe.super->fixed.shape;
		entry->record.slot = disk_slot(disk);
		entry->record.spare = disk_is_spare(disk);
	}
	save(entry);
}

static void read_due(const struct array *array, struct entry *entries, int count)
{
	autofree dev_t *due = xcalloc(count, sizeof(*due));
	autodisks struct disks disks = {};
	u8 uuid[MESHR_UUID_BYTES];

	for (int i = 0; i < count; i++)
		due[i] = entries[i].due ? entries[i].dev : 0;
	hang_knock(due, count);
	for (int i = 0; i < count; i++) {
		if (due[i])
			read_entry(&entries[i], &disks);
		disks_close(&disks);
	}
	if (!parse_uuid(array->uuid, uuid))
		heap_remember_spares(&disks, uuid);
}

struct census census_take(const struct array *array, const struct meshr_set *slots, bool thorough)
{
	struct census census = {};
	int found = device_list(&census.devs), count = 0;
	autofree struct entry *entries = xcalloc(found, sizeof(*entries));

	/* Those in the table come first, and so are named before a copy. */
	for (int seated = 1; seated >= 0; seated--)
		for (const dev_t *dev = census.devs; dev < census.devs + found; dev++)
			if ((array_member_on(array, *dev) >= 0) == seated && is_covered(array, slots, *dev))
				entries[count++] = look_up(array, *dev, thorough);
	read_due(array, entries, count);
	for (const struct entry *entry = entries; entry < entries + count; entry++) {
		const struct record *record = &entry->record;
		const int slot = slot_in_shape(record->slot, &record->shape, &array->geo.shape);

		if (strcmp(record->uuid, array->uuid) || slot < 0 || !meshr_set_has(slots, slot))
			continue;
		census.devs[census.count++] = entry->dev;
		meshr_set_add(&census.claimed, slot);
		census.digest += record->stamp;
	}
	return census;
}

void census_free(struct census *census)
{
	free(census->devs);
}
