// SPDX-License-Identifier: GPL-2.0-only
#include "lib/array/hang.h"
#include "lib/array/knock.h"
#include "lib/system/device.h"
#include "lib/system/message.h"
#include "lib/system/stack.h"

/* Of a member and its heir. */
#define SLOT_PATHS 4

/* So many for each slot, 0 where there is no path, and then room for @more. */
static dev_t *list_paths(const struct array *array, unsigned int more)
{
	dev_t *devs = xcalloc(SLOT_PATHS * array->nr_members + more, sizeof(*devs));

	for (unsigned int i = 0; i < array->nr_members; i++) {
		for (unsigned int p = 0; p < 2; p++) {
			devs[SLOT_PATHS * i + p] = array->members[i].paths[p].dev;
			devs[SLOT_PATHS * i + 2 + p] = array->members[i].heir.paths[p].dev;
		}
	}
	return devs;
}

void array_knock(const struct array *array, const dev_t *more, unsigned int nr_more)
{
	autofree dev_t *devs = list_paths(array, nr_more);

	for (unsigned int i = 0; i < nr_more; i++)
		devs[SLOT_PATHS * array->nr_members + i] = more[i];
	hang_knock(devs, SLOT_PATHS * array->nr_members + nr_more);
}

void array_knock_stalled(const struct array *array)
{
	autofree dev_t *devs = list_paths(array, 0);

	hang_knock_stalled(devs, SLOT_PATHS * array->nr_members);
}

static bool is_used(const struct member *member, const struct path *path)
{
	return path->state == 'A' && !member_is_vacant(member);
}

char *array_hung_text(const struct array *array, bool only_used)
{
	char *text = NULL;

	for (unsigned int i = 0; i < array->nr_members; i++) {
		const struct member *member = &array->members[i];

		for (const struct path *path = member->paths; path < member->paths + 2; path++) {
			if (path->dev && (is_used(member, path) || !only_used) && is_hung(path->dev))
				append(&text, "%sD%u (%s)", text ? ", " : "", i,
				       device_name(path->disk).text);
		}
		for (const struct path *path = member->heir.paths; path < member->heir.paths + 2; path++) {
			if (path->dev && (!member->heir.failed || !only_used) && is_hung(path->dev))
				append(&text, "%sthe new disk %s", text ? ", " : "",
				       device_name(path->disk).text);
		}
	}
	return text;
}

int array_need_answers(const struct array *array)
{
	autofree char *hung = array_hung_text(array, true);

	if (!hung)
		return 0;
	return fail("%s is in use by %s but does not answer; wait for it, or give it up with 'meshraid fail'",
		    hung, array->map.name);
}

void array_warn_of_hung(const struct array *array)
{
	autofree char *hung = array_hung_text(array, false);

	if (hung)
		warning("%s does not answer", hung);
}

bool array_is_held_up(const struct array *array)
{
	autofree char *hung = NULL;

	array_knock(array, NULL, 0);
	hung = array_hung_text(array, true);
	return hung;
}

bool rests_on_held_up_array(dev_t dev)
{
	autofree struct array *array = NULL;
	autofree dev_t *below = NULL;
	int count = device_slaves(dev, &below);

	if (device_has_target(dev, TARGET_NAME))
		array = array_open(device_attribute(dev, "dm/name").text);
	if (array)
		return array_is_held_up(array);
	for (int i = 0; i < count; i++)
		if (rests_on_held_up_array(below[i]))
			return true;
	return false;
}
