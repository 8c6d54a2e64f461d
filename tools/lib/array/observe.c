// SPDX-License-Identifier: GPL-2.0-only
#include "core/decode.h"
#include "lib/array/observe.h"
#include "lib/array/presence.h"

static void observe_member(struct member *member)
{
	bool any_gone = false, any_there = false, any_working = false;

	for (struct path *path = member->paths; path < member->paths + member->nr_paths; path++) {
		if (!path->dev)
			continue;
		if (device_is_gone(path->disk)) {
			path->state = 'D';
			any_gone = true;
		} else {
			any_there = true;
			any_working |= path->state == 'A' || path->state == 'U';
		}
	}
	member->gone = any_gone && !any_there;
	member->unnoticed = any_gone && !any_working && !member_is_vacant(member);
	if (member->unnoticed)
		member->health = HEALTH_FAILED;
}

bool array_has_unnoticed(const struct array *array)
{
	for (unsigned int i = 0; i < array->nr_members; i++)
		if (array->members[i].unnoticed)
			return true;
	return false;
}

struct array *array_observe(struct array *array)
{
	autofree struct meshr_decoder *decoder = NULL;
	struct meshr_set unusable;

	for (unsigned int i = 0; array && i < array->nr_members; i++)
		observe_member(&array->members[i]);
	if (!array || !array_has_unnoticed(array))
		return array;
	decoder = must_have(meshr_decoder_create(&array->geo));
	array_unusable(array, &unusable);
	array_drop_unneeded(array, &unusable);
	array->cut_off = !array_survives(array, NULL, NULL);
	array->tolerance = array->cut_off ? 0 : meshr_min((int)array->tolerance,
							  meshr_tolerance(decoder, &unusable, NULL));
	return array;
}

int array_fail_gone(const char *name)
{
	autofree struct array *array = array_observe(array_open(name));

	if (!array)
		return -1;
	if (array_state(array) == ARRAY_FAILED || array->map.suspended)
		return 0;
	for (unsigned int i = 0; i < array->nr_members; i++)
		if (array->members[i].unnoticed && mapper_message(array->map.name, NULL, "fail %u", i))
			return -1;
	return 0;
}
