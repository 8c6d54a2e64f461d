// SPDX-License-Identifier: GPL-2.0-only
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "lib/array/presence.h"
#include "lib/array/retired.h"
#include "lib/array/state.h"

static char *record_path(const struct array *array, const struct retired *disk)
{
	return xasprintf(STATE_DIRECTORY "/%s.D%u-%" PRIu64 ".retired", array->uuid, disk->index,
			 disk->sequence);
}

static void save(const struct array *array, const struct retired *disk)
{
	autofree char *path = record_path(array, disk);

	state_save(path, disk, sizeof(*disk));
}

static void drop(const struct array *array, const struct retired *disk)
{
	autofree char *path = record_path(array, disk);

	unlink(path);
}

static int load_all(const struct array *array, struct retired **list)
{
	autoglob glob_t files = state_find(array->uuid, "*.retired");
	int count = 0;

	*list = xcalloc(files.gl_pathc, sizeof(**list));
	for (size_t i = 0; i < files.gl_pathc; i++)
		count += state_load(files.gl_pathv[i], &(*list)[count], sizeof(**list));
	return count;
}

/* A mapping outlasts its disk, and then has no nameplate. An offline disk keeps its own. */
static bool is_plugged_in(dev_t dev)
{
	struct nameplate plate = nameplate_read(dev);

	return device_sequence(dev) && (!nameplate_is_blank(&plate) || !device_is_gone(dev));
}

/*
 * A disk that the kernel has lost may still sit in its bay. If the admin fills its slot, that
 * is known; if a spare does, only this record can tell which disk it was.
 */
void retired_note(const struct array *array, unsigned int index, bool by_spare)
{
	const struct member *member = &array->members[index];
	struct retired disk = { index, .plate = member->plate, .displaced = by_spare };
	autofree struct retired *list = NULL;

	for (int p = member->nr_paths; p--;)
		if (member->paths[p].disk && is_plugged_in(member->paths[p].disk))
			disk.dev = member->paths[p].disk;
	disk.sequence = disk.dev ? device_sequence(disk.dev) : 0;
	for (int i = load_all(array, &list); i--;) {
		if (list[i].index != index)
			continue;
		/* One that was removed first has its record. */
		list[i].displaced = by_spare && member->health == HEALTH_ABSENT && list[i].dev;
		by_spare &= !list[i].displaced;
		save(array, &list[i]);
	}
	if (disk.dev || by_spare)
		save(array, &disk);
}

void retired_expect(const struct array *array)
{
	for (unsigned int i = 0; i < array->nr_members; i++)
		if (member_has_heir(&array->members[i]))
			retired_note(array, i, true);
}

void retired_renumber(const struct array *array, const struct meshr_shape *shape)
{
	autofree struct retired *list = NULL;
	const int count = load_all(array, &list);

	for (int i = 0; i < count; i++)
		drop(array, &list[i]);
	for (int i = 0; i < count; i++) {
		list[i].index = meshr_renumber(&array->geo.shape, shape, list[i].index);
		save(array, &list[i]);
	}
}

static bool awaits_pulling(const struct retired *disk)
{
	if (!disk->dev)
		return !nameplate_is_blank(&disk->plate);
	return device_sequence(disk->dev) == disk->sequence && is_plugged_in(disk->dev) &&
	       !device_user(disk->dev).text[0];
}

int retired_list(const struct array *array, struct retired **list)
{
	int found = load_all(array, list), count = 0;

	for (int i = 0; i < found; i++)
		if (awaits_pulling(&(*list)[i]))
			(*list)[count++] = (*list)[i];
	return count;
}

bool retired_find(const struct array *array, const char *word, struct retired *disk)
{
	autofree struct retired *list = NULL;
	uint64_t index;

	if (!*word || (parse_member_index(word, &index) && index < array->nr_members))
		return false;
	for (int i = retired_list(array, &list); i--;) {
		*disk = list[i];
		if (!strcmp(disk->plate.serial, word) ||
		    (disk->dev && (disk->dev == device_lookup(word) ||
				   !strcmp(basename(device_name(disk->dev).text), word))))
			return true;
	}
	return false;
}

bool retired_displaced(const struct array *array, unsigned int index, bool remove,
		       struct retired *disk)
{
	autofree struct retired *list = NULL;

	for (int i = load_all(array, &list); i--;) {
		if (list[i].index != index || !list[i].displaced || array_member_on(array, list[i].dev) == index)
			continue;
		*disk = list[i];
		if (!awaits_pulling(disk))
			disk->dev = 0;
		if (remove && !disk->dev)
			drop(array, &list[i]);
		return true;
	}
	return false;
}

void retired_forget(const struct array *array, dev_t dev, bool is_new)
{
	autofree struct retired *list = NULL;

	for (int i = load_all(array, &list); i--;)
		if (list[i].dev == dev || (is_new && (!list[i].dev || !awaits_pulling(&list[i]))))
			drop(array, &list[i]);
}

char *retired_text(const struct retired *disk)
{
	struct nameplate_text plate = nameplate_text(&disk->plate);

	if (!disk->dev)
		return xstrdup(plate.text[0] ? plate.text : "a disk that has gone");
	return nameplate_beside(device_name(disk->dev).text, &disk->plate);
}
