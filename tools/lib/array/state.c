// SPDX-License-Identifier: GPL-2.0-only
/*
 * Spares are listed so that status need not read every disk of the machine, of
 * which one may hang. The list is a directory with an empty file for each.
 */
#include <dirent.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "lib/array/add.h"
#include "lib/array/options.h"
#include "lib/array/state.h"
#include "lib/system/device.h"

#define STATE_DIRECTORY "/run/meshraid"

static int create_file(const char *path)
{
	int fd;

	mkdir(STATE_DIRECTORY, 0755);
	fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	return fd < 0 ? fail("cannot create %s: %s", path, strerror(errno)) : fd;
}

int lock_array(const char *uuid)
{
	autofree char *path = xasprintf(STATE_DIRECTORY "/%s.lock", uuid);
	int fd = create_file(path);

	if (fd >= 0 && flock(fd, LOCK_EX)) {
		fail("cannot lock %s: %s", path, strerror(errno));
		close_descriptor(&fd);
	}
	return fd;
}

int lock_starting(void)
{
	return lock_array("start");
}

struct array *array_open_locked(const char *name, int *lock)
{
	autofree struct array *before = array_open(name);

	*lock = before ? lock_array(before->uuid) : -1;
	return *lock < 0 ? NULL : array_open(name);
}

static char *spares_directory(const char *uuid)
{
	return xasprintf(STATE_DIRECTORY "/%s.spares", uuid);
}

int spares_remember(const char *uuid, const struct drive *drive)
{
	autofree char *path = spares_directory(uuid);
	autoclose int fd = -1;
	char separator = '/';

	mkdir(STATE_DIRECTORY, 0755);
	mkdir(path, 0755);
	for (unsigned int i = 0; i < drive->nr_paths; i++) {
		if (!drive->paths[i])
			continue;
		append(&path, "%c%u:%u", separator, major(drive->paths[i]->dev),
		       minor(drive->paths[i]->dev));
		separator = ',';
	}
	fd = create_file(path);
	return fd < 0 ? -1 : 0;
}

static char *dismissal_file(const char *uuid, unsigned int index)
{
	return xasprintf(STATE_DIRECTORY "/%s.D%u.out", uuid, index);
}

void dismissal_remember(const char *uuid, unsigned int index)
{
	autofree char *path = dismissal_file(uuid, index);
	int fd = create_file(path);

	close_descriptor(&fd);
}

void dismissal_forget(const char *uuid, unsigned int index)
{
	autofree char *path = dismissal_file(uuid, index);

	unlink(path);
}

bool is_dismissed(const char *uuid, unsigned int index)
{
	autofree char *path = dismissal_file(uuid, index);

	return !access(path, F_OK);
}

static int is_listed_spare(const struct dirent *entry)
{
	return entry->d_name[0] != '.';
}

static void spares_forget(const char *uuid)
{
	autofree char *path = spares_directory(uuid);
	DIR *dir = opendir(path);
	struct dirent *entry;

	if (!dir)
		return;
	while ((entry = readdir(dir)))
		if (is_listed_spare(entry))
			unlinkat(dirfd(dir), entry->d_name, 0);
	closedir(dir);
	rmdir(path);
}

void state_forget(const char *uuid)
{
	spares_forget(uuid);
	for (unsigned int i = 0; i < MR_MAX_MEMBERS; i++)
		dismissal_forget(uuid, i);
}

static bool is_spare_of(const struct array *array, dev_t dev)
{
	autodisks struct disks disks = {};
	struct disk *disk = NULL;

	if (array_member_on(array, dev) < 0)
		disk = disk_open(&disks, device_node(dev).text, DISK_QUIET);
	return disk && disk_is_member(disk) && disk->probe.super->index == MR_SPARE &&
	       !strcmp(uuid_text(disk->probe.super->uuid).text, array->uuid);
}

/* Keeps the paths of an entry that still lead to a spare, and are not yet in @seen. */
static bool verify(const struct array *array, const char *entry, char **seen,
		   struct candidate *spare)
{
	autofree char *word = NULL;
	dev_t devs[2];
	unsigned int count = drive_lookup(entry, devs);

	for (unsigned int i = 0; i < count; i++) {
		autofree char *key = xasprintf(" %s ", device_node(devs[i]).text);

		if (strstr(*seen, key) || !is_spare_of(array, devs[i]))
			continue;
		append(&word, "%s%s", word ? "," : "", device_node(devs[i]).text);
		append(seen, "%s", key);
	}
	snprintf(spare->device, sizeof(spare->device), "%s", word ?: "");
	spare->index = -1;
	spare->rival = 0;
	return word;
}

/* An entry with two paths goes before one that has only the first of them. */
static int pairs_first(const struct dirent **a, const struct dirent **b)
{
	return !strchr((*a)->d_name, ',') - !strchr((*b)->d_name, ',') ?: versionsort(a, b);
}

int array_spares(const struct array *array, struct candidate **spares)
{
	autofree char *path = spares_directory(array->uuid);
	autofree struct dirent **entries = NULL;
	autofree char *seen = xstrdup("");
	int listed = scandir(path, &entries, is_listed_spare, pairs_first), count = 0;

	*spares = NULL;
	for (int i = 0; i < listed; i++) {
		*spares = grow(*spares, count, sizeof(**spares));
		count += verify(array, entries[i]->d_name, &seen, &(*spares)[count]);
		free(entries[i]);
	}
	return count;
}
