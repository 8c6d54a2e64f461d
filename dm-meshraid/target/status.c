// SPDX-License-Identifier: GPL-2.0-only
/* Documentation/target.md describes these lines. Fields are only ever added, at the end. */
#include "target/settings.h"
#include "target/status.h"

struct line {
	char *text;
	unsigned int size, used;
};

static __printf(2, 3) void emit(struct line *line, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	line->used += vscnprintf(line->text + line->used, line->size - line->used, format,
				 arguments);
	va_end(arguments);
}

static void emit_health(struct line *line, struct meshr_members *members,
			const struct meshr_set *faulty, const struct meshr_set *recovering)
{
	struct meshr_member *member;

	meshr_for_each_member(member, members)
		emit(line, "%c", !meshr_member_present(member) ? '-' :
		     meshr_set_has(faulty, member->index) ? 'D' :
		     meshr_set_has(recovering, member->index) ? 'a' : 'A');
}

static void emit_recovering(struct line *line, struct meshr_members *members,
			    const struct meshr_set *recovering)
{
	const char *separator = "";
	unsigned int i;

	emit(line, " recovering=%s", meshr_set_empty(recovering) ? "-" : "");
	meshr_set_for_each(i, recovering) {
		emit(line, "%s%u:%llu", separator, i,
		     (u64)atomic64_read(&members->member[i].cursor));
		separator = ",";
	}
}

static void emit_errors(struct line *line, struct meshr_members *members)
{
	const char *separator = "";
	struct meshr_member *member;

	emit(line, " errors=");
	meshr_for_each_member(member, members) {
		const u32 read = atomic_read(&member->errors[MESHR_READ_ERRORS]);
		const u32 write = atomic_read(&member->errors[MESHR_WRITE_ERRORS]);
		const u32 corrupt = atomic_read(&member->errors[MESHR_CORRUPTIONS]);

		if (!(read | write | corrupt))
			continue;
		emit(line, "%s%u:%u:%u:%u", separator, member->index, read, write, corrupt);
		separator = ",";
	}
	if (!*separator)
		emit(line, "-");
}

static void emit_paths(struct line *line, struct meshr_members *members,
		       const struct meshr_set *faulty)
{
	static const char letter[] = {
		[MESHR_PATH_ABSENT] = '-',
		[MESHR_PATH_USABLE] = 'A',
		[MESHR_PATH_DEAD] = 'D',
		[MESHR_PATH_UNPROVEN] = 'U',
		[MESHR_PATH_SILENT] = 'D',
		[MESHR_PATH_FOREIGN] = 'X',
	};
	struct meshr_member *member;
	bool any = false;

	meshr_for_each_member(member, members)
		any |= member->paths > 1;
	if (!any)
		return;

	meshr_for_each_member(member, members) {
		emit(line, "%s", member->index ? "," : " paths=");
		for (unsigned int i = 0; i < member->paths; i++) {
			enum meshr_path_state state = READ_ONCE(member->path[i].state);

			if (meshr_set_has(faulty, member->index) && state == MESHR_PATH_USABLE)
				state = MESHR_PATH_DEAD;
			emit(line, "%c", letter[state]);
		}
	}
}

static u64 used_in_volume(struct meshr_array *array)
{
	const struct meshr_geometry *geo = &array->spec.geo;
	const u64 length = array->ti->len, moved = meshr_moved(geo);
	u64 end, used;

	if (moved != MESHR_ALL_MOVED) {
		used = meshr_used_sectors(array->used, meshr_unmoved(geo, moved),
					  array->spec.data_sectors) * geo->data_before;
		return min(used + meshr_used_sectors(array->used, 0, moved) * geo->data_members, length);
	}
	end = meshr_data_sectors(&array->spec.fixed, length);
	used = meshr_used_sectors(array->used, 0, end) * geo->data_members;

	/* The volume may end within its last stripe. */
	if (meshr_used_has(array->used, end - 1))
		used -= min(used, end * geo->data_members - length);
	return used;
}

static void emit_space(struct line *line, struct meshr_array *array)
{
	const struct meshr_spec *spec = &array->spec;

	emit(line, " used=%llu", used_in_volume(array));
	if (meshr_used_exists(array->used))
		emit(line, " used_map=%llu", meshr_first_stripe(spec, 1));
	else
		emit(line, " used_map=off");
	emit(line, " discard_passdown=%s",
	     meshr_switch_name(meshr_super(array->superblock)->keep_discards ? MESHR_OFF : MESHR_ON));
}

/* A cell can be checked exactly if the array could do without it. */
static void emit_verify(struct line *line, struct meshr_array *array, int tolerance)
{
	const bool on = array->spec.verify;
	const bool complete = tolerance && meshr_gate_synced(array->gate, array->spec.data_sectors - 1);

	emit(line, " verify=%s checking=%s parity=%s", on ? "on" : "off",
	     !on ? "off" : complete ? "complete" : "incomplete",
	     on && READ_ONCE(meshr_settings(array)->parity_checked) ? "checked" : "unchecked");
}

static void emit_owner(struct line *line, struct meshr_notebook *notebook)
{
	const struct meshr_owner *owner = &notebook->owner;

	meshr_notebook_open(notebook);
	emit(line, " host=%s host_name=%s",
	     meshr_is_host(owner->host) ? meshr_host_text(owner->host).text : "-",
	     *owner->name ? owner->name : "-");
	if (owner->heartbeat)
		emit(line, " heartbeat=%u", owner->heartbeat);
	else
		emit(line, " heartbeat=off");
	meshr_notebook_close(notebook, false);
}

static void emit_heirs(struct line *line, struct meshr_array *array, bool released)
{
	const struct meshr_super *super = meshr_super(array->superblock);
	const char *separator = "";
	struct meshr_member *heir;

	emit(line, released ? " released=" : " replacing=");
	meshr_for_each_heir(heir, array->members) {
		if (heir->released != released)
			continue;
		if (released)
			emit(line, "%s%u", separator, heir->index);
		else if (array->spec.writable && READ_ONCE(heir->dropped))
			emit(line, "%s%u:failed", separator, heir->index);
		else
			emit(line, "%s%u:%llu", separator, heir->index,
			     array->spec.writable ? (u64)atomic64_read(&heir->cursor) :
						    super->entry[heir->index].heir.progress);
		separator = ",";
	}
	if (!*separator)
		emit(line, "-");
}

static void emit_growth(struct line *line, struct meshr_array *array)
{
	const struct meshr_super *super = meshr_super(array->superblock);
	char shape[MESHR_SHAPE_TEXT] = "-";

	if (meshr_reshaping(super))
		meshr_shape_print(&array->spec.geo.before, shape);
	emit(line, " reshape=%s length=%llu", shape, meshr_volume_length(super));
}

/* The journal makes a write durable at once, unless it is a first one. */
static bool may_have_unflushed_writes(struct meshr_array *array)
{
	const struct meshr_super *super = meshr_super(array->superblock);

	return array->spec.writable &&
	       (meshr_used_is_dirty(array->used) || READ_ONCE(array->used->shaken) ||
		(super->policy == MESHR_POLICY_BITMAP && READ_ONCE(super->flags) & MESHR_SUPER_ACTIVE));
}

/* A member takes at most 1 letter, 25 in recovering=, 37 in errors= and 3 in paths=; an heir 25. */
unsigned int meshr_status_size(const struct meshr_array *array)
{
	return 1024 + 80 * array->spec.geo.members + 25 * array->table.heirs;
}

void meshr_status_info(struct meshr_array *array, char *result, unsigned int maxlen)
{
	static const char * const scrubs[] = {
		[MESHR_SCRUB_NONE] = "none",
		[MESHR_SCRUB_CHECK] = "check",
		[MESHR_SCRUB_REPAIR] = "repair",
		[MESHR_SCRUB_REPAIR_PARITY] = "repair-parity",
	};
	const struct meshr_super *super = meshr_super(array->superblock);
	struct line line = { result, maxlen };
	struct meshr_set faulty, recovering;
	struct meshr_activity activity;
	char shape[MESHR_SHAPE_TEXT];
	int tolerance;

	/* In this order, a job that is shown as over has its effect shown too. */
	meshr_background_activity(array->background, &activity);
	meshr_members_snapshot(array->members, &faulty, &recovering);
	tolerance = meshr_health_tolerance(array->health);
	if (tolerance < 0 || meshr_gate_failed(array->gate)) {
		activity.action = "failed";
		tolerance = 0;
	}
	meshr_shape_print(&array->spec.geo.shape, shape);

	emit(&line, "%s %u ", meshr_layout_name(array->spec.geo.layout), array->spec.geo.members);
	emit_health(&line, array->members, &faulty, &recovering);
	emit(&line, " %llu/%llu %s %llu %llu", activity.done, array->spec.data_sectors,
	     activity.action, activity.scrub.mismatches, array->spec.fixed.data_offset);
	emit(&line, " shape=%s consistency=%s tolerance=%d uuid=%pU generation=%llu", shape,
	     meshr_policy_name(super->policy), tolerance, super->uuid, super->generation);
	emit(&line, " scrub=%s unresolved=%llu lost=%llu", scrubs[activity.scrub.kind],
	     activity.scrub.unresolved, meshr_marks_sectors(array->marks));
	emit(&line, " scrubbed=%llu", activity.scrub.position);
	emit_recovering(&line, array->members, &recovering);
	emit_errors(&line, array->members);
	emit_paths(&line, array->members, &faulty);
	emit_space(&line, array);
	emit(&line, " work=%llu/%llu speed=%llu", activity.work - activity.work_left, activity.work,
	     activity.speed);
	emit_verify(&line, array, tolerance);
	emit(&line, " unrepaired=%llu scrub_ended=%llu", meshr_unrepaired(&activity.scrub),
	     activity.scrub.ended);
	emit_owner(&line, array->notebook);
	emit(&line, " unflushed=%s", may_have_unflushed_writes(array) ? "yes" : "no");
	emit_heirs(&line, array, false);
	emit_heirs(&line, array, true);
	emit_growth(&line, array);
	emit(&line, " stuck=%s", activity.stuck ? "yes" : "no");
}

/* A default is given too where it overrides what is @stored. Returns the number of words. */
static unsigned int emit_options(struct line *line, const struct meshr_table *table,
				 const struct meshr_settings *stored)
{
	const u32 min_rate = READ_ONCE(table->min_rate), max_rate = READ_ONCE(table->max_rate);
	unsigned int pairs = 0, i;

#define OPTION(given, ...) \
	do { \
		if (given) { \
			emit(line, __VA_ARGS__); \
			pairs++; \
		} \
	} while (0)

	if (table->nosync)
		emit(line, " nosync");
	if (table->upgrade)
		emit(line, " upgrade");
	if (table->adopt)
		emit(line, " adopt");
	if (table->grow)
		emit(line, " grow");
	if (table->reshape)
		emit(line, " reshape");
	OPTION(table->policy, " consistency %s", meshr_policy_name(table->policy));
	meshr_set_for_each(i, &table->rebuild)
		OPTION(true, " rebuild %u", i);
	meshr_set_for_each(i, &table->hold)
		OPTION(true, " hold %u", i);
	OPTION(table->force, " force %llu", table->force);
	OPTION(table->has_uuid, " uuid %pU", table->uuid);
	OPTION(table->block_bytes, " block_size %u", table->block_bytes);
	OPTION(min_rate != MESHR_DEFAULT_MIN_RATE || min_rate != stored->min_rate,
	       " min_recovery_rate %u", min_rate);
	OPTION(max_rate || stored->max_rate, " max_recovery_rate %u", max_rate);
	OPTION(table->race_ms, " race_reads %u", table->race_ms);
	OPTION(!table->race_ms && stored->race_ms, " race_reads off");
	OPTION(table->no_used_map, " used_map off");
	OPTION(table->grain_stripes, " used_map %u", table->grain_stripes);
	OPTION(table->passdown, " discard_passdown %s", meshr_switch_name(table->passdown));
	OPTION(table->verify, " verify %s", meshr_switch_name(table->verify));
	OPTION(table->has_host, " host %s",
	       meshr_is_host(table->owner.host) ? meshr_host_text(table->owner.host).text : "none");
	OPTION(*table->owner.name, " host_name %s", table->owner.name);
	OPTION(table->owner.heartbeat, " heartbeat %u", table->owner.heartbeat);
	OPTION(table->has_heartbeat && !table->owner.heartbeat, " heartbeat off");
#undef OPTION
	return table->nosync + table->upgrade + table->adopt + table->grow + table->reshape + 2 * pairs;
}

static void emit_device(struct line *line, const struct meshr_member *member)
{
	for (unsigned int i = 0; i < member->paths; i++)
		emit(line, "%c%s", i ? ',' : ' ', member->path[i].dev ? member->path[i].dev->name : "-");
}

/* Returns the number of words. */
static unsigned int emit_replacements(struct line *line, struct meshr_members *members)
{
	struct meshr_member *heir;
	unsigned int words = 0;

	meshr_for_each_heir(heir, members) {
		if (heir->released)
			continue;
		emit(line, " replace %u", heir->index);
		emit_device(line, heir);
		words += 3;
	}
	return words;
}

void meshr_status_table(struct meshr_array *array, char *result, unsigned int maxlen)
{
	const struct meshr_table table = array->table;	/* a message may change the rates */
	const struct meshr_settings stored = *meshr_settings(array);
	struct line line = { result, maxlen }, nowhere = {};
	char shape[MESHR_SHAPE_TEXT];
	struct meshr_member *member;

	meshr_shape_print(&table.shape, shape);
	emit(&line, "%s %s %u %u", meshr_layout_name(table.layout), shape, table.chunk,
	     emit_options(&nowhere, &table, &stored) + emit_replacements(&nowhere, array->members));
	emit_options(&line, &table, &stored);
	emit_replacements(&line, array->members);
	meshr_for_each_member(member, array->members)
		emit_device(&line, member);
}
