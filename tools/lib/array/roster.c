// SPDX-License-Identifier: GPL-2.0-only
/*
 * The core judges one disk per slot. This file chooses that disk: first the
 * history to follow, then for each slot the newest copy of its present member.
 */
#include "core/growth.h"
#include "lib/array/array.h"
#include "lib/array/options.h"
#include "lib/array/roster.h"
#include "lib/array/spares.h"
#include "lib/system/message.h"
#include "lib/system/text.h"

#define for_each_member_disk(disk, heap, uuid) \
	for (disk = next_of((heap)->first, uuid); disk; disk = next_of(disk->next, uuid))

struct sorting {
	const struct disks *heap;
	const struct wishes *wishes;
	const struct meshr_super *newest;
	struct roster *roster;
};

static bool same_uuid(const u8 *a, const u8 *b)
{
	return !memcmp(a, b, MESHR_UUID_BYTES);
}

static bool belongs_to(const struct disk *disk, const u8 *uuid)
{
	return disk->probe.super && !disk_is_spare(disk) && !disk_is_released(disk) &&
	       same_uuid(disk->probe.super->uuid, uuid);
}

static struct disk *next_of(struct disk *disk, const u8 *uuid)
{
	while (disk && !belongs_to(disk, uuid))
		disk = disk->next;
	return disk;
}

/* No data depends on either version of one generation, and the smaller shape needs fewer disks. */
static bool is_newer(const struct meshr_super *super, const struct meshr_super *than)
{
	return super->generation > than->generation ||
	       (super->generation == than->generation && super->members < than->members);
}

/* A promise says nothing of the array's state. */
static const struct meshr_super *newest_of(const struct disks *heap, const u8 *uuid)
{
	const struct meshr_super *newest = NULL;
	const struct disk *disk;

	for_each_member_disk(disk, heap, uuid)
		if (!disk->admitted && (!newest || is_newer(disk->probe.super, newest)))
			newest = disk->probe.super;
	return newest;
}

static bool has_enough_members(const struct disks *heap, const struct meshr_super *array)
{
	autofree struct meshr_geometry *geo = xcalloc(1, sizeof(*geo));
	autofree struct meshr_decoder *decoder = NULL;
	const struct meshr_super *newest = newest_of(heap, array->uuid);
	const struct disk *disk;
	struct meshr_set lost;

	if (!newest || newest->incompatible)
		return false;
	meshr_geometry_of(geo, newest);
	decoder = must_have(meshr_decoder_create(geo));
	lost = geo->all;
	for_each_member_disk(disk, heap, array->uuid) {
		const struct meshr_super *super = disk->probe.super;
		const int slot = slot_in_shape(super->index, &super->fixed.shape, &geo->shape);

		if (disk->reuse < REUSE_LIKELY && slot >= 0 && super->generation + 1 >= newest->generation &&
		    newest->entry[slot].state == MESHR_IN_SYNC)
			meshr_set_remove(&lost, slot);
	}
	meshr_drop_unneeded(newest, newest->reshape.moved, &lost);
	return meshr_solve(decoder, &lost);
}

void heap_settle_reused(struct disks *heap, bool trust)
{
	struct disk *disk;

	for_each_disk(disk, heap) {
		autofree char *phrase = disk_describe(disk);
		const struct meshr_super *super = disk->former.super;

		if (disk_is_released(disk))
			warning("passing over %s: it %s", disk->path, phrase);
		if (!super)
			continue;
		if (disk->reuse == REUSE_CERTAIN || super->index == MESHR_SPARE ||
		    has_enough_members(heap, super)) {
			warning("passing over %s: it %s", disk->path, phrase);
		} else if (!trust) {
			warning("passing over %s: it %s. If its data is sure to be untouched, 'assemble --force' uses it; --readonly lets you look",
				disk->path, phrase);
		} else {
			warning("%s now holds %s, but its array cannot do without it. Its data may be wrong",
				disk->path, disk->reused_for);
			disk_reinstate(disk);
		}
	}
}

static int oldest_first(const void *left, const void *right)
{
	const struct meshr_super *a = *(void *const *)left, *b = *(void *const *)right;

	if (a->created != b->created)
		return a->created < b->created ? -1 : 1;
	return memcmp(a->uuid, b->uuid, MESHR_UUID_BYTES);
}

int heap_arrays(const struct disks *heap, const struct meshr_super ***supers)
{
	const struct disk *disk;
	int count = 0;

	*supers = NULL;
	for_each_disk(disk, heap) {
		if (!disk->probe.super || disk->probe.super != newest_of(heap, disk->probe.super->uuid))
			continue;
		*supers = grow(*supers, count, sizeof(**supers));
		(*supers)[count++] = disk->probe.super;
	}
	meshr_sort(*supers, count, sizeof(**supers), oldest_first);
	return count;
}

static char *list_arrays(const struct disks *heap, const struct meshr_super **supers, int count)
{
	char *text = xstrdup("");
	const struct disk *disk;

	for (int i = 0; i < count; i++) {
		append(&text, "\n  '%s', UUID %s, created %s, on", super_name(supers[i]).text,
		       uuid_text(supers[i]->uuid).text, date_text(supers[i]->created).text);
		for_each_member_disk(disk, heap, supers[i]->uuid)
			append(&text, " %s", disk->path);
	}
	return text;
}

const struct meshr_super *heap_choose(const struct disks *heap, const u8 *uuid, const char *name,
				      bool by_name)
{
	autofree const struct meshr_super **supers = NULL;
	int count = heap_arrays(heap, &supers), named = 0;
	autofree char *list = list_arrays(heap, supers, count);
	const struct meshr_super *found = uuid ? newest_of(heap, uuid) : NULL;

	if (!uuid && count == 1 && !by_name)
		return supers[0];
	for (int i = 0; i < count && name && !uuid; i++) {
		if (!strcmp(supers[i]->name, name)) {
			found = supers[i];
			named++;
		}
	}
	if (named > 1)
		fail("%d arrays are named '%s'; choose one with --uuid:%s", named, name, list);
	else if (found)
		return found;
	else if (uuid)
		fail("found no member of the array %s%s%s", uuid_text(uuid).text,
		     count ? ", only of:" : "", list);
	else if (by_name)
		fail("found no unused member of an array named '%s'%s%s", name,
		     count ? ", only of:" : "", list);
	else if (count)
		fail("the devices belong to %d arrays; choose one with --uuid:%s", count, list);
	else
		fail("none of the devices is a member of an array");
	return NULL;
}

bool are_two_paths(const struct disk *a, const struct disk *b)
{
	if (disk_same(a, b))
		return true;
	/*
	 * A fresh copy looks the same. But the target uses a second path only once it has
	 * read there what it wrote through the first, so a wrong guess does no harm.
	 */
	return a->dev && b->dev && a->sectors == b->sectors &&
	       a->probe.super->token == b->probe.super->token && disk_had_two_paths(a) &&
	       disk_had_two_paths(b);
}

int heap_remember_spares(const struct disks *heap, const u8 *uuid)
{
	struct disk *disk, *other;

	for_each_disk(disk, heap) {
		struct drive drive = {};

		if (!disk_is_spare(disk) || disk->heir || !same_uuid(disk->probe.super->uuid, uuid))
			continue;
		for_each_disk(other, heap)
			if (drive.nr_paths < 2 && disk_is_spare(other) && disk_same(disk, other))
				drive.paths[drive.nr_paths++] = other;
		if (spares_remember(uuid_text(uuid).text, &drive))
			return -1;
	}
	return 0;
}

static bool is_preferred(const struct wishes *wishes, const struct disk *disk)
{
	for (unsigned int i = 0; i < wishes->nr_preferred; i++)
		if (disk_same(wishes->preferred[i], disk))
			return true;
	return false;
}

static bool fits(const struct disk *disk, const struct meshr_super *array)
{
	return meshr_layout_akin(&disk->probe.super->fixed, &array->fixed) &&
	       disk->probe.super->members == array->members;
}

static const struct meshr_super *align_heap(const struct disks *heap, const struct meshr_super *array)
{
	struct disk *disk;

	for_each_disk(disk, heap)
		disk_align(disk, array);
	return array;
}

/* The newest superblock that descends from that of @from, in its own shape. */
static const struct meshr_super *follow(const struct disks *heap, const struct disk *from)
{
	const struct disk *disk, *last = from;

	for_each_member_disk(disk, heap, from->probe.super->uuid)
		if (!disk->admitted && fits(disk, from->probe.super) &&
		    (last->admitted || disk->probe.super->generation > last->probe.super->generation) &&
		    !meshr_diverged(disk->probe.super, last->probe.super))
			last = disk;
	return last->as_read ?: last->probe.super;
}

static const struct meshr_super *choose_history(const struct disks *heap, const u8 *uuid,
						const struct wishes *wishes)
{
	const struct meshr_super *newest = newest_of(heap, uuid);
	const struct disk *disk;

	for_each_member_disk(disk, heap, uuid) {
		if (!disk_is_member(disk)) {
			autofree char *phrase = disk_describe(disk);

			fail("%s %s", disk->path, phrase);
			return NULL;
		}
	}
	if (newest)
		align_heap(heap, newest);
	for (unsigned int i = 0; i < wishes->nr_preferred; i++) {
		if (!belongs_to(wishes->preferred[i], uuid)) {
			fail("--prefer %s: that is not a member of this array",
			     wishes->preferred[i]->path);
			return NULL;
		}
	}
	return wishes->nr_preferred ? align_heap(heap, follow(heap, wishes->preferred[0])) : newest;
}

/* Positive if @a has the better claim to their slot. */
static int compare_claims(const struct sorting *sorting, const struct disk *a, const struct disk *b)
{
	const struct meshr_super *sa = a->probe.super, *sb = b->probe.super;

	return is_preferred(sorting->wishes, a) - is_preferred(sorting->wishes, b) ?:
	       meshr_holds_slot(sorting->newest, sa) - meshr_holds_slot(sorting->newest, sb) ?:
	       meshr_diverged(sorting->newest, sb) - meshr_diverged(sorting->newest, sa) ?:
	       (sa->generation > sb->generation) - (sa->generation < sb->generation);
}

static const char *obstacle(const struct sorting *sorting, const struct disk *disk)
{
	const struct meshr_layout_info *fixed = &sorting->newest->fixed;
	const char *phrase = disk_obstacle(disk, sorting->wishes->writable);

	if (!sorting->wishes->for_table)
		return NULL;
	if (phrase || disk->probe.standing == MESHR_UNREADABLE)
		return phrase;
	if (disk->sectors < super_member_sectors(sorting->newest))
		return "has become too small to hold its data";
	if (disk->logical > fixed->block * MESHR_SECTOR)
		return "now has larger sectors than the volume, as another enclosure may give it";
	return NULL;
}

/* Returns whether there is any. */
static bool choose_claimants(struct sorting *sorting)
{
	struct disk *disk;
	bool any = false;

	for_each_member_disk(disk, sorting->heap, sorting->newest->uuid) {
		struct disk **best = &sorting->roster->disks[disk_slot(disk)];

		if (!fits(disk, sorting->newest))
			warning("passing over %s: its geometry is not the array's", disk->path);
		else if (obstacle(sorting, disk))
			warning("passing over %s: it %s", disk->path, obstacle(sorting, disk));
		else if (!*best || compare_claims(sorting, disk, *best) > 0)
			*best = disk;
		any |= *best != NULL;
	}
	return any;
}

/* With the other path that the user gave for it. */
static struct drive drive_of(const struct sorting *sorting, struct disk *disk)
{
	const struct wishes *wishes = sorting->wishes;
	struct drive drive = { 1, { disk } };

	for (const struct drive *pair = wishes->pairs; pair < wishes->pairs + wishes->nr_pairs; pair++)
		if (disk && (pair->paths[0] == disk || pair->paths[1] == disk))
			drive = *pair;
	for (unsigned int p = 0; p < drive.nr_paths; p++)
		if (drive.paths[p] && obstacle(sorting, drive.paths[p]))
			drive.paths[p] = NULL;
	return drive;
}

/* @rival is for a slot that has its disk: it is another path, a lesser copy, or a tie. */
static int settle_rival(struct sorting *sorting, struct disk *rival)
{
	const struct meshr_super *super = rival->probe.super;
	const unsigned int slot = disk_slot(rival);
	struct drive *drive = &sorting->roster->drives[slot];
	struct disk *holder = sorting->roster->disks[slot];
	bool tie = !compare_claims(sorting, holder, rival);

	if (rival == drive->paths[0] || rival == drive->paths[1] ||
	    (rival->dev == holder->dev && disk_same(rival, holder)))
		return 0;
	if (!tie || !meshr_holds_slot(sorting->newest, super))
		warning("passing over %s: %s is the %s D%u", rival->path, holder->path,
			is_preferred(sorting->wishes, holder) ? "preferred" : "newer", slot);
	else if (drive->nr_paths == 1 && are_two_paths(holder, rival))
		*drive = (struct drive) { 2, { holder, rival } };
	else if (disk_same(holder, rival))
		warning("passing over %s: D%u has two paths already", rival->path, slot);
	else
		return fail("%s and %s are both D%u, and equally new: one is a copy. Choose with --prefer DEVICE, or give two paths to one disk as HPATH,VPATH",
			    holder->path, rival->path, slot);
	return 0;
}

static int fill_slots(struct sorting *sorting)
{
	struct disk *disk;
	int result = 0;

	if (!choose_claimants(sorting))
		return fail("no member of '%s' can be used", super_name(sorting->newest).text);
	for (unsigned int i = 0; i < sorting->newest->members; i++)
		sorting->roster->drives[i] = drive_of(sorting, sorting->roster->disks[i]);
	for_each_member_disk(disk, sorting->heap, sorting->newest->uuid)
		if (fits(disk, sorting->newest) && !obstacle(sorting, disk) &&
		    settle_rival(sorting, disk))
			result = -1;
	return result;
}

static void describe_side(char **text, const struct roster *roster, const struct meshr_set *side)
{
	const struct disk *last = NULL;
	unsigned int index;

	append(text, "\n ");
	meshr_set_for_each(index, side) {
		const struct disk *disk = roster->disks[index];

		append(text, " %s (D%u)", disk->path, index);
		if (!last || disk->probe.super->generation > last->probe.super->generation)
			last = disk;
	}
	if (last)
		append(text, ": generation %llu, last written %s", last->probe.super->generation,
		       date_text(last->probe.super->updated).text);
}

static int refuse_two_histories(const struct roster *roster, const struct meshr_set *diverged)
{
	autofree char *sides = NULL;

	describe_side(&sides, roster, &roster->verdict.voters);
	describe_side(&sides, roster, diverged);
	return fail("two parts of '%s' have each run and been written alone, and cannot be merged:%s\nKeep one with --prefer DEVICE. What was written to the other is then lost; --readonly lets you look first",
		    super_name(roster->verdict.newest).text, sides);
}

static void vacate(struct roster *roster, unsigned int index)
{
	roster->drives[index] = (struct drive) {};
	roster->disks[index] = NULL;
}

static int judge(struct sorting *sorting)
{
	struct roster *roster = sorting->roster;
	autofree struct meshr_probe *probes = xcalloc(roster->geo.members, sizeof(*probes));
	bool chosen = sorting->wishes->nr_preferred;
	struct meshr_set diverged = {};

	for (unsigned int i = 0; i < roster->geo.members; i++) {
		if (!roster->disks[i])
			continue;
		probes[i] = roster->disks[i]->probe;
		if (chosen && probes[i].super != sorting->newest &&
		    meshr_diverged(sorting->newest, probes[i].super))
			meshr_set_add(&roster->overruled, i);
	}
	meshr_judge(probes, roster->decoder, sorting->newest->uuid, &roster->overruled,
		    &roster->verdict);
	for (unsigned int i = 0; i < roster->geo.members; i++) {
		if (probes[i].standing == MESHR_CURRENT || probes[i].standing == MESHR_STALE) {
			meshr_set_remove(&roster->overruled, i);
		} else if (meshr_set_has(&roster->overruled, i)) {
			continue;
		} else if (probes[i].standing == MESHR_DIVERGED) {
			meshr_set_add(&diverged, i);
		} else if (probes[i].standing == MESHR_REPLACED) {
			warning("passing over %s: another disk has since replaced it as D%u",
				roster->disks[i]->path, i);
			vacate(roster, i);
		}
	}
	if (!roster->verdict.newest)
		return fail("no member of '%s' can be used", super_name(sorting->newest).text);
	/* It may be the other version of that generation, with another watermark. */
	meshr_geometry_of(&roster->geo, roster->verdict.newest);
	return meshr_set_empty(&diverged) ? 0 : refuse_two_histories(roster, &diverged);
}

/* Of two copies of an heir either will do, since the target believes only what the array lists. */
static void find_heirs(struct sorting *sorting)
{
	struct roster *roster = sorting->roster;
	struct disk *disk;

	for_each_disk(disk, sorting->heap) {
		struct drive *drive;

		if (!disk->heir || !same_uuid(disk->probe.super->uuid, sorting->newest->uuid))
			continue;
		drive = &roster->heirs[disk_slot(disk)];
		if (obstacle(sorting, disk))
			warning("passing over %s: it %s", disk->path, obstacle(sorting, disk));
		else if (!drive->nr_paths)
			*drive = drive_of(sorting, disk);
		else if (drive->nr_paths == 1 && disk->dev != drive->paths[0]->dev &&
			 are_two_paths(drive->paths[0], disk))
			drive->paths[drive->nr_paths++] = disk;
	}
	for (unsigned int i = 0; i < roster->geo.members; i++)
		if (meshr_has_heir(&sorting->newest->entry[i]) && !roster->heirs[i].nr_paths)
			meshr_set_add(&roster->lacking_heirs, i);
}

struct roster *roster_make(const struct disks *heap, const u8 *uuid, const struct wishes *wishes)
{
	struct sorting sorting = { heap, wishes, choose_history(heap, uuid, wishes), NULL };
	struct roster *roster;

	if (!sorting.newest)
		return NULL;
	roster = xcalloc(1, sizeof(*roster));
	meshr_geometry_of(&roster->geo, sorting.newest);
	roster->decoder = must_have(meshr_decoder_create(&roster->geo));
	sorting.roster = roster;
	if (fill_slots(&sorting) || judge(&sorting))
		roster_free(&roster);
	else
		find_heirs(&sorting);
	return roster;
}

void roster_newly_gone(const struct roster *roster, const struct meshr_set *voters,
		       struct meshr_set *gone)
{
	meshr_set_clear(gone);
	for (unsigned int i = 0; i < roster->geo.members; i++)
		if (roster->verdict.newest->entry[i].state == MESHR_IN_SYNC &&
		    !meshr_set_has(voters, i))
			meshr_set_add(gone, i);
}

void roster_free(struct roster **roster)
{
	if (*roster)
		meshr_free((*roster)->decoder);
	free(*roster);
	*roster = NULL;
}
