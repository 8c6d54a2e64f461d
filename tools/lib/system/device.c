// SPDX-License-Identifier: GPL-2.0-only
#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libudev.h>
#include <mntent.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "lib/system/device.h"
#include "lib/system/util.h"

struct device_text device_text(const char *format, ...)
{
	struct device_text out;
	va_list list;

	va_start(list, format);
	vsnprintf(out.text, sizeof(out.text), format, list);
	va_end(list);
	return out;
}

char *device_sysfs_path(dev_t dev, const char *attribute)
{
	return xasprintf("/sys/dev/block/%u:%u/%s", major(dev), minor(dev), attribute);
}

struct device_text sysfs_text(const char *directory, const char *attribute)
{
	autofree char *path = xasprintf("%s/%s", directory, attribute);
	autoclose int fd = open(path, O_RDONLY | O_CLOEXEC);
	struct device_text out = {};
	ssize_t length = read(fd, out.text, sizeof(out.text) - 1);

	if (length > 0 && out.text[length - 1] == '\n')
		out.text[length - 1] = '\0';
	return out;
}

struct device_text device_attribute(dev_t dev, const char *attribute)
{
	autofree char *directory = device_sysfs_path(dev, ".");

	return sysfs_text(directory, attribute);
}

bool device_has(dev_t dev, const char *attribute)
{
	return device_attribute(dev, attribute).text[0];
}

unsigned long long device_number(dev_t dev, const char *attribute)
{
	return strtoull(device_attribute(dev, attribute).text, NULL, 10);
}

static dev_t parse_dev(const char *text)
{
	unsigned int major, minor;
	char extra;

	return sscanf(text, "%u:%u%c", &major, &minor, &extra) == 2 ? makedev(major, minor) : 0;
}

static struct device_text kernel_node(dev_t dev)
{
	struct device_text events = device_attribute(dev, "uevent");
	const char *name = strstr(events.text, "DEVNAME=");

	if (!name)
		return device_text("%u:%u", major(dev), minor(dev));
	name += strlen("DEVNAME=");
	return device_text("/dev/%.*s", (int)strcspn(name, "\n"), name);
}

struct device_text device_name(dev_t dev)
{
	struct device_text mapped = device_attribute(dev, "dm/name");

	return mapped.text[0] ? device_text("/dev/mapper/%s", mapped.text) : kernel_node(dev);
}

struct device_text device_node(dev_t dev)
{
	struct device_text name = device_name(dev);

	return device_lookup(name.text) == dev ? name : kernel_node(dev);
}

dev_t device_lookup(const char *word)
{
	struct stat status;

	if (stat(word, &status))
		return parse_dev(word);
	return S_ISBLK(status.st_mode) ? status.st_rdev : 0;
}

static int compare_devs(const void *a, const void *b)
{
	dev_t left = *(const dev_t *)a, right = *(const dev_t *)b;

	return (left > right) - (left < right);
}

unsigned long long device_sectors(dev_t dev)
{
	return device_number(dev, "size");
}

/* Optical and floppy drives are slow to open, and a suspended device answers no read. */
static bool is_worth_reading(dev_t dev)
{
	struct device_text name = device_name(dev);

	return dev && device_sectors(dev) &&
	       strncmp(name.text, "/dev/sr", 7) && strncmp(name.text, "/dev/fd", 7) &&
	       strcmp(device_attribute(dev, "dm/suspended").text, "1");
}

int device_list(dev_t **devices)
{
	struct udev *udev = udev_new();
	struct udev_enumerate *all = udev_enumerate_new(udev);
	struct udev_list_entry *entry;
	int count = 0;

	*devices = NULL;
	udev_enumerate_add_match_subsystem(all, "block");
	udev_enumerate_scan_devices(all);
	udev_list_entry_foreach(entry, udev_enumerate_get_list_entry(all)) {
		const char *path = udev_list_entry_get_name(entry);
		struct udev_device *device = udev_device_new_from_syspath(udev, path);
		dev_t dev = device ? udev_device_get_devnum(device) : 0;

		udev_device_unref(device);
		if (!is_worth_reading(dev))
			continue;
		*devices = grow(*devices, count, sizeof(dev));
		(*devices)[count++] = dev;
	}
	udev_enumerate_unref(all);
	udev_unref(udev);
	if (count)
		qsort(*devices, count, sizeof(**devices), compare_devs);
	return count;
}

/* The devices that have an entry in a sysfs directory of @dev. */
static int related(dev_t dev, const char *directory, dev_t **devices)
{
	autofree char *path = device_sysfs_path(dev, directory);
	DIR *dir = opendir(path);
	struct dirent *entry;
	int count = 0;

	*devices = NULL;
	if (!dir)
		return 0;
	while ((entry = readdir(dir))) {
		autofree char *file = xasprintf("%s/%s/dev", directory, entry->d_name);
		dev_t other = entry->d_name[0] == '.' || entry->d_type == DT_REG ?
			      0 : parse_dev(device_attribute(dev, file).text);

		if (!other)
			continue;
		*devices = grow(*devices, count, sizeof(other));
		(*devices)[count++] = other;
	}
	closedir(dir);
	return count;
}

int device_holders(dev_t dev, dev_t **holders)
{
	return related(dev, "holders", holders);
}

int device_slaves(dev_t dev, dev_t **slaves)
{
	return related(device_whole(dev), "slaves", slaves);
}

dev_t device_whole(dev_t dev)
{
	if (!device_has(dev, "partition"))
		return dev;
	return parse_dev(device_attribute(dev, "../dev").text);
}

dev_t device_bottom(dev_t dev)
{
	autofree dev_t *below = NULL;
	int count = device_slaves(dev, &below);
	dev_t first = count ? device_bottom(below[0]) : device_whole(dev);

	for (int i = 1; i < count; i++)
		if (device_bottom(below[i]) != first)
			return device_whole(dev);
	return first;
}

/* The directory also has links to devices of other kinds, whose numbers mean nothing here. */
int device_partitions(dev_t dev, dev_t **partitions)
{
	int found = related(dev, ".", partitions), count = 0;

	for (int i = 0; i < found; i++)
		if ((*partitions)[i] != dev && device_whole((*partitions)[i]) == dev)
			(*partitions)[count++] = (*partitions)[i];
	return count;
}

struct traffic device_traffic(dev_t dev)
{
	autofree char *path = device_sysfs_path(dev, "stat");
	FILE *file = fopen(path, "re");
	struct traffic traffic = {};
	int found = 0;

	if (!file)
		return traffic;
	for (int way = TRAFFIC_READS; way <= TRAFFIC_WRITES; way++)
		found += fscanf(file, "%" SCNu64 " %*u %" SCNu64 " %u", &traffic.requests[way],
				&traffic.sectors[way], &traffic.waited_ms[way]);
	found += fscanf(file, "%u %u", &traffic.in_flight, &traffic.busy_ms);
	fclose(file);
	return found == 8 ? traffic : (struct traffic) {};
}

bool device_is_readonly(dev_t dev)
{
	return device_number(dev, "ro");
}

bool device_is_zoned(dev_t dev)
{
	return !strcmp(device_attribute(device_whole(dev), "queue/zoned").text, "host-managed");
}

/* The second field of the line of an fstab-like file that starts with @dev. */
static struct device_text listed_in(const char *path, dev_t dev)
{
	FILE *file = setmntent(path, "re");
	struct device_text out = {};
	struct mntent *entry;

	if (!file)
		return out;
	while (!out.text[0] && (entry = getmntent(file)))
		if (!strncmp(entry->mnt_fsname, "/dev/", 5) && device_lookup(entry->mnt_fsname) == dev)
			out = device_text("%s", entry->mnt_dir);
	endmntent(file);
	return out;
}

struct device_text device_held_by(dev_t holder)
{
	return device_text("held by %s", device_name(holder).text);
}

struct device_text device_direct_user(dev_t dev)
{
	struct device_text mount = listed_in("/proc/self/mounts", dev);
	autofree dev_t *holders = NULL;

	if (mount.text[0])
		return device_text("mounted on %s", mount.text);
	if (listed_in("/proc/swaps", dev).text[0])
		return device_text("used as swap");
	if (device_holders(dev, &holders))
		return device_held_by(holders[0]);
	return mount;
}

struct device_text device_user(dev_t dev)
{
	struct device_text user = device_direct_user(dev);
	autofree dev_t *partitions = NULL;
	int count = device_partitions(dev, &partitions);

	for (int i = 0; i < count && !user.text[0]; i++) {
		user = device_direct_user(partitions[i]);
		if (user.text[0])
			return device_text("its partition %s is %s",
					   device_name(partitions[i]).text, user.text);
	}
	return user;
}

/* Each SATA port is a SCSI host of its own, so the PCI function counts where there is one. */
static struct device_text own_controller(dev_t dev)
{
	struct udev *udev = udev_new();
	struct udev_device *device = udev_device_new_from_devnum(udev, 'b', dev), *parent = NULL;
	struct device_text out = {};

	if (device)
		parent = udev_device_get_parent_with_subsystem_devtype(device, "pci", NULL) ?:
			 udev_device_get_parent_with_subsystem_devtype(device, "scsi", "scsi_host");
	if (parent)
		out = device_text("%s", udev_device_get_sysname(parent));
	udev_device_unref(device);
	udev_unref(udev);
	return out;
}

struct device_text device_controller(dev_t dev)
{
	autofree dev_t *below = NULL;
	int count = device_slaves(dev, &below);
	struct device_text first = count ? device_controller(below[0]) : own_controller(dev);

	for (int i = 1; i < count; i++)
		if (strcmp(first.text, device_controller(below[i]).text))
			return (struct device_text) {};
	return first;
}
