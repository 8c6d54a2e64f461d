// SPDX-License-Identifier: GPL-2.0-only
/*
 * The devices of the fault layer. The one over disk 8:16 in array "vol" is
 * named vol-fault-8-16, and its uuid MESHFAULT-8:16 leads back to the disk
 * whatever its table says. Its helpers add a suffix to both.
 */
#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <sys/sysmacros.h>

#include "lib/system/device.h"
#include "lib/system/layer.h"
#include "lib/system/mapper.h"
#include "lib/system/message.h"

#define UUID_PREFIX "MESHFAULT-"
#define NAME_INFIX "-fault-"

int layer_measure(dev_t dev, uint64_t *sectors, uint64_t *block_sectors)
{
	*sectors = device_sectors(dev);
	*block_sectors = device_number(device_whole(dev), "queue/logical_block_size") / SECTOR_BYTES;
	if (!*block_sectors)
		return fail("sysfs does not give the size of device %u:%u", major(dev), minor(dev));
	return 0;
}

static bool disk_of(const struct mapper_device *device, dev_t *disk)
{
	unsigned int high, low;

	if (sscanf(device->uuid, UUID_PREFIX "%u:%u", &high, &low) != 2)
		return false;
	*disk = makedev(high, low);
	return true;
}

bool layer_owns(dev_t dev)
{
	return layer_backing(dev) != dev;
}

dev_t layer_backing(dev_t dev)
{
	struct mapper_device device;
	dev_t disk;

	return mapper_find_dev(dev, &device) > 0 && disk_of(&device, &disk) ? disk : dev;
}

/* A device as large as @disk, with a table of one line. */
struct cover {
	const char *name, *uuid;
	const char *type, *params;
	dev_t disk;
	bool readonly;
};

static int create_cover(const struct cover *cover)
{
	struct mapper_line line = { .type = cover->type, .params = cover->params };
	uint64_t block_sectors;

	if (strlen(cover->name) >= MAPPER_NAME_SIZE)
		return fail("the array's name is too long for a fault layer");
	if (mapper_need_target(cover->type) || layer_measure(cover->disk, &line.sectors, &block_sectors))
		return -1;
	return mapper_create(cover->name, cover->uuid, &line, 1,
			     MAPPER_PRIVATE | (cover->readonly ? MAPPER_READONLY : 0));
}

static int provide_cover(const struct cover *cover, dev_t *dev)
{
	struct mapper_device device;
	bool found = mapper_find_uuid(cover->uuid, &device) > 0;

	if (found && (strcmp(device.name, cover->name) || device.readonly != cover->readonly)) {
		if (device.open_count)
			return fail("the disk is in use under %s; stop that array first",
				    device.name);
		if (mapper_remove(device.name))
			return -1;
		found = false;
	}
	if (!found && create_cover(cover))
		return -1;
	if (!found && mapper_find(cover->name, &device) <= 0)
		return fail("%s was removed as soon as it was made", cover->name);
	*dev = device.dev;
	return 0;
}

int layer_wrap(const char *array, dev_t backing, bool readonly, dev_t *layer)
{
	unsigned int high = major(backing), low = minor(backing);
	autofree char *name = xasprintf("%s" NAME_INFIX "%u-%u", array, high, low);
	autofree char *uuid = xasprintf(UUID_PREFIX "%u:%u", high, low);
	autofree char *params = xasprintf("%u:%u 0 1 0", high, low);
	struct cover cover = { name, uuid, "flakey", params, backing, readonly };

	return provide_cover(&cover, layer);
}

int layer_helper(dev_t layer, enum layer_helper kind, dev_t *helper)
{
	autofree char *name = NULL, *uuid = NULL, *params = NULL;
	const char *suffix = kind == LAYER_VOID ? "void" : "raw";
	struct mapper_device device;
	struct cover cover;

	if (mapper_find_dev(layer, &device) <= 0 || !disk_of(&device, &cover.disk))
		return fail("device %u:%u is not part of a fault layer", major(layer), minor(layer));
	name = xasprintf("%s-%s", device.name, suffix);
	uuid = xasprintf("%s-%s", device.uuid, suffix);
	params = xasprintf("%u:%u 0", major(cover.disk), minor(cover.disk));
	cover.name = name;
	cover.uuid = uuid;
	cover.type = kind == LAYER_VOID ? "error" : "linear";
	cover.params = kind == LAYER_VOID ? "" : params;
	cover.readonly = device.readonly;
	return provide_cover(&cover, helper);
}

static bool belongs_to(const struct mapper_device *device, const char *array)
{
	autofree char *prefix = xasprintf("%s" NAME_INFIX, array);
	size_t length = strlen(prefix);
	dev_t disk;

	/* The array "vol-fault-1" has devices that start like those of "vol". */
	return disk_of(device, &disk) && !strncmp(device->name, prefix, length) &&
	       isdigit(device->name[length]) && !strstr(device->name + length, NAME_INFIX);
}

static bool is_helper(const struct mapper_device *device)
{
	return strchr(device->uuid + strlen(UUID_PREFIX), '-');
}

/* It is no failure if someone else gets there first. */
static int remove_if_unused(const char *name)
{
	struct mapper_device device;

	if (mapper_find(name, &device) <= 0 || device.open_count || !mapper_remove(name))
		return 0;
	return mapper_find(name, &device) ? -1 : 0;
}

static int prune(const char *array, bool only_helpers)
{
	autofree struct mapper_device *devices = NULL;
	int count = mapper_list(&devices), result = 0;

	/* By name, so that a layer device goes before the helpers that it holds open. */
	for (int i = 0; i < count; i++)
		if (belongs_to(&devices[i], array) && (!only_helpers || is_helper(&devices[i])))
			result |= remove_if_unused(devices[i].name);
	return count < 0 ? -1 : result;
}

int layer_prune(const char *array)
{
	return prune(array, false);
}

int layer_prune_helpers(const char *array)
{
	return prune(array, true);
}
