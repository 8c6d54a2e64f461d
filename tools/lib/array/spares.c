// SPDX-License-Identifier: GPL-2.0-only
/* The list is a directory with a record for each spare, named by its device numbers. */
#include <stdio.h>
#include <sys/sysmacros.h>
#include <time.h>
#include <unistd.h>

#include "lib/array/hang.h"
#include "lib/array/presence.h"
#include "lib/array/spares.h"
#include "lib/array/state.h"
#include "lib/system/message.h"

/* No disk goes to sleep so soon after it was used. */
#define AWAKE_SECONDS 30

struct path_record {
	uint64_t sequence, stamp;
	enum spare_state state;		/* when it was last read */
};

struct record {
	struct path_record paths[2];
	double listed;			/* when; 0 once it has been read again */
	uint64_t scrub_ended;		/* the array's, when it was last read */
	struct device_text name;
	struct nameplate plate;
};

struct entry {
	const char *file;
	dev_t devs[2];
	struct record record;
};

static struct record new_record(const dev_t devs[2])
{
	struct record record = { .name = device_node(devs[0]), .plate = nameplate_read(devs[0]) };

	for (int p = 0; p < 2 && devs[p]; p++)
		record.paths[p] = (struct path_record) { device_sequence(devs[p]), device_stamp(devs[p]) };
	return record;
}

/* An older release left an empty file, and knew nothing of what the device holds by now. */
static struct entry load(const char *file)
{
	struct entry entry = { file };

	drive_lookup(basename(file), entry.devs);
	if (!state_load(file, &entry.record, sizeof(entry.record))) {
		entry.record = new_record(entry.devs);
		entry.record.paths[0].stamp = 0;
	}
	return entry;
}

static bool has_gone(const struct entry *entry)
{
	for (int p = 0; p < 2 && entry->devs[p]; p++)
		if (device_sequence(entry->devs[p]) == entry->record.paths[p].sequence &&
		    !device_is_gone(entry->devs[p]))
			return false;
	return true;
}

/* The same disk under its old name, or else any. */
static void forget_one_gone(const char *uuid, const struct nameplate *plate)
{
	autoglob glob_t files = state_find(uuid, "spares/*");
	const char *chosen = NULL;

	for (size_t i = 0; i < files.gl_pathc; i++) {
		struct entry entry = load(files.gl_pathv[i]);

		if (has_gone(&entry) && (!chosen || nameplate_same_disk(plate, &entry.record.plate)))
			chosen = entry.file;
	}
	if (chosen)
		unlink(chosen);
}

int spares_remember(const char *uuid, const struct drive *drive)
{
	autofree char *path = state_path(uuid, "spares");
	struct record record;
	dev_t devs[2] = {};

	for (unsigned int i = 0, count = 0; i < drive->nr_paths; i++) {
		if (!drive->paths[i])
			continue;
		devs[count] = drive->paths[i]->dev;
		append(&path, "%c%u:%u", count ? ',' : '/', major(devs[count]), minor(devs[count]));
		count++;
	}
	record = new_record(devs);
	record.listed = monotonic_seconds();
	if (access(path, F_OK))
		forget_one_gone(uuid, &record.plate);
	return state_save(path, &record, sizeof(record)) ? 0 : fail("cannot create %s", path);
}

void spares_forget(const char *uuid, dev_t dev)
{
	autoglob glob_t files = state_find(uuid, "spares/*");

	for (size_t i = 0; dev && i < files.gl_pathc; i++) {
		dev_t devs[2];

		drive_lookup(basename(files.gl_pathv[i]), devs);
		if (devs[0] == dev || devs[1] == dev)
			unlink(files.gl_pathv[i]);
	}
}

static bool is_due(const struct array *array, const struct entry *entry)
{
	const struct record *record = &entry->record;
	bool awake = (record->listed && monotonic_seconds() - record->listed < AWAKE_SECONDS) ||
		     (array->scrub_ended != record->scrub_ended &&
		      time(NULL) - array->scrub_ended < AWAKE_SECONDS);

	for (int p = 0; p < 2 && entry->devs[p]; p++) {
		const struct path_record *path = &record->paths[p];

		if (device_is_gone(entry->devs[p]))
			continue;
		if (device_stamp(entry->devs[p]) != path->stamp ||
		    (path->state != SPARE_GONE && (awake || path->state != SPARE_READY)))
			return true;
	}
	return false;
}

/* Returns false if it is the same disk, but a spare no longer. */
static bool read_path(const struct array *array, dev_t dev, struct path_record *path)
{
	const uint64_t sequence = device_sequence(dev);
	autodisks struct disks disks = {};
	const struct disk *disk;

	path->stamp = device_stamp(dev);
	disk = disk_open(&disks, device_node(dev).text, DISK_QUIET);
	if (disk && disk_is_spare(disk) && disk_is_of(disk, array->uuid)) {
		path->state = SPARE_READY;
		path->sequence = sequence;
	} else if (sequence != path->sequence) {
		path->state = SPARE_GONE;
	} else if (!disk || disk->probe.standing == MESHR_UNREADABLE) {
		path->state = disk && disk->hung ? SPARE_HUNG : SPARE_UNREADABLE;
	} else {
		return false;
	}
	return true;
}

/* Returns whether it stays on the list. */
static bool read_entry(const struct array *array, struct entry *entry)
{
	for (int p = 0; p < 2 && entry->devs[p]; p++) {
		if (!device_is_gone(entry->devs[p]) &&
		    !read_path(array, entry->devs[p], &entry->record.paths[p])) {
			unlink(entry->file);
			return false;
		}
	}
	entry->record.listed = 0;
	entry->record.scrub_ended = array->scrub_ended;
	return !access(entry->file, F_OK) && state_save(entry->file, &entry->record, sizeof(entry->record));
}

static struct spare describe(const struct entry *entry)
{
	struct spare spare = { .state = SPARE_GONE, .plate = entry->record.plate };
	autofree char *working = NULL;

	for (int p = 0; p < 2 && entry->devs[p]; p++) {
		const struct path_record *path = &entry->record.paths[p];
		const dev_t dev = entry->devs[p];

		spare.devs[p] = dev;
		if (device_sequence(dev) != path->sequence || device_is_gone(dev))
			continue;
		spare.state = meshr_min(spare.state, path->state);
		if (path->state == SPARE_READY)
			append(&working, "%s%s", working ? "," : "", device_node(dev).text);
		if (!spare.plate.slot[0] && device_has(device_whole(dev), "device/model"))
			spare.plate = nameplate_read(dev);
	}
	snprintf(spare.device, sizeof(spare.device), "%s", working ?: entry->record.name.text);
	return spare;
}

/* An entry with two paths outranks one that has only one of them. */
static bool is_outranked(const struct array *array, const struct entry *entry, const glob_t *files)
{
	bool outranked = false;

	for (size_t i = 0; !entry->devs[1] && i < files->gl_pathc; i++) {
		dev_t devs[2];

		outranked |= drive_lookup(basename(files->gl_pathv[i]), devs) == 2 &&
			     (devs[0] == entry->devs[0] || devs[1] == entry->devs[0]);
	}
	return outranked || array_member_on(array, entry->devs[0]) >= 0 ||
	       array_member_on(array, entry->devs[1]) >= 0 || array_heir_on(array, entry->devs[0]) >= 0 ||
	       array_heir_on(array, entry->devs[1]) >= 0;
}

static int by_number(const void *a, const void *b)
{
	return strverscmp(*(char *const *)a, *(char *const *)b);
}

struct spares array_spares(const struct array *array, enum spares_effort effort)
{
	autoglob glob_t files = state_find(array->uuid, "spares/*");
	autofree struct entry *entries = xcalloc(files.gl_pathc, sizeof(*entries));
	autofree dev_t *to_read = xcalloc(2 * files.gl_pathc, sizeof(*to_read));
	struct spares spares = { xcalloc(files.gl_pathc, sizeof(*spares.list)) };
	int count = 0;

	if (files.gl_pathc)
		qsort(files.gl_pathv, files.gl_pathc, sizeof(*files.gl_pathv), by_number);
	for (size_t i = 0; i < files.gl_pathc; i++) {
		entries[count] = load(files.gl_pathv[i]);
		if (is_outranked(array, &entries[count], &files))
			continue;
		if (effort == SPARES_READ_ALL || (effort == SPARES_READ_DUE && is_due(array, &entries[count])))
			memcpy(&to_read[2 * count], entries[count].devs, sizeof(entries->devs));
		count++;
	}
	hang_knock(to_read, 2 * count);
	for (int i = 0; i < count; i++) {
		if (to_read[2 * i] && !read_entry(array, &entries[i]))
			continue;
		spares.list[spares.count] = describe(&entries[i]);
		spares.list[spares.count++].due = is_due(array, &entries[i]);
	}
	return spares;
}

void spares_free(struct spares *spares)
{
	free(spares->list);
}

int spares_in_state(const struct spares *spares, enum spare_state state)
{
	int count = 0;

	for (int i = 0; i < spares->count; i++)
		count += spares->list[i].state == state;
	return count;
}

bool spare_is_listed(const struct array *array, dev_t dev)
{
	autospares struct spares spares = array_spares(array, SPARES_READ_NONE);
	const struct spare *spare;

	for_each_spare(spare, &spares)
		if (spare->state != SPARE_GONE && (spare->devs[0] == dev || spare->devs[1] == dev))
			return true;
	return false;
}

bool spare_is_called(const struct spare *spare, const char *word)
{
	dev_t devs[2];

	drive_lookup(word, devs);
	if (devs[0] && spare->state != SPARE_GONE)
		return devs[0] == spare->devs[0] || devs[0] == spare->devs[1];
	return !strcmp(spare->device, word) || !strcmp(basename(spare->device), word) ||
	       (*word && !strcmp(spare->plate.serial, word));
}

const char *spare_state_phrase(enum spare_state state)
{
	static const char *const phrases[] = {
		"is ready", "does not answer", "cannot be read", "is unplugged or offline"
	};

	return phrases[state];
}
