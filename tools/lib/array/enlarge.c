// SPDX-License-Identifier: GPL-2.0-only
#include <sys/param.h>

#include "core/growth.h"
#include "lib/array/create.h"
#include "lib/array/enlarge.h"
#include "lib/array/knock.h"
#include "lib/array/live.h"
#include "lib/array/upgrade.h"
#include "lib/system/device.h"
#include "lib/system/message.h"

/* The target wants room on every device of the table, even on one that has failed. */
static uint64_t slot_sectors(const struct member *member)
{
	uint64_t least = UINT64_MAX;

	for (int p = 0; p < 4; p++) {
		const dev_t dev = (p < 2 ? member->paths : member->heir.paths)[p % 2].dev;

		if (dev && (p < 2 || !member->heir.failed))
			least = MIN(least, device_sectors(dev) ?: UINT64_MAX);
	}
	return least;
}

static void measure(const struct array *array, struct enlargement *plan)
{
	uint64_t sectors[MESHR_MAX_MEMBERS];

	plan->least = UINT64_MAX;
	for (unsigned int i = 0; i < array->nr_members; i++) {
		sectors[i] = slot_sectors(&array->members[i]);
		plan->least = MIN(plan->least, sectors[i]);
		plan->most = MAX(plan->most, sectors[i] == UINT64_MAX ? 0 : sectors[i]);
	}
	for (unsigned int i = 0; i < array->nr_members; i++)
		if (without_slack(sectors[i]) <= plan->least)
			meshr_set_add(&plan->smallest, i);
}

/* The finest used map that covers so much @data. Returns the stripes to ask for. */
static unsigned int choose_grains(const struct meshr_layout_info *fixed, u64 data,
				  struct meshr_used_layout *used)
{
	for (unsigned int stripes = 1;; stripes *= 2) {
		meshr_lay_out_used(fixed, stripes, used);
		if (meshr_grains(used, data) <= MESHR_MAX_GRAINS || stripes == MESHR_MAX_GRAIN_STRIPES)
			return stripes;
	}
}

/* An array without a used map keeps its format for as long as its bitmaps cover the members. */
static void lay_out(const struct meshr_super *super, u64 room, struct enlargement *plan)
{
	struct meshr_layout_info fixed = super->fixed;
	struct meshr_used_layout used = super->used;
	const u64 data = meshr_round_down(room - MIN(room, fixed.data_offset), fixed.chunk);
	u64 most;

	plan->sectors = meshr_capacity(&fixed, room);
	if (data <= fixed.data_limit)
		return;
	if (!used.shift)
		plan->stripes = choose_grains(&fixed, data, &used);
	most = (u64)MESHR_MAX_GRAINS << used.shift;
	plan->limit = data > most ? most : 0;
	plan->sectors = MAX(plan->sectors, meshr_grown_capacity(&fixed, &used, room));
	plan->new_layout = meshr_data_sectors(&fixed, plan->sectors) > fixed.data_limit;
	if (!plan->new_layout)
		plan->stripes = 0;
}

int enlarge_plan(const struct array *array, struct enlargement *plan)
{
	autodisks struct disks disks = {};
	const struct meshr_super *super;

	*plan = (struct enlargement) {};
	array_knock(array, NULL, 0);
	super = array_need_answers(array) ? NULL : live_super(&disks, array);
	if (!super)
		return -1;
	measure(array, plan);
	lay_out(super, without_slack(plan->least), plan);
	plan->sectors = MAX(plan->sectors, MAX(array->length, array->sectors));
	return 0;
}

int enlarge_start(const struct array *asked, const struct enlargement *plan)
{
	autofree struct array *array = NULL;
	autofree struct line *line = NULL;
	autoclose int lock = -1;

	if (plan->stripes && array_upgrade(asked, plan->stripes))
		return -1;
	array = array_reopen_locked(asked, &lock);
	if (!array)
		return -1;
	line = line_of(array);
	line->sectors = MAX(plan->sectors, array->sectors);
	line->table.grow = plan->new_layout;
	return line_reload(line, array, lock);
}
