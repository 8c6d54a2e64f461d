// SPDX-License-Identifier: GPL-2.0-only
#include <unistd.h>

#include "lib/array/line.h"
#include "lib/array/lock.h"
#include "lib/array/settle.h"
#include "lib/array/tags.h"
#include "lib/system/device.h"
#include "lib/system/layer.h"

bool array_has_waiting_space(const struct array *array)
{
	return !array->reshape_from.axes && array_coming_sectors(array);
}

static bool wants_length(const struct array *array, bool reshaped)
{
	return array_has_waiting_space(array) &&
	       (reshaped || !strncmp(array->map.uuid, DM_UUID_PREFIX, strlen(DM_UUID_PREFIX)));
}

/* A reload would end a suspension or a pause. */
bool array_is_unsettled(const struct array *array, bool reshaped)
{
	if (array->map.readonly || array->map.suspended || array_state(array) == ARRAY_FAILED ||
	    !strcmp(array->action, "frozen"))
		return false;
	for (unsigned int i = 0; i < array->nr_members; i++)
		if (member_is_vacant(&array->members[i]) && member_has_heir(&array->members[i]))
			return true;
	return !meshr_set_empty(&array->released) || wants_length(array, reshaped);
}

int array_settle(const char *name, bool reshaped)
{
	autofree struct array *array = array_open(name);
	autofree struct line *line = NULL;
	autoclose int lock = -1;

	if (array && array_is_unsettled(array, reshaped)) {
		free(array);
		array = array_open_locked(name, &lock);
	}
	if (!array || !array_is_unsettled(array, reshaped))
		return array ? 0 : -1;
	line = line_of(array);
	if (wants_length(array, reshaped))
		line->sectors = array->length;
	if (line_reload(line, array, lock))
		return -1;
	array_store_nameplates(name);
	return 1;
}

/* There may be a fault layer between the two. */
static void let_go(dev_t dev, dev_t below)
{
	autofree dev_t *holders = NULL;

	for (int i = device_holders(below, &holders); i--;) {
		autofree struct array *array = NULL;

		if (layer_owns(holders[i]))
			let_go(dev, holders[i]);
		else if (device_has_target(holders[i], TARGET_NAME))
			array = array_open(device_attribute(holders[i], "dm/name").text);
		if (array && !meshr_set_empty(&array->released) && array_member_on(array, dev) < 0 &&
		    array_heir_on(array, dev) < 0)
			array_settle(array->map.name, false);
	}
}

void arrays_let_go(char *const *words, unsigned int count)
{
	for (unsigned int i = 0; i < count && !geteuid(); i++) {
		dev_t devs[2];

		drive_lookup(words[i], devs);
		if (devs[0] || devs[1])
			let_go(devs[0] ?: devs[1], devs[0] ?: devs[1]);
	}
}
