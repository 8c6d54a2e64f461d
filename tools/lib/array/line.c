// SPDX-License-Identifier: GPL-2.0-only
#include <sys/sysmacros.h>

#include "lib/array/knock.h"
#include "lib/array/line.h"
#include "lib/array/lock.h"
#include "lib/array/options.h"
#include "lib/array/swap.h"
#include "lib/array/tags.h"
#include "lib/array/wiring.h"
#include "lib/system/device.h"
#include "lib/system/layer.h"
#include "lib/system/message.h"

void line_clear_member(struct line *line, unsigned int index)
{
	line->members[index] = (struct member) { .nr_paths = 1, .heir = line->members[index].heir };
	meshr_set_remove(&line->table.hold, index);
}

/* Returns their number. */
static unsigned int set_paths(struct path paths[2], const struct drive *drive)
{
	for (unsigned int i = 0; i < 2; i++)
		paths[i] = (struct path) { .disk = drive->paths[i] ? drive->paths[i]->dev : 0 };
	return drive->nr_paths;
}

void line_set_member(struct line *line, unsigned int index, const struct drive *drive)
{
	line_clear_member(line, index);
	if (drive_disk(drive))
		line->members[index].nr_paths = set_paths(line->members[index].paths, drive);
}

void line_set_heir(struct line *line, unsigned int index, const struct drive *drive)
{
	line->members[index].heir.nr_paths = set_paths(line->members[index].heir.paths, drive);
}

static void append_owner(char **text, const struct meshr_table *table)
{
	const struct meshr_owner *owner = &table->owner;

	if (table->has_host)
		append(text, " host %s",
		       meshr_is_host(owner->host) ? meshr_host_text(owner->host).text : "none");
	if (*owner->name)
		append(text, " host_name %s", owner->name);
	if (table->adopt)
		append(text, " adopt");
	if (owner->heartbeat)
		append(text, " heartbeat %u", owner->heartbeat);
	else if (table->has_heartbeat)
		append(text, " heartbeat off");
}

static char *options_text(const struct meshr_table *table)
{
	char *text = xstrdup("");
	unsigned int index;

	if (table->has_uuid)
		append(&text, " uuid %s", uuid_text(table->uuid).text);
	if (table->nosync)
		append(&text, " nosync");
	if (table->upgrade)
		append(&text, " upgrade");
	if (table->grow)
		append(&text, " grow");
	if (table->reshape)
		append(&text, " reshape");
	if (table->no_used_map)
		append(&text, " used_map off");
	else if (table->grain_stripes)
		append(&text, " used_map %u", table->grain_stripes);
	if (table->passdown)
		append(&text, " discard_passdown %s", meshr_switch_name(table->passdown));
	if (table->verify)
		append(&text, " verify %s", meshr_switch_name(table->verify));
	if (table->policy)
		append(&text, " consistency %s", meshr_policy_name(table->policy));
	if (table->block_bytes)
		append(&text, " block_size %u", table->block_bytes);
	meshr_set_for_each(index, &table->rebuild)
		append(&text, " rebuild %u", index);
	meshr_set_for_each(index, &table->hold)
		append(&text, " hold %u", index);
	if (table->force)
		append(&text, " force %llu", table->force);
	if (table->has_min_rate)
		append(&text, " min_recovery_rate %u", table->min_rate);
	if (table->has_max_rate)
		append(&text, " max_recovery_rate %u", table->max_rate);
	if (table->race_ms)
		append(&text, " race_reads %u", table->race_ms);
	else if (table->has_race)
		append(&text, " race_reads off");
	append_owner(&text, table);
	return text;
}

static void append_path(char **text, const struct path *path, bool named)
{
	dev_t dev = path->dev ?: path->disk;
	struct device_text name = {};

	if (dev && named)
		name = device_node(dev);
	if (!dev)
		append(text, "-");
	else if (named && name_is_valid(basename(name.text)))
		append(text, "%s", name.text);
	else
		append(text, "%u:%u", major(dev), minor(dev));
}

static void append_word(char **text, const struct path *paths, unsigned int count, bool named)
{
	for (unsigned int p = 0; p < count; p++) {
		append(text, p ? "," : " ");
		append_path(text, &paths[p], named);
	}
}

static void append_heirs(char **text, const struct line *line, bool named)
{
	for (unsigned int i = 0; i < meshr_shape_members(&line->table.shape); i++) {
		const struct heir *heir = &line->members[i].heir;

		if (heir->nr_paths)
			append(text, " replace %u", i);
		append_word(text, heir->paths, heir->nr_paths, named);
	}
}

static char *params_text(const struct line *line, bool named)
{
	const struct meshr_table *table = &line->table;
	autofree char *options = options_text(table);
	char shape[MESHR_SHAPE_TEXT], *text;
	unsigned int words = 0;

	append_heirs(&options, line, named);
	for (const char *at = options; *at; at++)
		words += *at == ' ';
	meshr_shape_print(&table->shape, shape);
	text = xasprintf("%s %s %u %u%s", meshr_layout_name(table->layout), shape, table->chunk,
			 words, options);
	for (unsigned int i = 0; i < meshr_shape_members(&table->shape); i++)
		append_word(&text, line->members[i].paths, line->members[i].nr_paths, named);
	return text;
}

char *line_text(const struct line *line)
{
	autofree char *params = params_text(line, true);

	return xasprintf("0 %llu " TARGET_NAME " %s", line->sectors, params);
}

struct line *line_of_roster(const struct roster *roster, bool readonly)
{
	const struct meshr_super *super = roster->verdict.newest;
	struct line *line = xcalloc(1, sizeof(*line));

	line->table = (struct meshr_table) {
		.layout = super->fixed.layout,
		.shape = super->fixed.shape,
		.chunk = super->fixed.chunk,
		.has_uuid = true,
	};
	memcpy(line->table.uuid, super->uuid, MESHR_UUID_BYTES);
	line->sectors = meshr_volume_length(super);
	line->readonly = readonly;
	if (!readonly)
		line->table.rebuild = roster->overruled;
	for (unsigned int i = 0; i < super->members; i++) {
		line_set_member(line, i, &roster->drives[i]);
		/* Its other path may yet appear, so the table keeps a "-" for that. */
		if (roster->disks[i] && disk_had_two_paths(roster->disks[i]))
			line->members[i].nr_paths = 2;
		if (readonly && meshr_set_has(&roster->overruled, i))
			line_clear_member(line, i);
		if (!readonly)
			line_set_heir(line, i, &roster->heirs[i]);
	}
	wiring_orient(&roster->geo, line->members);
	return line;
}

static int wrap_path(const struct line *line, const char *name, struct path *path)
{
	return path->disk && !path->dev ? layer_wrap(name, path->disk, line->readonly, &path->dev) : 0;
}

static int wrap_paths(struct line *line, const char *name)
{
	for (unsigned int i = 0; i < meshr_shape_members(&line->table.shape); i++) {
		for (unsigned int p = 0; p < 2; p++)
			if (wrap_path(line, name, &line->members[i].paths[p]) ||
			    wrap_path(line, name, &line->members[i].heir.paths[p]))
				return -1;
	}
	return 0;
}

static int create(struct line *line, const char *name, const char *dm_uuid)
{
	struct mapper_line target = { .sectors = line->sectors, .type = TARGET_NAME };
	autofree char *params = NULL;

	if (line->fault_layer && wrap_paths(line, name))
		return -1;
	params = params_text(line, false);
	target.params = params;
	return mapper_create(name, dm_uuid, &target, 1, line->readonly ? MAPPER_READONLY : 0);
}

/* The target cannot refuse a resume, so it fails the array instead. */
static int check_resumed(const char *name)
{
	autofree struct array *array = array_open(name);

	if (array && array_state(array) == ARRAY_FAILED)
		return fail("%s failed as it started; dmesg gives the cause", name);
	return array ? 0 : -1;
}

/* After an update, the old module may still be the one that is loaded. */
static int drop_what_module_lacks(struct line *line)
{
	struct meshr_table *table = &line->table;

	if (mapper_target_is_at_least(TARGET_NAME, 1, 1))
		return 0;
	for (unsigned int i = 0; i < meshr_shape_members(&table->shape); i++)
		line->members[i].heir = (struct heir) {};
	table->has_host = false;
	table->adopt = false;
	*table->owner.name = '\0';
	return table->has_heartbeat ? fail(OLDER_MODULE) : 0;
}

int line_start(struct line *line, const char *name)
{
	autofree char *dm_uuid = xasprintf(DM_UUID_PREFIX "%s", uuid_text(line->table.uuid).text);
	struct mapper_device stump;
	int result;

	if (mapper_find_uuid(dm_uuid, &stump) > 0 && is_stump(&stump) && mapper_remove(stump.name))
		return -1;
	if (mapper_find(name, &stump) > 0 && is_stump(&stump) && mapper_remove(name))
		return -1;
	if (drop_what_module_lacks(line))
		return -1;
	result = create(line, name, dm_uuid);
	if (!result && check_resumed(name)) {
		mapper_remove(name);
		result = -1;
	}
	if (result && line->fault_layer)
		layer_prune(name);
	if (!result)
		array_store_nameplates(name);
	return result;
}

struct line *line_of(const struct array *array)
{
	struct line *line = xcalloc(1, sizeof(*line));

	line->table = array->table;
	line->table.nosync = false;
	line->table.upgrade = false;
	line->table.grow = false;
	line->table.reshape = false;
	line->table.no_used_map = false;
	line->table.grain_stripes = 0;
	line->table.passdown = MESHR_AS_STORED;
	/* A read-only table has not stored it. */
	if (!array->map.readonly)
		line->table.verify = MESHR_AS_STORED;
	line->table.force = 0;
	line->table.adopt = false;
	line->table.has_heartbeat = false;
	line->table.owner.heartbeat = 0;
	line->table.policy = 0;
	meshr_set_clear(&line->table.rebuild);
	meshr_set_clear(&line->table.hold);
	line->table.has_uuid = !parse_uuid(array->uuid, line->table.uuid);
	line->sectors = array->sectors;
	line->readonly = array->map.readonly;
	line->fault_layer = array->fault_layer;
	for (unsigned int i = 0; i < array->nr_members; i++) {
		line->members[i] = array->members[i];
		if (array->members[i].health == HEALTH_FAILED)
			meshr_set_add(&line->table.hold, i);
		if (array->members[i].heir.failed)
			line->members[i].heir = (struct heir) {};
	}
	return line;
}

static int swap_to(struct line *line, const struct array *array)
{
	autofree struct line *old = line_of(array);
	autofree char *fallback = params_text(old, false);
	autofree char *params = params_text(line, false);

	if (array_swap_table(array, line->sectors, params, fallback))
		return -1;
	if (!check_resumed(array->map.name))
		return 0;
	if (!array_swap_table(array, array->sectors, fallback, fallback) &&
	    !check_resumed(array->map.name))
		fail("%s is back on its old table", array->map.name);
	return -1;
}

int line_reload(struct line *line, const struct array *array, int lock)
{
	const char *name = array->map.name;
	int result;

	if (lock_is_lost(lock))
		return fail("a disk has held this command up, and %s may have changed meanwhile; run it again",
			    name);
	array_knock(array, NULL, 0);
	if (array_need_answers(array))
		return -1;
	array_warn_of_hung(array);
	result = (line->fault_layer ? wrap_paths(line, name) : 0) ?: swap_to(line, array);
	if (line->fault_layer)
		layer_prune(name);
	if (!result && strcmp(array->scrub, "none") && (!array->knows_host || array->map.readonly))
		warning("this has ended the scrub of %s", name);
	return result;
}
