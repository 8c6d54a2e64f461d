// SPDX-License-Identifier: GPL-2.0-only
/* Status for people: the grid, then a sentence for each thing worth knowing. */
#include <inttypes.h>
#include <sys/param.h>

#include "lib/array/options.h"
#include "lib/array/pace.h"
#include "lib/array/settle.h"
#include "lib/array/tags.h"
#include "lib/output/report.h"
#include "lib/system/device.h"
#include "lib/system/message.h"
#include "lib/system/text.h"

/* A longer list is left to --json. */
#define LISTED 16
#define CELL_GAP 3

struct cell {
	char *line[2];
};

static double percent(uint64_t done, uint64_t total)
{
	/* Rounded down, so that 100% means finished. */
	return total ? (uint64_t)(1000.0 * done / total) / 10.0 : 100;
}

static void print_heading(const struct report *report)
{
	const struct array *array = report->array;
	autofree char *name = text_escaped(array->map.name, "");

	printf("%s: %s%s%s%s\n", name, array_state_name(report->state),
	       array->map.readonly ? ", read-only" : "", array->map.suspended ? ", suspended" : "",
	       array->fault_layer ? ", on a fault layer" : "");
	printf("  %s, %s mesh, %s, %s chunks, %s%s\n", size_text(array->sectors * MESHR_SECTOR).text,
	       array->shape, meshr_layout_name(array->geo.layout),
	       size_text(array->geo.chunk * MESHR_SECTOR).text, array->consistency,
	       array->verify ? ", verified reads" : "");
	if (array->grain_stripes)
		printf("  %s used (%.0f%%)%s\n", size_text(array->used * MESHR_SECTOR).text,
		       percent(array->used, array->sectors),
		       array->passdown ? "" : "; discards are not passed on to the disks");
	else if (array->knows_used_map)
		printf("  No used map, so no discard; 'meshraid upgrade' adds one\n");
	printf("  UUID %s\n", array->uuid);
	if (array->host[0])
		say("  Host %s (%s)%s", array->host_name[0] ? array->host_name : "without a name",
		    array->host,
		    array->heartbeat ? device_text(", heartbeat every %u s", array->heartbeat).text : "");
}

/* Only for the members furthest behind is it known how much used space they have had. */
static double percent_passed(const struct array *array, const char *action, uint64_t offset)
{
	if (!strcmp(array->action, action) && offset == array->done)
		return percent(array->work_done, array->work);
	return percent(offset, array->total);
}

static struct cell make_cell(const struct report *report, unsigned int index)
{
	const struct member *member = &report->array->members[index];
	autofree char *names = xasprintf("D%u ", index);
	struct cell cell;

	for (unsigned int p = 0; p < member->nr_paths; p++)
		append(&names, "%s%s", p ? "," : "", member->paths[p].disk ?
		       basename(device_name(member->paths[p].disk).text) : "-");
	cell.line[0] = text_escaped(names, "");
	cell.line[1] = xstrdup(member->health == HEALTH_FAILED ? "FAILED" :
			       health_name(member->health));
	if (member->health == HEALTH_CATCHING_UP)
		append(&cell.line[1], " %d%%",
		       (int)percent_passed(report->array, "recover", member->recovered));
	if (meshr_set_has(&report->critical, index))
		append(&cell.line[1], " (!)");
	return cell;
}

static void print_row(const char *label, const struct cell *cells, unsigned int columns,
		      unsigned int line, int width)
{
	printf("  %-5s", label);
	for (unsigned int i = 0; i < columns; i++)
		printf("%-*s", i + 1 < columns ? width : 0, cells[i].line[line]);
	putchar('\n');
}

/* Above two dimensions there is a grid for each value of the leading coordinates. */
static void print_plane_heading(const struct meshr_geometry *geo, unsigned int first, int width)
{
	unsigned int axes = geo->shape.axes, columns = geo->shape.side[axes - 1];

	putchar('\n');
	if (axes == 3)
		printf("  Plane %u\n", geo->coord[first][0]);
	else if (axes == 4)
		printf("  Plane %u,%u\n", geo->coord[first][0], geo->coord[first][1]);
	printf("  %-5s", "");
	for (unsigned int i = 0; i < columns; i++)
		printf("V%-*u", i + 1 < columns ? width - 1 : 0, i);
	putchar('\n');
}

static void print_grid(const struct report *report)
{
	const struct meshr_geometry *geo = &report->array->geo;
	unsigned int axes = geo->shape.axes, columns = geo->shape.side[axes - 1];
	autofree struct cell *cells = xcalloc(geo->members, sizeof(*cells));
	int width = 0;

	for (unsigned int i = 0; i < geo->members; i++) {
		cells[i] = make_cell(report, i);
		width = MAX(width, CELL_GAP + MAX(strlen(cells[i].line[0]), strlen(cells[i].line[1])));
	}
	for (unsigned int first = 0; first < geo->members; first += columns) {
		autofree char *label = xasprintf("H%u", first / columns);

		if (axes == 1 || !geo->coord[first][axes - 2])
			print_plane_heading(geo, first, width);
		print_row(label, &cells[first], columns, 0, width);
		print_row("", &cells[first], columns, 1, width);
	}
	for (unsigned int i = 0; i < geo->members; i++) {
		free(cells[i].line[0]);
		free(cells[i].line[1]);
	}
	putchar('\n');
}

static void print_safety(const struct report *report)
{
	const struct array *array = report->array;
	autofree char *critical = members_text(&report->critical);
	struct meshr_set unusable;

	array_unusable(array, &unusable);
	if (report->state == ARRAY_FAILED) {
		say("  Too many members have failed, so writes are refused. Flushed data is kept:");
		say("  reconnect the disks and 'meshraid add' them, or stop the array and assemble it.");
	} else if (!meshr_set_empty(&report->critical)) {
		say("  No further failure is sure to be safe: %s must not fail next (!).", critical);
	} else {
		say("  Any %u %smember%s may fail.", array->tolerance,
		    meshr_set_empty(&unusable) ? "" : "more ", plural(array->tolerance));
	}
}

static void print_shared(const struct shared_disk *disk)
{
	autofree char *sentence = shared_disk_text(disk);

	say("  %s.", sentence);
}

static void print_checking(const struct array *array)
{
	if (!array->verify || array_state(array) == ARRAY_FAILED)
		return;
	if (!array->checks_all)
		say("  Checking is incomplete: until the %s, some reads cannot be verified.",
		    strcmp(array->action, "resync") ? "members are back" : "resync has ended");
	if (!array->parity_checked)
		say("  It has run without verify. After one clean scrub, the monthly scrub repairs.");
}

static void print_controllers(const struct report *report)
{
	autofree char *safe = NULL;

	for (int i = 0; i < report->nr_controllers; i++) {
		const struct controller *controller = &report->controllers[i];
		autofree char *members = members_text(&controller->dependent);

		if (controller->survivable)
			append(&safe, "%s%s", safe ? ", " : "", controller->name);
		else
			say("  Losing controller %s would be fatal: it carries %s.", controller->name,
			    members);
	}
	if (safe)
		say("  Any one of these controllers may fail: %s.", safe);
}

static const char *work_name(const struct array *array)
{
	if (!strcmp(array->action, "recover"))
		return "rebuild";
	if (!strcmp(array->action, "replace"))
		return "replacement";
	return array_is_working(array) ? array->action : array_change(array) ?: "rebuild or resync";
}

static void print_work(const struct array *array)
{
	bool scrub = strcmp(array->scrub, "none") && !array_change(array);
	const char *work = scrub ? array->scrub : work_name(array);
	const int64_t seconds = array_seconds_left(array);
	autofree char *pace = xstrdup("");
	struct meshr_set awaited;

	if (array_awaits_members(array, &awaited)) {
		autofree char *list = members_text(&awaited);

		say("  The reshape cannot begin without %s; 'meshraid add' fills a slot.", list);
		return;
	}
	if (seconds >= 0)
		append(&pace, "; %s to go at %s/s", duration_text(seconds).text,
		       size_text(array->speed * MESHR_SECTOR).text);
	if (array_has_work(array))
		say("  A %s is %s, at %.1f%% of %s per member%s.", work,
		    !strcmp(array->action, "frozen") ? "paused" :
		    array->map.readonly && !scrub    ? "due" :
						       "running",
		    array->work ? percent(array->work_done, array->work) :
				  percent(array->done, array->total),
		    size_text((array->work ?: array->used / array->geo.data_members) *
			      MESHR_SECTOR).text, pace);
	else if (!strcmp(array->action, "frozen"))
		say("  Background work is paused; 'meshraid scrub --resume' allows it again.");
}

static void print_heir(const struct array *array, unsigned int index)
{
	const struct heir *heir = &array->members[index].heir;
	const struct nameplate plate = heir_nameplate(heir);
	autofree char *devices = heir_devices(heir);
	autofree char *name = nameplate_beside(devices, &plate);

	if (heir->failed)
		say("  D%u: its new disk %s has FAILED; 'meshraid replace --cancel' releases it.", index,
		    name);
	else if (member_is_vacant(&array->members[index]))
		say("  D%u: its new disk %s is ready to take the slot; 'meshraid wait' sees to that.",
		    index, name);
	else
		say("  D%u is being replaced by %s, at %d%%.", index, name,
		    (int)percent_passed(array, "replace", heir->copied));
}

static void print_changes(const struct array *array)
{
	const struct short_text size =
		size_text((array->sectors + array_coming_sectors(array)) * MESHR_SECTOR);
	autofree char *released = members_text(&array->released);

	for (unsigned int i = 0; i < array->nr_members; i++)
		if (array->members[i].heir.nr_paths)
			print_heir(array, i);
	if (!meshr_set_empty(&array->released))
		say("  Replaced: %s. 'meshraid wait' lets go of the old disk%s.", released,
		    plural(meshr_set_count(&array->released)));
	if (array->reshape_from.axes)
		say("  It is growing from %s, and will have %s when all data has moved.",
		    shape_text(&array->reshape_from).text, size.text);
	else if (array_has_waiting_space(array))
		say("  Space is waiting: 'meshraid grow' takes the volume to %s.", size.text);
}

static void print_member_notes(const struct member *member, unsigned int index)
{
	for (unsigned int p = 0; member->nr_paths == 2 && p < 2; p++) {
		const struct path *path = &member->paths[p];

		if (path->state != 'A' && !member_is_vacant(member))
			say("  D%u: path %c (%s) is %s.", index, "HV"[p],
			    path->disk ? device_name(path->disk).text : "-", path_state_name(path->state));
	}
	if (member->gone)
		say("  D%u is unplugged or offline.", index);
	if (member->pace.slow)
		say("  D%u is slow: it %s.", index, pace_text(&member->pace).text);
	if (member->read_errors || member->write_errors || member->corruptions)
		say("  D%u: %" PRIu64 " read error%s, %" PRIu64 " write error%s, %" PRIu64 " corruption%s.",
		    index, member->read_errors, plural(member->read_errors), member->write_errors,
		    plural(member->write_errors), member->corruptions, plural(member->corruptions));
}

static void print_nameplates(const struct array *array)
{
	for (unsigned int i = 0, count = 0; i < array->nr_members; i++) {
		const struct member *member = &array->members[i];

		if (nameplate_is_blank(&member->plate))
			continue;
		if (!count++)
			putchar('\n');
		say("  D%-*u %s", array->nr_members > 100 ? 3 : 2, i, nameplate_text(&member->plate).text);
	}
}

static void print_spare(const struct spare *spare)
{
	autofree char *name = nameplate_beside(spare->device, &spare->plate);

	if (spare->state == SPARE_READY)
		say("  Spare: %s", name);
	else
		say("  FAILED spare: %s %s.", name, spare_state_phrase(spare->state));
}

static void print_retired(const struct retired *disk)
{
	autofree char *name = retired_text(disk);

	say("  To be pulled: %s, which was D%u%s.", name, disk->index,
	    disk->dev ? "" : " until it vanished");
}

static void print_hung(const struct hung_device *device)
{
	if (device->member < 0)
		say("  The spare %s does not answer.", device_name(device->dev).text);
	else
		say("  D%d: %s%s does not answer.", device->member, device->heir ? "its new disk " : "",
		    device_name(device->dev).text);
}

static void print_rest(int count, bool more)
{
	if (count > LISTED || more)
		say("    and more; 'meshraid status --json' lists %d", count);
}

static void print_lost(const struct report *report)
{
	if (!report->array->lost)
		return;
	if (!report->nr_lost && !report->more_lost) {
		say("  Some ranges of members are lost, but all data can still be decoded.");
		return;
	}
	say("  Lost ranges, which read as errors until they are overwritten:");
	for (int i = 0; i < MIN(report->nr_lost, LISTED); i++)
		say("    %s from volume sector %" PRIu64,
		    size_text(report->lost[i].sectors * MESHR_SECTOR).text, report->lost[i].sector);
	print_rest(report->nr_lost, report->more_lost);
}

static void print_suspect(const struct array *array, const struct suspect *suspect)
{
	autofree char *who = xstrdup("no single member");
	autofree char *where = xstrdup("");

	if (suspect->member >= 0) {
		autofree char *devices = member_devices(&array->members[suspect->member]);

		free(who);
		who = xasprintf("D%d (%s)", suspect->member, devices);
		if (suspect->volume_sector < 0)
			append(&where, ", parity");
		else
			append(&where, ", volume sector %" PRId64, suspect->volume_sector);
	}
	say("    %s: %s from member sector %" PRIu64 "%s", who,
	    size_text(suspect->sectors * MESHR_SECTOR).text, suspect->member_sector, where);
}

static void print_suspects(const struct report *report)
{
	const struct array *array = report->array;

	say("  The last scrub found %" PRIu64 " mismatched sector%s. Suspects:", array->mismatches,
	    plural(array->mismatches));
	for (int i = 0; i < MIN(report->nr_suspects, LISTED); i++)
		print_suspect(array, &report->suspects[i]);
	print_rest(report->nr_suspects, report->more_suspects);
}

void report_print_findings(const struct report *report, const char *kind)
{
	const struct array *array = report->array;

	if (!array->mismatches) {
		say("No mismatches were found.");
	} else {
		print_suspects(report);
		if (!strcmp(kind, "check") && array->parity_checked)
			say("Nothing was changed. 'meshraid scrub --repair' restores the suspects.");
		else if (!strcmp(kind, "check"))
			say("Nothing was changed. Choose --repair or --repair=parity: see 'meshraid scrub --help'.");
		else if (strcmp(kind, "repair"))
			say("The parity now agrees with the data.");
		else if (array->unresolved && array->parity_checked)
			say("%" PRIu64 " of them are beyond correction. Restore what is lost from a backup.",
			    array->unresolved);
		else if (array->unresolved)
			say("%" PRIu64 " of them name no single member and were left alone; --repair=parity accepts the data there.",
			    array->unresolved);
		else
			say("All were repaired.");
	}
	print_lost(report);
}

static void print_scrubs(const struct report *report)
{
	const struct array *array = report->array;

	if (array->scrub_ended)
		say("  The last complete scrub ended %s.", date_text(array->scrub_ended).text);
	else if (array->knows_host)
		say("  No scrub has been completed yet.");
	if (array->mismatches)
		print_suspects(report);
	if (array->unrepaired)
		say("  Degraded until %" PRIu64 " mismatched sector%s repaired: %s.", array->unrepaired,
		    array->unrepaired == 1 ? " is" : "s are",
		    array->parity_checked ? "run 'meshraid scrub --repair'" :
		    "run 'meshraid scrub' with --repair or --repair=parity; its --help says which");
	else if (array->mismatches && array->knows_host)
		say("  They have been repaired.");
	else if (array->mismatches)
		say("  The loaded module is too old to tell whether they were repaired; a check would show it.");
}

static void print_report(const struct report *report)
{
	const struct array *array = report->array;

	print_heading(report);
	print_grid(report);
	print_safety(report);
	for (int i = 0; i < report->nr_shared; i++)
		print_shared(&report->shared[i]);
	if (report->state != ARRAY_FAILED)
		print_controllers(report);
	print_checking(array);
	print_work(array);
	print_changes(array);
	for (unsigned int i = 0; i < array->nr_members; i++)
		print_member_notes(&array->members[i], i);
	for (int i = 0; i < report->spares.count; i++)
		print_spare(&report->spares.list[i]);
	for (int i = 0; i < report->nr_retired; i++)
		print_retired(&report->retired[i]);
	for (int i = 0; i < report->nr_hung; i++)
		print_hung(&report->hung[i]);
	print_lost(report);
	print_scrubs(report);
	print_nameplates(array);
}

static void print_unstarted(const struct unstarted *array)
{
	autofree char *name = text_escaped(array->name, "");

	say("%s: failed, not started\n  UUID %s", name, array->uuid);
	say("  It did not start: %s.", array->cause);
	say("  'meshraid assemble --scan' tries again, and 'meshraid examine --scan' shows its disks.");
}

void report_print_text(const struct overview *overview)
{
	const int count = overview->nr_reports + overview->nr_unstarted;

	if (!count)
		say("No array is running; 'meshraid assemble --scan' starts those that it finds.");
	for (int i = 0; i < count; i++) {
		if (i)
			putchar('\n');
		if (i < overview->nr_reports)
			print_report(overview->reports[i]);
		else
			print_unstarted(&overview->unstarted[i - overview->nr_reports]);
	}
}
