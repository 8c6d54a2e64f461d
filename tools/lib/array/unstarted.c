// SPDX-License-Identifier: GPL-2.0-only
/* UUID.unstarted holds a note. UUID.settled says that members without an array are no news. */
#include <libudev.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
#include <uuid/uuid.h>

#include "lib/array/disk.h"
#include "lib/array/options.h"
#include "lib/array/presence.h"
#include "lib/array/state.h"
#include "lib/array/unstarted.h"
#include "lib/system/device.h"

#define MOST_WITNESSES 64

/* It holds while any of these members is there and unwritten, so wiping or pulling them ends it. */
struct note {
	struct unstarted array;
	unsigned int nr_witnesses;
	dev_t devs[MOST_WITNESSES];
	uint64_t stamps[MOST_WITNESSES];
};

void unstarted_note(const char *uuid, const char *name, const char *cause)
{
	autofree char *path = state_path(uuid, "unstarted");
	struct note note = { .array.noted = true };
	autodisks struct disks disks = {};
	const struct disk *disk;

	snprintf(note.array.uuid, sizeof(note.array.uuid), "%s", uuid);
	snprintf(note.array.name, sizeof(note.array.name), "%s", name);
	snprintf(note.array.cause, sizeof(note.array.cause), "%s", cause);
	disks_scan(&disks);
	for_each_disk(disk, &disks) {
		if (!disk->probe.super || disk_is_spare(disk) || note.nr_witnesses == MOST_WITNESSES ||
		    strcmp(uuid_text(disk->probe.super->uuid).text, uuid))
			continue;
		note.devs[note.nr_witnesses] = disk->dev;
		note.stamps[note.nr_witnesses++] = device_stamp(disk->dev);
	}
	state_save(path, &note, sizeof(note));
}

static bool still_holds(const struct note *note)
{
	for (unsigned int i = 0; i < note->nr_witnesses; i++)
		if (device_stamp(note->devs[i]) == note->stamps[i])
			return true;
	return false;
}

void unstarted_forget(const char *uuid)
{
	autofree char *note = state_path(uuid, "unstarted");
	autofree char *settled = state_path(uuid, "settled");

	if (access(settled, F_OK))
		state_save(settled, "", 0);
	unlink(note);
}

static int list_notes(struct unstarted **list)
{
	autoglob glob_t found = state_find("*", "unstarted");
	int count = 0;

	for (size_t i = 0; i < found.gl_pathc; i++) {
		struct note note;

		if (!state_load(found.gl_pathv[i], &note, sizeof(note)) || !still_holds(&note))
			continue;
		*list = grow(*list, count, sizeof(**list));
		(*list)[count++] = note.array;
	}
	return count;
}

/* As in the udev rules, an image on a loop device starts nothing. */
static bool awaits_start(struct udev_device *device, const char *uuid)
{
	const char *host = udev_device_get_property_value(device, "MESHRAID_HOST");
	autofree char *settled = state_path(uuid, "settled");
	uuid_t bytes;

	return !uuid_parse(uuid, bytes) && access(settled, F_OK) && strcmp(host ?: "", "other") &&
	       strncmp(udev_device_get_sysname(device), "loop", 4) &&
	       !device_direct_user(udev_device_get_devnum(device)).text[0];
}

static int add_member(struct udev_device *device, struct unstarted **list, int count)
{
	const char *uuid = device ? udev_device_get_property_value(device, "MESHRAID_UUID") : NULL;
	struct unstarted *array;

	if (!uuid || !awaits_start(device, uuid))
		return count;
	for (int i = 0; i < count; i++)
		if (!strcmp((*list)[i].uuid, uuid))
			return count;
	*list = grow(*list, count, sizeof(**list));
	array = memset(&(*list)[count], 0, sizeof(*array));
	strcpy(array->uuid, uuid);
	strcpy(array->name, uuid);
	snprintf(array->cause, sizeof(array->cause), "%s belongs to it, but nothing has assembled it",
		 device_name(udev_device_get_devnum(device)).text);
	return count + 1;
}

static int add_from_udev(struct unstarted **list, int count)
{
	struct udev *udev = udev_new();
	struct udev_enumerate *members = udev_enumerate_new(udev);
	struct udev_list_entry *entry;

	udev_enumerate_add_match_subsystem(members, "block");
	udev_enumerate_add_match_property(members, "MESHRAID_UUID", "?*");
	if (!access("/run/udev/data", F_OK))
		udev_enumerate_scan_devices(members);
	udev_list_entry_foreach(entry, udev_enumerate_get_list_entry(members)) {
		struct udev_device *device =
			udev_device_new_from_syspath(udev, udev_list_entry_get_name(entry));

		count = add_member(device, list, count);
		udev_device_unref(device);
	}
	udev_enumerate_unref(members);
	udev_unref(udev);
	return count;
}

int unstarted_list(struct array *const *running, int nr_running, struct unstarted **list)
{
	*list = NULL;
	for (int i = 0; i < nr_running; i++)
		unstarted_forget(running[i]->uuid);
	return add_from_udev(list, list_notes(list));
}

bool unstarted_is_called(const struct unstarted *array, const char *word)
{
	return !strcmp(array->name, basename(word)) || !strcasecmp(array->uuid, word);
}
