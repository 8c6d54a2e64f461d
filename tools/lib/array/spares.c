// SPDX-License-Identifier: GPL-2.0-only
/* The list is a directory with an empty file for each spare, named by its device numbers. */
#include <dirent.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "lib/array/hang.h"
#include "lib/array/spares.h"
#include "lib/array/state.h"

static char *spares_directory(const char *uuid)
{
	return xasprintf(STATE_DIRECTORY "/%s.spares", uuid);
}

int spares_remember(const char *uuid, const struct drive *drive)
{
	autofree char *path = spares_directory(uuid);
	autoclose int fd = -1;
	char separator = '/';

	for (unsigned int i = 0; i < drive->nr_paths; i++) {
		if (!drive->paths[i])
			continue;
		append(&path, "%c%u:%u", separator, major(drive->paths[i]->dev),
		       minor(drive->paths[i]->dev));
		separator = ',';
	}
	fd = state_create(path);
	return fd < 0 ? -1 : 0;
}

static bool is_spare_of(const struct array *array, dev_t dev)
{
	autodisks struct disks disks = {};
	struct disk *disk = NULL;

	if (array_member_on(array, dev) < 0)
		disk = disk_open(&disks, device_node(dev).text, DISK_QUIET);
	return disk && disk_is_spare(disk) && disk_is_of(disk, array->uuid);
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

static int is_listed_spare(const struct dirent *entry)
{
	return entry->d_name[0] != '.';
}

/* An entry with two paths goes before one that has only the first of them. */
static int pairs_first(const struct dirent **a, const struct dirent **b)
{
	return !strchr((*a)->d_name, ',') - !strchr((*b)->d_name, ',') ?: versionsort(a, b);
}

/* Returns their number. The caller frees each, and the list. */
static int read_list(const char *uuid, struct dirent ***entries)
{
	autofree char *path = spares_directory(uuid);
	int count = scandir(path, entries, is_listed_spare, pairs_first);

	return count < 0 ? 0 : count;
}

int spares_listed(const struct array *array, dev_t **devs)
{
	autofree struct dirent **entries = NULL;
	int listed = read_list(array->uuid, &entries), count = 0;

	*devs = xcalloc(2 * listed, sizeof(**devs));
	for (int i = 0; i < listed; i++) {
		dev_t paths[2];

		drive_lookup(entries[i]->d_name, paths);
		for (int p = 0; p < 2; p++) {
			bool skip = !paths[p] || array_member_on(array, paths[p]) >= 0;

			for (int earlier = 0; earlier < count; earlier++)
				skip |= (*devs)[earlier] == paths[p];
			if (!skip)
				(*devs)[count++] = paths[p];
		}
		free(entries[i]);
	}
	return count;
}

bool spares_forget(const char *uuid, dev_t dev)
{
	autofree char *directory = spares_directory(uuid);
	autofree struct dirent **entries = NULL;
	int listed = read_list(uuid, &entries);
	bool found = false;

	for (int i = 0; i < listed; i++) {
		autofree char *path = xasprintf("%s/%s", directory, entries[i]->d_name);
		dev_t paths[2];

		drive_lookup(entries[i]->d_name, paths);
		if (paths[0] == dev || paths[1] == dev)
			found |= !unlink(path);
		free(entries[i]);
	}
	return found;
}

int array_spares(const struct array *array, struct candidate **spares)
{
	autofree struct dirent **entries = NULL;
	autofree char *seen = xstrdup("");
	autofree dev_t *devs = NULL;
	int listed = read_list(array->uuid, &entries), nr_devs = spares_listed(array, &devs);
	int count = 0;

	hang_knock(devs, nr_devs);
	*spares = NULL;
	for (int i = 0; i < listed; i++) {
		*spares = grow(*spares, count, sizeof(**spares));
		count += verify(array, entries[i]->d_name, &seen, &(*spares)[count]);
		free(entries[i]);
	}
	return count;
}
