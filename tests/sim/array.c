// SPDX-License-Identifier: GPL-2.0-only
/* The layout here is written from Documentation/format.md, not from the module. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "array.h"
#include "run.h"

struct array array;

bool array_new_disk(unsigned int slot)
{
	struct disk *disk = disk_create(array.plan.block, array.plan.unit);

	if (!disk)
		return false;
	if (array.disk[slot]) {
		array.disk[slot]->slot = NO_SLOT;
		array.table.rebuild |= ONE(slot);
	}
	if (array.plan.dirty || array.plan.empty)
		disk_scramble(disk, DATA_START, array.plan.offsets);
	disk->slot = slot;
	array.disk[slot] = disk;
	return true;
}

void array_wake_all(void)
{
	for_each_member(slot, array.mesh.all) {
		disk_wake(array.disk[slot]);
		if (array.heir[slot])
			disk_wake(array.heir[slot]);
	}
}

void shape_parse(struct shape *shape, const char *text)
{
	char *side = (char *)text;

	*shape = (struct shape){ .members = 1, .data_members = 1 };
	strcpy(shape->text, text);
	do {
		shape->side[shape->axes] = strtoul(side, &side, 10);
		shape->members *= shape->side[shape->axes];
		shape->data_members *= shape->side[shape->axes++] - 1;
	} while (*side++);
}

unsigned int shape_renumber(const struct shape *from, const struct shape *to, unsigned int member)
{
	unsigned int stride = from->members, number = 0;

	for (unsigned int axis = 0; axis < from->axes; axis++) {
		stride /= from->side[axis];
		if (member / stride >= to->side[axis])
			return NO_SLOT;
		number = number * to->side[axis] + member / stride;
		member %= stride;
	}
	return number;
}

uint64_t shape_renumber_set(const struct shape *from, const struct shape *to, uint64_t members)
{
	uint64_t renumbered = 0;

	for_each_member(member, members)
		if (shape_renumber(from, to, member) != NO_SLOT)
			renumbered |= ONE(shape_renumber(from, to, member));
	return renumbered;
}

void array_create(const struct plan *plan)
{
	memset(&array, 0, offsetof(struct array, reply));
	array.plan = *plan;
	array.table.bitmap = plan->bitmap;
	array.table.verify = plan->verify;
	mesh_init(&array.mesh, plan->shape);
	shape_parse(&array.shape, plan->shape);
	array.sectors = (uint64_t)plan->offsets * array.mesh.data_members;

	disks_reset();
	for_each_member(slot, array.mesh.all)
		array_new_disk(slot);
}

static unsigned int data_cell(const struct shape *shape, uint32_t stripe, unsigned int index)
{
	unsigned int turn = array.plan.raid5 ? stripe % shape->members : 0;
	unsigned int member = 0, stride = 1, shift = 0;

	for (unsigned int axis = shape->axes; axis--; stride *= array.shape.side[axis]) {
		const unsigned int side = shape->side[axis];

		shift += turn % side;
		member += (side - shift % side + index % (side - 1)) % side * stride;
		turn /= side;
		index /= side - 1;
	}
	return member;
}

static struct place place_in(const struct shape *shape, uint64_t sector)
{
	const uint32_t chunk = sector / array.plan.chunk, stripe = chunk / shape->data_members;

	return (struct place){ data_cell(shape, stripe, chunk % shape->data_members),
			       stripe * array.plan.chunk + sector % array.plan.chunk };
}

unsigned int array_locate(uint64_t sector, struct place place[2])
{
	place[0] = place_in(&array.shape, sector);
	if (!array.before.axes)
		return 1;
	place[1] = place_in(&array.before, sector);
	return place[1].offset < array.plan.offsets ? 2 : 1;
}

bool array_sector_at(unsigned int member, uint32_t offset, uint64_t *sector)
{
	const uint32_t stripe = offset / array.plan.chunk;

	for (unsigned int index = 0; index < array.mesh.data_members; index++) {
		*sector = (stripe * array.mesh.data_members + index) * array.plan.chunk +
			  offset % array.plan.chunk;
		if (data_cell(&array.shape, stripe, index) == member)
			return true;
	}
	return false;
}

uint64_t array_grain_sectors(void)
{
	return (uint64_t)(array.plan.grain ?: 1) * array.plan.chunk * array.mesh.data_members;
}

static char *add_disk(char *at, const struct disk *disk)
{
	return at + sprintf(at, array.plan.two_paths ? " d%u,d%uv" : " d%u", disk->number,
			    disk->number);
}

static char *add_later_options(char *at, const struct table *table)
{
	for_each_member(slot, array.mesh.all)
		if (array.heir[slot])
			at = add_disk(at + sprintf(at, " replace %" PRIu64, slot), array.heir[slot]);
	at += sprintf(at, "%s%s", table->grow ? " grow" : "", table->reshape ? " reshape" : "");
	if (table->upgrade && !table->read_only)
		at += sprintf(at, " upgrade");
	else if (!array.plan.grain)
		at += sprintf(at, " used_map off");
	if (array.plan.grain > 1)
		at += sprintf(at, " used_map %u", array.plan.grain);
	if (table->host)
		at += sprintf(at, " host %032x host_name h%u%s", table->host, table->host,
			      table->adopt ? " adopt" : "");
	if (table->heartbeat)
		at += sprintf(at, " heartbeat %u", table->heartbeat);
	at += sprintf(at, " verify %s", table->verify ? "on" : "off");
	return at + sprintf(at, " discard_passdown %s", table->keep_discards ? "off" : "on");
}

const char *array_line(const struct table *table)
{
	static char line[4096];
	char options[2048], *at = options;
	unsigned int words = 0;

	if (!machine_has_first_release())
		at = add_later_options(at, table);
	at += sprintf(at, "%s consistency %s", array.plan.dirty || array.plan.empty ? "" : " nosync",
		      table->bitmap ? "bitmap" : "journal");
	for_each_member(slot, table->rebuild)
		at += sprintf(at, " rebuild %" PRIu64, slot);
	for_each_member(slot, table->hold)
		at += sprintf(at, " hold %" PRIu64, slot);
	if (table->force)
		at += sprintf(at, " force %" PRIu64, table->force);
	if (table->race_ms)
		at += sprintf(at, " race_reads %u", table->race_ms);
	if (table->max_rate)
		at += sprintf(at, " max_recovery_rate %u", table->max_rate);
	for (at = options; *at; at++)
		words += *at == ' ';

	at = line + sprintf(line, "raid%d %s %u %u%s", 4 + array.plan.raid5, array.shape.text,
			    array.plan.chunk, words, options);
	for_each_member(slot, array.mesh.all)
		at = table->absent & ONE(slot) ? stpcpy(at, " -") : add_disk(at, array.disk[slot]);
	return line;
}

bool array_load(const struct table *table)
{
	const char *line = array_line(table);

	trace("load%s %s", table->read_only ? " read-only" : "", line);
	*kernel_errors = '\0';
	return dm_load(array.device, table->grow ?: array.sectors, line, table->read_only);
}

void array_resume(const struct table *table)
{
	trace("resume");
	array.table = *table;
	dm_resume(array.device);
	array.table.force = 0;
	array.table.grow = 0;
}

bool array_start(void)
{
	array.device = dm_create("253:0");
	if (!array_load(&array.table)) {
		array_stop();
		return false;
	}
	array_resume(&array.table);
	return true;
}

void array_stop(void)
{
	if (!array.device)
		return;
	trace("remove");
	dm_remove(array.device);
	array.device = NULL;
}

uint64_t array_force_wanted(void)
{
	const char *option = strstr(kernel_errors, "option: force ");

	return option ? strtoull(option + strlen("option: force "), NULL, 10) : 0;
}

bool array_message(const char *format, ...)
{
	va_list arguments;
	char text[200];

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	trace("message %s", text);
	return dm_message(array.device, text, array.reply, sizeof(array.reply));
}

static uint64_t value_of(const char *line, const char *key)
{
	const char *at = strstr(line, key);

	if (!at)
		sim_fail("wrong: the status '%s' lacks%s", line, key);
	return strtoull(at + strlen(key), NULL, 10);
}

static uint64_t members_with_corruptions(const char *line)
{
	const char *at = strstr(line, " errors=") + strlen(" errors");
	unsigned int slot, corruptions;
	uint64_t members = 0;

	for (int length; *at != ' ' && sscanf(at + 1, "%u:%*u:%*u:%u%n", &slot, &corruptions,
					      &length) == 2; at += 1 + length)
		members |= corruptions ? ONE(slot) : 0;
	return members;
}

/* The members in a list of "<index>" or "<index>:<sectors>". */
static uint64_t members_listed(const char *line, const char *key)
{
	uint64_t members = 0;

	for (char *at = strstr(line, key) + strlen(key) - 1; *at != ' ' && at[1] != '-';
	     at += strcspn(at, ", ")) {
		const unsigned int slot = strtoul(at + 1, &at, 10);

		members |= strncmp(at, ":failed", strlen(":failed")) ? ONE(slot) : 0;
	}
	return members;
}

void array_status(struct status *status)
{
	char line[4096], health[MAX_MEMBERS + 1];
	const char *paths;

	*status = (struct status){};
	dm_status(array.device, false, line, sizeof(line));
	trace("status %s", line);
	if (sscanf(line, "%*s %*u %48s %" SCNu64 "/%*u %15s %" SCNu64, health, &status->done,
		   status->action, &status->mismatches) != 4)
		sim_fail("wrong: the status is '%s'", line);
	status->lost = value_of(line, " lost=");
	status->generation = value_of(line, " generation=");
	status->used = machine_has_first_release() ? array.sectors : value_of(line, " used=");
	if (!machine_has_first_release()) {
		status->unrepaired = value_of(line, " unrepaired=");
		status->scrub_ended = value_of(line, " scrub_ended=");
		status->replacing = members_listed(line, " replacing=");
		status->released = members_listed(line, " released=");
		status->reshaping = !strstr(line, " reshape=-");
		status->stuck = strstr(line, " stuck=yes");
		status->length = value_of(line, " length=");
		status->work = strtoull(strchr(strstr(line, " work="), '/') + 1, NULL, 10);
	}
	status->accused = members_with_corruptions(line);
	status->parity_checked = strstr(line, " parity=checked");
	status->checking = strstr(line, " checking=complete");
	paths = strstr(line, " paths=");
	for_each_member(slot, array.mesh.all) {
		if (paths && !status->failed && !strncmp(paths + strlen(" paths=") + 3 * slot, "AA", 2))
			status->two_paths |= ONE(slot);
		if (health[slot] != 'A')
			status->not_in_sync |= ONE(slot);
		if (health[slot] == 'D' || health[slot] == '-')
			status->failed |= ONE(slot);
	}
}
