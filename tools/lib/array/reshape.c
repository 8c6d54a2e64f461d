// SPDX-License-Identifier: GPL-2.0-only
#include "lib/array/observe.h"
#include "lib/array/options.h"
#include "lib/array/reshape.h"
#include "lib/array/retired.h"
#include "lib/array/upgrade.h"
#include "lib/system/message.h"
#include "lib/system/text.h"

int reshape_check_shape(const struct array *array, const struct meshr_shape *shape)
{
	const struct meshr_shape *now = &array->geo.shape;

	if (shape->axes != now->axes)
		return fail("%s is %s, with %u dimension%s, and %s has %u. That cannot change, since every parity line would; create another array, and copy the data",
			    array->map.name, array->shape, now->axes, plural(now->axes),
			    shape_text(shape).text, shape->axes);
	if (!meshr_shape_within(now, shape))
		return fail("%s is %s, and %s has a shorter side. An array cannot shrink, and its members keep their rows and columns; choose a shape in which no side is shorter",
			    array->map.name, array->shape, shape_text(shape).text);
	return 0;
}

/* Moving computes new parity from the data, which would hide whatever is wrong with that. */
static int check_whole(const struct array *array)
{
	const char *name = array->map.name;
	autofree char *list = NULL;
	struct meshr_set unusable;

	if (array_need_writable(array, "grow it"))
		return -1;
	if (array_change(array) || (array_has_work(array) && !strcmp(array->scrub, "none")))
		return fail("a %s of %s is under way; 'meshraid wait %s' first",
			    array_change(array) ?: "rebuild or resync", name, name);
	array_unusable(array, &unusable);
	list = members_text(&unusable);
	if (!meshr_set_empty(&unusable))
		return fail("%s is without %s, and must be whole to grow; 'meshraid add' a disk first",
			    name, list);
	if (array->lost)
		return fail("%s has lost ranges; 'meshraid status %s' lists them. Overwrite or discard them first",
			    name, name);
	if (array->unrepaired)
		return fail("%s has mismatches, which moving the data would make permanent; repair them first, as 'meshraid scrub --help' says",
			    name);
	return 0;
}

static struct line *new_line(const struct array *array, const struct meshr_shape *shape,
			     const struct intake *intake)
{
	struct line *line = line_of(array);

	line->table.shape = *shape;
	line->table.reshape = true;
	memset(line->members, 0, sizeof(line->members));
	for (unsigned int i = 0; i < array->nr_members; i++) {
		struct member *member = &line->members[meshr_renumber(&array->geo.shape, shape, i)];

		*member = array->members[i];
		member->heir = (struct heir) {};
	}
	for (unsigned int i = 0; i < intake->listing.count; i++)
		line_set_member(line, intake->slots[i], &intake->drives[i]);
	return line;
}

int reshape_check(const struct array *array, const struct meshr_shape *shape, char *const *words,
		  struct intake *intake)
{
	autofree struct line *line = NULL;

	for (unsigned int i = 0; i < meshr_shape_members(shape); i++)
		if (meshr_renumber(shape, &array->geo.shape, i) < 0)
			intake_add(intake, *words++, i);
	if (check_whole(array) || intake_check(intake, array))
		return -1;
	line = new_line(array, shape, intake);
	intake_warn_of_wiring(intake, line);
	return 0;
}

int reshape_start(const struct array *asked, const struct meshr_shape *shape, struct intake *intake)
{
	autofree struct array *array = NULL;
	autofree struct line *line = NULL;
	autoclose int lock = -1;

	if (check_twins(&intake->listing, intake->drives) ||
	    (!asked->grain_stripes && array_upgrade(asked, 0)))
		return -1;
	array = array_observe(array_reopen_locked(asked, &lock));
	if (!array || check_whole(array))
		return -1;
	line = new_line(array, shape, intake);
	if (intake_load(intake, line, array, lock))
		return -1;
	retired_renumber(array, shape);
	return 0;
}
