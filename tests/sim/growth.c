// SPDX-License-Identifier: GPL-2.0-only
/*
 * After a power cut nobody knows whether a slot or a shape has changed. So the admin keeps
 * giving the table that asks for the change, until a status shows it done.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "../rig/crash/model.h"
#include "actions.h"
#include "admin.h"
#include "growth.h"
#include "judge.h"
#include "load.h"
#include "run.h"

#define MOST_MEMBERS	27
#define MOST_ENLARGEMENTS	3

/* A larger shape that the members may or may not have heard of, with its new disks. */
static struct {
	struct shape shape;
	struct disk *disk[MAX_MEMBERS];
	bool unconfirmed;
} wanted;

void (*growth_before_resume)(void);

void growth_reset(void)
{
	growth_before_resume = NULL;
	memset(&wanted, 0, sizeof(wanted));
}

static struct disk *new_disk(unsigned int slot)
{
	struct disk *disk = disk_create(array.plan.block, array.plan.unit);

	sim_assert(disk);
	disk_scramble(disk, DATA_START, array.plan.offsets);
	disk->slot = slot;
	return disk;
}

static bool has_disks_left(void)
{
	for_each_member(slot, array.mesh.all)
		if (array.disk[slot]->number > MOST_DISKS / 4 ||
		    (array.heir[slot] && array.heir[slot]->number > MOST_DISKS / 4))
			return false;
	return true;
}

static void retire(struct disk *disk)
{
	disk->slot = NO_SLOT;
	disk_wake(disk);
}

static void drop_heir(unsigned int slot)
{
	retire(array.heir[slot]);
	array.heir[slot] = NULL;
}

static bool is_unconfirmed(void)
{
	return array.table.reshape && wanted.unconfirmed;
}

bool growth_replace(uint64_t members)
{
	if (array.table.read_only || is_unconfirmed())
		return false;
	for_each_member(slot, members) {
		array.heir[slot] = new_disk(slot);
		trace("member %" PRIu64 " gets the heir d%u", slot, array.heir[slot]->number);
	}
	if (admin_reload(&array.table))
		return true;
	for_each_member(slot, members)
		drop_heir(slot);
	return false;
}

void chore_heir(void)
{
	uint64_t members = 0;

	for (unsigned int count = draw_scale(3); count; count--) {
		const unsigned int slot = draw(array.mesh.members);

		members |= array.heir[slot] ? 0 : ONE(slot);
	}
	array.table.max_rate = one_in(2) ? 16 * draw_scale(100) : 0;
	if (members && has_disks_left())
		growth_replace(members);
}

/* Only a status after the message shows that the heir has not taken its slot, and never will. */
static void call_off(unsigned int slot)
{
	struct status status;

	if (array.table.read_only || !array_message("cancel %u", slot) || !judge_status(&status) ||
	    !array.heir[slot] || !judge_survives(ONE(slot)))
		return;
	if (status.replacing & ONE(slot))
		sim_fail("wrong: the heir of member %u is still in use", slot);
	if (one_in(2))
		drop_heir(slot);
}

/* An heir may have become the member by now, so its faults count against that. */
void fault_heir(void)
{
	for_each_member(slot, array.mesh.all) {
		struct disk *heir = array.heir[slot];

		if (!heir || one_in(2) || !judge_survives(ONE(slot)))
			continue;
		if (array.device && one_in(3)) {
			call_off(slot);
			continue;
		}
		trace("the heir of member %" PRIu64 " fails", slot);
		*(one_in(2) ? &heir->dead : &heir->fails_a_commit) = true;
		judge_member_out(slot);
	}
}

/* Number everything by @to. Slots that are new get the disks of @wanted. */
static void change_shape(const struct shape *to)
{
	uint64_t *sets[] = { &array.table.absent, &array.table.hold, &array.table.rebuild };
	struct disk *disk[MAX_MEMBERS] = {}, *heir[MAX_MEMBERS] = {};
	const struct shape from = array.shape;

	trace("the table has the shape %s", to->text);
	for_each_member(slot, array.mesh.all)
		array.disk[slot]->slot = NO_SLOT;
	for (unsigned int slot = 0; slot < to->members; slot++) {
		const unsigned int was = shape_renumber(to, &from, slot);

		disk[slot] = was == NO_SLOT ? wanted.disk[slot] : array.disk[was];
		disk[slot]->slot = slot;
		heir[slot] = was == NO_SLOT ? NULL : array.heir[was];
		if (heir[slot])
			heir[slot]->slot = slot;
	}
	memcpy(array.disk, disk, sizeof(disk));
	memcpy(array.heir, heir, sizeof(heir));
	for (unsigned int i = 0; i < COUNT_OF(sets); i++)
		*sets[i] = shape_renumber_set(&from, to, *sets[i]);

	array.table.reshape = to->members > from.members;
	array.shape = *to;
	array.before = array.table.reshape ? from : (struct shape){};
	array.mesh = (struct mesh){};
	mesh_init(&array.mesh, to->text);
	judge_shape_changed(&from);
}

static void go_back(void)
{
	const struct shape before = array.before;

	for_each_member(slot, array.mesh.all & ~growth_voters())
		disk_wake(array.disk[slot]);
	change_shape(&before);
}

/* The users' requests are judged by the shape, so it changes while they are held back. */
static bool suspend_well(void)
{
	struct status status;

	dm_suspend(array.device);
	array_status(&status);
	if (disks_have_power && status_is(&status, "failed")) {
		model_crash();
		judge_unclean_stop();
	}
	return disks_have_power && !status_is(&status, "failed");
}

bool growth_reshape(const char *shape)
{
	struct status status;
	bool loaded;

	if (!judge_status(&status) || array.table.read_only || !dm_can_discard(array.device) ||
	    !judge_survives(0))
		return false;
	loaded = suspend_well();
	if (loaded) {
		shape_parse(&wanted.shape, shape);
		for (unsigned int slot = 0; slot < wanted.shape.members; slot++)
			if (shape_renumber(&wanted.shape, &array.shape, slot) == NO_SLOT)
				wanted.disk[slot] = new_disk(NO_SLOT);
		wanted.unconfirmed = true;
		change_shape(&wanted.shape);
		loaded = array_load(&array.table);
		if (!loaded)
			go_back();
		else if (growth_before_resume)
			growth_before_resume();
	}
	array_resume(&array.table);
	return loaded;
}

bool growth_is_moving(void)
{
	return array.sectors < (uint64_t)array.plan.offsets * array.shape.data_members;
}

/* The new space reads as zeros. */
static void lengthen(const struct status *status)
{
	struct table table = array.table;

	if (!growth_is_moving() || status->reshaping || is_unconfirmed() || table.read_only)
		return;
	if (status->length != (uint64_t)array.plan.offsets * array.shape.data_members)
		sim_fail("wrong: the reshape has ended with %" PRIu64 " sectors", status->length);
	table.grow = status->length;
	if (!admin_reload(&table))
		return;
	load_wait();
	model_lengthen(status->length, !array.plan.dirty);
	array.sectors = status->length;
}

void chore_reshape(void)
{
	struct shape shape = array.shape;
	unsigned int members = 1;
	struct status status;
	char *at = shape.text;

	if (array.before.axes && judge_status(&status))
		lengthen(&status);
	if (array.before.axes || array.enlargements || wanted.shape.axes || !has_disks_left())
		return;
	for (unsigned int count = draw_scale(3); count; count--)
		shape.side[draw(shape.axes)]++;
	for (unsigned int axis = 0; axis < shape.axes; axis++) {
		at += sprintf(at, axis ? "x%u" : "%u", shape.side[axis]);
		members *= shape.side[axis];
	}
	array.table.max_rate = one_in(4) ? 0 : 8 * draw_scale(400);
	if (one_in(3) && !disks_fuse)
		disks_fuse = 1 + draw(20 * members);
	growth_before_resume = one_in(6) ? fault_death : NULL;
	if (members <= MOST_MEMBERS)
		growth_reshape(shape.text);
}

bool growth_enlarge(uint64_t offsets)
{
	struct table table = array.table;

	if (table.read_only || !dm_can_discard(array.device) || growth_is_moving() || !judge_survives(0))
		return false;
	array.enlargements++;
	disks_enlarge(DATA_START + offsets + FAR_SECTORS * 64);
	table.grow = offsets * array.shape.data_members;
	return admin_reload(&table) && admin_reload(&array.table);
}

/* From the second size on the pages move, each time to other far sectors. */
void chore_enlarge(void)
{
	const uint64_t stripes[MOST_ENLARGEMENTS] = { 20000, 2400000, 4800000 };
	const unsigned int step = array.enlargements;

	if (step >= MOST_ENLARGEMENTS || wanted.unconfirmed)
		return;
	if (one_in(3) && !disks_fuse)
		disks_fuse = draw_scale(300);
	growth_enlarge(round_up(stripes[step] * array.plan.chunk, FAR_SECTORS) + step * 2048);
}

void growth_note(const struct status *status)
{
	wanted.unconfirmed &= !array.table.reshape;
	for_each_member(slot, status->released) {
		if (!array.heir[slot])
			continue;
		trace("member %" PRIu64 " is now d%u", slot, array.heir[slot]->number);
		swap(array.disk[slot], array.heir[slot]);
		drop_heir(slot);
		array.table.absent &= ~ONE(slot);
		array.table.hold &= ~ONE(slot);
		array.table.rebuild &= ~ONE(slot);
	}
}

uint64_t growth_voters(void)
{
	if (!growth_is_moving())
		return array.mesh.all;
	return shape_renumber_set(&array.before, &array.shape, ONE(array.before.members) - 1);
}

bool growth_follow_advice(void)
{
	const char *heir = strstr(kernel_errors, "the new disk for member ");
	const char *torn = strstr(kernel_errors, "is not blank") ? strstr(kernel_errors, "member ") : NULL;

	if (heir && strstr(heir, "wipe it")) {
		drop_heir(atoi(heir + strlen("the new disk for member ")));
		return true;
	}
	if (is_unconfirmed() &&
	    (strstr(kernel_errors, "the array cannot grow") || strstr(kernel_errors, ") is new, and") ||
	     (torn && disks_tear && !(growth_voters() & ONE(atoi(torn + strlen("member "))))))) {
		go_back();
		return true;
	}
	if (wanted.unconfirmed && !array.table.reshape &&
	    strstr(kernel_errors, "does not match the superblocks")) {
		change_shape(&wanted.shape);
		for_each_member(slot, array.mesh.all & ~growth_voters())
			judge_member_out(slot);
		return true;
	}
	return false;
}

bool growth_may_wait(const struct status *status)
{
	if (!status_is(status, "replace") && !status_is(status, "reshape"))
		return false;
	for_each_member(slot, status->replacing)
		if (array.disk[slot]->hung)
			return true;
	return (status->failed && status->lost) || (!status->done && status->failed & ~growth_voters());
}

void growth_conclude(void)
{
	struct status status;

	if (judge_status(&status))
		lengthen(&status);
	if (growth_is_moving())
		sim_fail("stopped: the table cannot be lengthened: %s", kernel_errors);
	for_each_member(slot, array.mesh.all)
		if (array.heir[slot])
			drop_heir(slot);
}
