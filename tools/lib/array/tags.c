// SPDX-License-Identifier: GPL-2.0-only
#include <stdio.h>
#include <string.h>

#include "lib/array/tags.h"

/* Of two paths, only one may lead through the enclosure. */
static struct nameplate read_member(const struct member *member)
{
	struct nameplate best = {};

	for (const struct path *path = member->paths; path < member->paths + member->nr_paths; path++) {
		struct nameplate plate = {};

		if (path->disk && path->state != 'X')
			plate = nameplate_read(path->disk);
		if (nameplate_is_blank(&best) || (plate.slot[0] && !best.slot[0]))
			best = plate;
	}
	return best;
}

struct nameplate heir_nameplate(const struct heir *heir)
{
	return read_member(&(struct member) { .nr_paths = heir->nr_paths,
					      .paths = { heir->paths[0], heir->paths[1] } });
}

/* One for each member. The caller frees them. */
static struct nameplate *read_tags(const struct array *array)
{
	struct nameplate *plates = xcalloc(array->nr_members, sizeof(*plates));
	autofree char *reply = NULL;
	char *rest, *line, *tag;

	if (!array->knows_host || array->map.suspended || mapper_message(array->map.name, &reply, "tags"))
		return plates;
	for (rest = reply; (line = strtok_r(NULL, "\n", &rest));) {
		unsigned long index = strtoul(line, &tag, 10);

		if (index < array->nr_members && *tag == ' ')
			plates[index] = nameplate_decode(tag + 1);
	}
	return plates;
}

/* Early in a boot the enclosure's driver is not loaded, and the bay should outlast that. */
static bool adds_nothing(const struct nameplate *now, const struct nameplate *stored)
{
	return nameplate_is_blank(now) || (!now->slot[0] && nameplate_same_disk(now, stored));
}

void array_store_nameplates(const char *name)
{
	autofree struct array *array = array_open(name);
	autofree struct nameplate *stored = NULL;
	autofree char *pairs = NULL;

	if (!array || !array->knows_host || array->map.readonly || array->map.suspended ||
	    array_state(array) == ARRAY_FAILED)
		return;
	stored = read_tags(array);
	for (unsigned int i = 0; i < array->nr_members; i++) {
		struct nameplate plate = read_member(&array->members[i]);

		if (!member_is_vacant(&array->members[i]) && !adds_nothing(&plate, &stored[i]))
			append(&pairs, " %u %s", i, nameplate_encode(&plate).text);
	}
	if (pairs)
		mapper_message(array->map.name, NULL, "tag%s", pairs);
}

void array_read_nameplates(struct array *array)
{
	autofree struct nameplate *stored = NULL;

	for (unsigned int i = 0; i < array->nr_members; i++) {
		struct member *member = &array->members[i];

		member->plate = read_member(member);
		if (!member_is_vacant(member) || member->plate.slot[0])
			continue;
		stored = stored ?: read_tags(array);
		if (adds_nothing(&member->plate, &stored[i]))
			member->plate = stored[i];
	}
}

static bool has_same_devices(const struct member *a, const struct member *b)
{
	return a->paths[0].disk == b->paths[0].disk && a->paths[1].disk == b->paths[1].disk;
}

bool array_update_nameplates(struct array *array, const struct array *before, bool afresh)
{
	for (unsigned int i = 0; i < array->nr_members; i++)
		afresh |= array->members[i].health != before->members[i].health ||
			  !has_same_devices(&array->members[i], &before->members[i]);
	if (afresh)
		array_read_nameplates(array);
	for (unsigned int i = 0; i < array->nr_members; i++) {
		struct member *member = &array->members[i];

		if (!afresh || (member_is_vacant(member) && nameplate_is_blank(&member->plate)))
			member->plate = before->members[i].plate;
	}
	return afresh;
}
