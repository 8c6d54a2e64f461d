// SPDX-License-Identifier: GPL-2.0-only
#include <libudev.h>
#include <stdio.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "lib/system/layer.h"
#include "lib/system/mapper.h"
#include "lib/system/stack.h"

bool device_has_target(dev_t dev, const char *type)
{
	autofree struct mapper_line *lines = NULL;
	struct device_text name = device_attribute(dev, "dm/name");

	return name.text[0] && !geteuid() && mapper_table(name.text, &lines) > 0 &&
	       !strcmp(lines->type, type);
}

static bool is_multipath(dev_t dev)
{
	return !strncmp(device_attribute(dev, "dm/uuid").text, "mpath-", 6) ||
	       device_has_target(dev, "multipath");
}

/* udev marks a path before multipathd has set up the device above it. */
static bool is_promised_to_multipath(dev_t dev)
{
	struct udev *udev = udev_new();
	struct udev_device *device = udev_device_new_from_devnum(udev, 'b', dev);
	const char *mark = device ?
			   udev_device_get_property_value(device, "DM_MULTIPATH_DEVICE_PATH") : NULL;
	bool promised = mark && !strcmp(mark, "1");

	udev_device_unref(device);
	udev_unref(udev);
	return promised;
}

bool device_is_multipath_path(dev_t dev)
{
	autofree dev_t *holders = NULL;
	int count = device_holders(device_whole(dev), &holders);

	for (int i = 0; i < count; i++)
		if (is_multipath(holders[i]))
			return true;
	return is_promised_to_multipath(device_whole(dev));
}

/* The device, and the offset on it, of a mapping that only passes sectors through. */
static dev_t mapped_onto(dev_t dev, uint64_t *offset)
{
	static const char *const transparent[] = { "linear", "flakey", "delay" };
	struct device_text name = device_attribute(dev, "dm/name");
	autofree struct mapper_line *lines = NULL;
	unsigned int major, minor;
	unsigned long long start;

	if (!name.text[0] || geteuid())
		return 0;
	if (layer_backing(dev) != dev)
		return layer_backing(dev);
	if (mapper_table(name.text, &lines) != 1 ||
	    sscanf(lines->params, "%u:%u %llu", &major, &minor, &start) != 3)
		return 0;
	for (size_t i = 0; i < ARRAY_SIZE(transparent); i++) {
		if (!strcmp(lines->type, transparent[i])) {
			*offset += start;
			return makedev(major, minor);
		}
	}
	return 0;
}

/* Only names that are unique by design: some bridges give every disk one serial number. */
static bool is_unique_name(const char *wwid)
{
	return !strncmp(wwid, "naa.", 4) || !strncmp(wwid, "eui.", 4) || !strncmp(wwid, "uuid.", 5);
}

struct device_text file_identity(const struct stat *status, unsigned long long sector)
{
	return device_text("%llu of file %llu:%llu", sector, (unsigned long long)status->st_dev,
			   (unsigned long long)status->st_ino);
}

/* If a WWID gives the identity, @named becomes the disk that has it. */
static struct device_text identity_at(dev_t dev, unsigned long long sector, dev_t *named)
{
	struct device_text file = device_attribute(dev, "loop/backing_file"), wwid;
	uint64_t offset = 0;
	dev_t below = mapped_onto(dev, &offset);
	struct stat status;

	if (device_has(dev, "partition")) {
		below = device_whole(dev);
		offset = device_number(dev, "start");
	}
	if (below)
		return identity_at(below, sector + offset, named);
	if (file.text[0] && !stat(file.text, &status)) {
		sector += device_number(dev, "loop/offset") / SECTOR_BYTES;
		if (S_ISBLK(status.st_mode))
			return identity_at(status.st_rdev, sector, named);
		return file_identity(&status, sector);
	}
	wwid = device_attribute(dev, device_has(dev, "wwid") ? "wwid" : "device/wwid");
	if (!is_unique_name(wwid.text))
		return device_text("%llu of %u:%u", sector, major(dev), minor(dev));
	*named = dev;
	return device_text("%llu of %s", sector, wwid.text);
}

struct device_text device_identity(dev_t dev)
{
	return identity_at(dev, 0, &(dev_t) { 0 });
}

bool device_twins(dev_t *a, dev_t *b)
{
	dev_t a_disk = 0, b_disk = 0;
	struct device_text a_identity = identity_at(*a, 0, &a_disk);
	struct device_text b_identity = identity_at(*b, 0, &b_disk);

	if (!a_disk || !b_disk || a_disk == b_disk ||
	    strcmp(strchr(a_identity.text, ' '), strchr(b_identity.text, ' ')))
		return false;
	*a = a_disk;
	*b = b_disk;
	return true;
}

bool identities_overlap(const struct device_text *a, unsigned long long a_sectors,
			const struct device_text *b, unsigned long long b_sectors)
{
	char *a_base, *b_base;
	unsigned long long a_start = strtoull(a->text, &a_base, 10);
	unsigned long long b_start = strtoull(b->text, &b_base, 10);

	return !strcmp(a_base, b_base) && a_start < b_start + b_sectors &&
	       b_start < a_start + a_sectors;
}
