// SPDX-License-Identifier: GPL-2.0-only
#include "lib/array/lock.h"
#include "lib/array/observe.h"
#include "lib/array/options.h"
#include "lib/array/replace.h"
#include "lib/array/retired.h"
#include "lib/array/spares.h"
#include "lib/array/state.h"
#include "lib/array/tags.h"
#include "lib/system/message.h"

static int check_slot(const struct array *array, unsigned int index)
{
	const struct member *member = &array->members[index];
	autofree char *devices = heir_devices(&member->heir);
	const char *name = array->map.name;

	if (member_has_heir(member))
		return fail("D%u is being replaced by %s already; 'meshraid replace %s --cancel D%u' ends that",
			    index, devices, name, index);
	if (member->health == HEALTH_CATCHING_UP)
		return fail("D%u is still catching up; 'meshraid wait %s' or 'meshraid fail %s D%u' must come first",
			    index, name, name, index);
	return member_is_vacant(member) || array->knows_growth ? 0 : fail(OLDER_MODULE);
}

static int check_slots(const struct array *array, const struct listing *listing)
{
	unsigned int heirs = 0;

	for (unsigned int i = 0; i < array->nr_members; i++)
		heirs += member_has_heir(&array->members[i]);
	for (const unsigned int *slot = listing->slots; slot < listing->slots + listing->count; slot++) {
		if (check_slot(array, *slot))
			return -1;
		heirs += !member_is_vacant(&array->members[*slot]);
	}
	if (heirs > MESHR_MOST_HEIRS)
		return fail("at most %u members can be replaced at once; wait for some before the next",
			    MESHR_MOST_HEIRS);
	return 0;
}

struct line *replace_plan(const struct array *array, struct intake *intake)
{
	struct line *line;

	if (array_need_writable(array, "replace a member") || check_slots(array, &intake->listing) ||
	    intake_check(intake, array))
		return NULL;
	line = line_of(array);
	for (unsigned int i = 0; i < intake->listing.count; i++) {
		const unsigned int slot = intake->slots[i];

		if (!member_is_vacant(&array->members[slot])) {
			line_set_heir(line, slot, &intake->drives[i]);
			continue;
		}
		line_set_member(line, slot, &intake->drives[i]);
		meshr_set_add(&line->table.rebuild, slot);
	}
	intake_warn_of_wiring(intake, line);
	return line;
}

static int follow_up(const struct array *before, const struct array *now, unsigned int index,
		     const struct newcomer *new)
{
	const bool vacant = member_is_vacant(&before->members[index]);
	const struct member *member = &now->members[index];

	dismissal_forget(now->uuid, index);
	retired_note(before, index, !vacant || newcomer_is_spare(new));
	if (member_has_heir(member) ||
	    (array_member_on(now, new->disk->dev) == index && !member_is_vacant(member)))
		return 0;
	return fail("%s failed at once as the new disk for D%u; dmesg gives the cause", new->disk->path,
		    index);
}

int replace_start(struct array *array, struct intake *intake, struct line *line, int lock)
{
	autofree struct array *now = NULL;
	int result = 0;

	array_read_nameplates(array);
	if (check_twins(&intake->listing, intake->drives) || intake_load(intake, line, array, lock))
		return -1;
	now = array_open(array->map.name);
	for (unsigned int i = 0; now && i < intake->listing.count; i++)
		result |= follow_up(array, now, intake->slots[i], &intake->newcomers[i]);
	return now ? result : -1;
}

int replace_by_spare(const struct array *seen, unsigned int index, const char *device)
{
	const char *name = seen->map.name;
	autoclose int lock = -1;
	autofree struct array *array = array_observe(array_open_locked(name, &lock));
	autointake struct intake intake = {};
	autofree struct line *line = NULL;

	if (!array || intake_add(&intake, device, index))
		return -1;
	if (!array_slot_has(array, index, seen->members[index].paths))
		return fail("D%u of %s is another disk by now", index, name);
	line = replace_plan(array, &intake);
	if (line && !newcomer_is_spare(intake.newcomers))
		return fail("%s is not a spare of %s", device, name);
	return line ? replace_start(array, &intake, line, lock) : -1;
}

int replace_abandon(const struct array *array, unsigned int index)
{
	const struct member *member = &array->members[index];

	if (member_has_heir(member) && mapper_message(array->map.name, NULL, "cancel %u", index))
		return -1;
	for (unsigned int p = 0; p < member->nr_paths; p++)
		if (member->paths[p].disk)
			retired_forget(array, member->paths[p].disk, false);
	return 0;
}

/* It has the superblock of one. */
static void list_as_spare(const struct array *array, const struct heir *heir)
{
	autofree char *word = heir_devices(heir);
	autodisks struct disks disks = {};
	struct drive drive;

	if (!drive_open(&disks, word, DISK_QUIET, &drive) && disk_is_spare(drive_disk(&drive)))
		spares_remember(array->uuid, &drive);
}

int replace_cancel(const struct array *array, unsigned int index)
{
	autofree struct array *now = NULL;
	autofree struct line *line = NULL;
	autoclose int lock = -1;

	if (array_need_writable(array, "cancel a replacement") || replace_abandon(array, index))
		return -1;
	now = array_open_locked(array->map.name, &lock);
	if (!now)
		return -1;
	line = line_of(now);
	if (line_reload(line, now, lock))
		return -1;
	if (member_has_heir(&array->members[index]))
		list_as_spare(array, &array->members[index].heir);
	return 0;
}
