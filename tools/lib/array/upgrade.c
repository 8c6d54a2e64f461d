// SPDX-License-Identifier: GPL-2.0-only
#include "lib/array/line.h"
#include "lib/array/lock.h"
#include "lib/array/upgrade.h"
#include "lib/system/machine.h"
#include "lib/system/message.h"

struct array *array_reopen_locked(const struct array *asked, int *lock)
{
	struct array *array = array_open_locked(asked->map.name, lock);

	if (!array || (!strcmp(array->uuid, asked->uuid) && !strcmp(array->shape, asked->shape)))
		return array;
	fail("%s is another array by now; run this again", array->map.name);
	free(array);
	return NULL;
}

int array_upgrade(const struct array *asked, unsigned int stripes)
{
	autoclose int lock = -1;
	autofree struct array *array = array_reopen_locked(asked, &lock);
	autofree struct line *line = NULL;

	if (!array)
		return -1;
	line = line_of(array);
	line->table.upgrade = true;
	line->table.grain_stripes = stripes;
	if (!*array->host)
		machine_sign(&line->table);
	return line_reload(line, array, lock);
}
