// SPDX-License-Identifier: GPL-2.0-only
/* meshraid assemble. One lock covers looking and starting, so two at once give one array. */
#include "commands.h"
#include "heap.h"
#include "lib/array/line.h"
#include "lib/array/lock.h"
#include "lib/array/options.h"
#include "lib/array/ownership.h"
#include "lib/array/renew.h"
#include "lib/array/retired.h"
#include "lib/array/state.h"
#include "lib/array/tags.h"
#include "lib/array/unstarted.h"
#include "lib/system/device.h"
#include "lib/system/layer.h"

#define SHORT_UUID 8

struct assembly {
	struct heap heap;
	bool readonly, force, fault_layer, complete, adopt, new_uuid;
	struct meshr_table options;	/* race_reads and discard_passdown */
};

static int check_survivable(const struct roster *roster, const char *name)
{
	const struct meshr_verdict *verdict = &roster->verdict;
	autofree char *unusable = members_text(&verdict->unusable);
	autofree char *missing = members_text(&verdict->missing);

	if (verdict->newest->flags & MESHR_SUPER_FORMATTING && !meshr_set_empty(&verdict->missing))
		return fail("the creation of %s was interrupted before it reached %s. It holds no data: run 'meshraid create --force' again",
			    name, missing);
	if (verdict->fatal)
		return fail("%s cannot start without %s: that is more than it survives. Reconnect some of %s; --force cannot help, but 'meshraid extract' saves what is left",
			    name, unusable, missing);
	return 0;
}

static bool awaits_resync(struct roster *roster)
{
	autofree struct meshr_map *map = xcalloc(1, sizeof(*map));
	struct meshr_reader reader = disk_reader(roster->disks);

	return !meshr_read_map(&reader, roster->verdict.newest, &roster->verdict.voters, map,
			       NULL) &&
	       meshr_map_has_intent(map);
}

/* The target would refuse these too, but in the words of a table. */
static int check_beyond_doubt(struct roster *roster, const char *name)
{
	autofree char *list = NULL;
	struct meshr_set gone;

	roster_newly_gone(roster, &roster->verdict.voters, &gone);
	list = members_text(&gone);
	if (!meshr_set_empty(&gone) && awaits_resync(roster))
		return fail("%s crashed while it used the bitmap, and is now without %s. Reconnect what is missing, or look with --readonly. --force starts it, and what is in doubt becomes lost ranges",
			    name, list);
	if (roster->verdict.split)
		return fail("%s is without %s, which could have run it alone, so these may be the stale half. Reconnect what is missing, or look with --readonly. --force starts it if you know better",
			    name, list);
	return 0;
}

/* Device-mapper would let a second table share a disk with the first. */
static int check_unused(const struct roster *roster)
{
	for (unsigned int i = 0; i < roster->geo.members; i++) {
		for (unsigned int p = 0; p < 4; p++) {
			const struct disk *disk = (p < 2 ? roster->drives : roster->heirs)[i].paths[p % 2];

			if (disk && disk_is_held(disk->dev))
				return fail("%s is in use: %s", disk->path, device_user(disk->dev).text);
		}
	}
	return 0;
}

static int check_name_free(const char *name)
{
	struct mapper_device device;
	int found = mapper_find(name, &device);

	if (found > 0 && !is_stump(&device))
		return fail("/dev/mapper/%s is another device; give this array another name", name);
	return found < 0 ? -1 : 0;
}

static void follow_up_changes(struct array *array, const struct roster *roster)
{
	autofree char *lacking = members_text(&roster->lacking_heirs);

	if (array->map.readonly)
		return;
	if (!meshr_set_empty(&roster->lacking_heirs))
		warning("the new disk for %s is missing, so that replacement has ended; 'meshraid replace' starts it again",
			lacking);
	if (!array_change(array))
		return;
	say("Its %s goes on.", array_change(array));
	array_read_nameplates(array);
	retired_expect(array);
}

static int report_started(const char *name, const struct roster *roster)
{
	autofree struct array *array = array_open(name);
	autofree char *overruled = members_text(&roster->overruled);
	autofree char *list = NULL;
	struct meshr_set vacant = {};

	if (!array)
		return -1;
	for (unsigned int i = 0; i < array->nr_members; i++)
		if (member_is_vacant(&array->members[i]))
			meshr_set_add(&vacant, i);
	list = members_text(&vacant);
	say("Started /dev/mapper/%s%s with %u of %u members.", name,
	    array->map.readonly ? " read-only" : "", array->nr_members - meshr_set_count(&vacant),
	    array->nr_members);
	if (!meshr_set_empty(&roster->overruled) && !array->map.readonly)
		say("The other history is discarded: rebuilding %s.", overruled);
	follow_up_changes(array, roster);
	if (!meshr_set_empty(&vacant))
		warning("%s is degraded, without %s; see 'meshraid status %s'", name, list, name);
	if (array->lost)
		warning("%s has lost ranges; 'meshraid status %s' lists them", name, name);
	return 0;
}

/* The target listens for a heartbeat, but only after the UUID has changed. */
static int check_no_heartbeat(const struct meshr_super *super, const char *name)
{
	if (!super->owner.heartbeat || !super->owner.running)
		return 0;
	return fail("%s has a heartbeat and was not stopped, so these may be the disks of a running array. If they are a copy, give --force",
		    name);
}

static int check_host(const struct assembly *assembly, const struct roster *roster, const char *name)
{
	if (assembly->readonly)
		return 0;
	return assembly->adopt ? ownership_check_still(roster, name) :
				 ownership_check(roster->verdict.newest, name);
}

static int check_may_write(struct assembly *assembly, struct roster *roster, const char *name)
{
	const struct meshr_super *super = roster->verdict.newest;

	if (assembly->force)
		return 0;
	return check_beyond_doubt(roster, name) ?:
	       assembly->new_uuid ? check_no_heartbeat(super, name) : 0;
}

static int start_roster(struct assembly *assembly, struct roster *roster, const char *name)
{
	const struct meshr_super *super = roster->verdict.newest;
	autofree struct line *line = NULL;

	if (check_host(assembly, roster, name) || check_survivable(roster, name) ||
	    check_unused(roster) || check_name_free(name) ||
	    (!assembly->readonly && check_may_write(assembly, roster, name)) ||
	    mapper_need_target(TARGET_NAME) || layer_prune(name) ||
	    (assembly->new_uuid && renew(&assembly->heap.disks, roster, name)))
		return -1;
	if (assembly->new_uuid)
		say("The copy has the UUID %s. A file system on it has the original's UUID still.",
		    uuid_text(super->uuid).text);
	for (unsigned int i = 0; i < roster->geo.members && !assembly->readonly; i++)
		if (roster->disks[i])
			disk_warn_of_blocks(roster->disks[i], &super->fixed);
	line = line_of_roster(roster, assembly->readonly);
	line->fault_layer = assembly->fault_layer;
	line->table.has_race = assembly->options.has_race;
	line->table.race_ms = assembly->options.race_ms;
	line->table.passdown = assembly->options.passdown;
	if (assembly->force && !assembly->readonly)
		line->table.force = super->generation;
	if (!assembly->readonly)
		ownership_claim(super, assembly->adopt, &line->table);
	if (!assembly->readonly && super->owner.heartbeat && super->owner.running)
		say("%s was not stopped; listening for its heartbeat.", name);
	state_forget(uuid_text(super->uuid).text);
	/* The target's reads may have met that host's writes too. */
	if (line_start(line, name))
		return line->table.adopt ? ownership_check_still(roster, name) ?: -1 : -1;
	heap_remember_spares(&assembly->heap.disks, super->uuid);
	return report_started(name, roster);
}

/* Without a @roster, that has been refused. An array of this host that does not start is missed. */
static int start(struct assembly *assembly, const struct meshr_super *super, struct roster *roster,
		 const char *name)
{
	const int result = roster ? start_roster(assembly, roster, name) : -1;

	if (!result)
		unstarted_forget(uuid_text(super->uuid).text);
	else if (machine_judge(&super->owner) != ANOTHERS && !assembly->new_uuid)
		unstarted_note(uuid_text(super->uuid).text, name, last_failure());
	return result;
}

/* Asking for what is so already is no error. */
static int accept_running(struct assembly *assembly, const struct array *array, const char *name)
{
	u8 uuid[MESHR_UUID_BYTES];

	if (name && strcmp(array->map.name, name))
		return fail("that array is running as %s", array->map.name);
	if (name && array_state(array) == ARRAY_FAILED)
		return fail("%s is running, but has failed; 'meshraid stop %s' must come first", name,
			    name);
	if (name && (array->map.readonly != assembly->readonly ||
		     (assembly->options.passdown &&
		      (assembly->options.passdown == MESHR_ON) != array->passdown) ||
		     (assembly->fault_layer && !array->fault_layer)))
		return fail("%s is running already, with other options; stop it first", name);
	say("%s is running already.", array->map.name);
	return parse_uuid(array->uuid, uuid) ?: heap_remember_spares(&assembly->heap.disks, uuid);
}

/* Members of a running array are in use, so no scan has found them. */
static int find_running(const struct heap *heap, const char *name, struct array **array)
{
	struct mapper_device device;
	int found;

	if (heap->uuid)
		return array_find_uuid(uuid_text(heap->uuid).text, array);
	found = mapper_find(name, &device);
	if (found <= 0 || !device.live)
		return found < 0 ? -1 : 0;
	*array = array_open(name);
	return *array ? 1 : -1;
}

static int assemble_named(struct assembly *assembly, const char *name, bool scanned)
{
	struct heap *heap = &assembly->heap;
	autofree struct array *running = NULL;
	autoroster struct roster *roster = NULL;
	const struct meshr_super *super = NULL;
	int found = scanned ? find_running(heap, name, &running) : 0;

	if (!found) {
		if (assembly->new_uuid)
			renewal_resume(&heap->disks);
		super = heap_choose(&heap->disks, heap->uuid, name, scanned);
		if (!super)
			return -1;
		/* The original of a copy may well be running. */
		found = assembly->new_uuid ? 0 : array_find_uuid(uuid_text(super->uuid).text, &running);
	}
	if (found)
		return found < 0 ? -1 : accept_running(assembly, running, name);
	roster = roster_make(&heap->disks, super->uuid, &heap->wishes);
	return start(assembly, super, roster, name);
}

/* The stored name, unless it is unusable or taken. */
static char *name_for(const struct meshr_super *super)
{
	struct uuid_text uuid = uuid_text(super->uuid);
	struct mapper_device device;

	if (!name_is_valid(super->name))
		return xasprintf(TARGET_NAME "-%.*s", SHORT_UUID, uuid.text);
	if (mapper_find(super->name, &device) > 0 && !is_stump(&device))
		return xasprintf("%s-%.*s", super->name, SHORT_UUID, uuid.text);
	return xstrdup(super->name);
}

/* A start without an heir would throw away what has been copied to it. */
static bool is_incomplete(const struct roster *roster, const char *name)
{
	const bool whole = meshr_set_empty(&roster->verdict.missing);
	autofree char *missing = members_text(whole ? &roster->lacking_heirs : &roster->verdict.missing);

	if (whole && meshr_set_empty(&roster->lacking_heirs))
		return false;
	say("%s waits for %s%s.", name, whole ? "the new disk for " : "", missing);
	return true;
}

static int assemble_found(struct assembly *assembly, const struct meshr_super *super)
{
	struct heap *heap = &assembly->heap;
	autofree char *name = name_for(super);
	autofree struct array *running = NULL;
	autoroster struct roster *roster = NULL;
	int found = array_find_uuid(uuid_text(super->uuid).text, &running);

	if (found)
		return found < 0 ? -1 : accept_running(assembly, running, NULL);
	if (!assembly->adopt && !(assembly->readonly && heap->uuid) && ownership_passes_over(super))
		return 0;
	roster = roster_make(&heap->disks, super->uuid, &heap->wishes);
	if (roster && assembly->complete && is_incomplete(roster, name))
		return 0;
	if (roster && strcmp(name, super->name))
		warning("the name '%s' is not available, so the array %s starts as %s",
			super_name(super).text, uuid_text(super->uuid).text, name);
	return start(assembly, super, roster, name);
}

static int assemble_all(struct assembly *assembly)
{
	const struct heap *heap = &assembly->heap;
	autofree const struct meshr_super **supers = NULL;
	int count = heap_arrays(&heap->disks, &supers), result = 0;
	struct array **running;

	for (int i = 0; i < count; i++)
		if (!heap->uuid || !memcmp(heap->uuid, supers[i]->uuid, MESHR_UUID_BYTES))
			result |= assemble_found(assembly, supers[i]);
	if (!count)
		say("Found no members that are not in use.");

	/* A spare may appear long after its array. */
	count = array_list(&running);
	for (int i = 0; i < count; i++) {
		u8 uuid[MESHR_UUID_BYTES];

		result |= parse_uuid(running[i]->uuid, uuid) ?: heap_remember_spares(&heap->disks, uuid);
	}
	array_list_free(running, count);
	return result;
}

static int check_usage(const struct args *args)
{
	static const char *const renewing[] = { "new-uuid", "readonly", NULL };

	if (args_exclusive(args, renewing))
		return EXIT_USAGE;
	if (arg_given(args, "new-uuid") && args->nr_words < 2)
		return usage_error(args, "--new-uuid needs a name and the devices of the copy");
	if (!arg_given(args, "scan")) {
		if (!args->nr_words)
			return usage_error(args, "give the array's name, or --scan for all arrays");
		if (arg_given(args, "complete"))
			return usage_error(args, "--complete goes with --scan");
		return check_name(args->words[0]) ? EXIT_USAGE : 0;
	}
	if (args->nr_words)
		return usage_error(args, "--scan takes no name or devices; without it, '%s' is looked for",
				   args->words[0]);
	if (!arg_given(args, "uuid") &&
	    (arg_given(args, "force") || arg_given(args, "prefer") || arg_given(args, "adopt")))
		return usage_error(args, "--adopt, --force and --prefer are for one array: give its name or --uuid");
	return 0;
}

static void free_assembly(struct assembly *assembly)
{
	heap_free(&assembly->heap);
}

static int run(const struct args *args)
{
	__cleanup(free_assembly) struct assembly assembly = {
		.readonly = arg_given(args, "readonly"),
		.force = arg_given(args, "force"),
		.fault_layer = arg_given(args, "fault-layer"),
		.complete = arg_given(args, "complete"),
		.adopt = arg_given(args, "adopt"),
		.new_uuid = arg_given(args, "new-uuid"),
	};
	const char *race = arg_value(args, "race-reads");
	const char *passdown = arg_value(args, "discard-passdown");
	autoclose int lock = -1;
	int status;

	if (check_usage(args) ||
	    (race && parse_race_reads("--race-reads", race, &assembly.options)) ||
	    (passdown && parse_switch("--discard-passdown", passdown, &assembly.options.passdown)))
		return EXIT_USAGE;
	assembly.heap.wishes.forced = assembly.force;
	assembly.heap.wishes.for_table = true;
	assembly.heap.wishes.writable = !assembly.readonly;
	lock = mapper_open() ?: lock_starting();
	status = lock < 0 ? EXIT_REFUSED : heap_gather(&assembly.heap, args, 1, 0);
	if (status)
		return status;
	if (!args->nr_words)
		return exit_status(assemble_all(&assembly));
	return exit_status(assemble_named(&assembly, args->words[0], args->nr_words == 1));
}

const struct command assemble_command = {
	.name = "assemble",
	.summary = "start an array from its members",
	.usage = "NAME [OPTION...] [DEVICE...]\n"
		 "--scan [--complete] [OPTION...]",
	.about = "The devices may come in any order. Without any, every unused disk is looked at\n"
		 "for members of the array that is called NAME, or that --uuid gives.",
	.examples = "meshraid assemble vol\n"
		    "meshraid assemble vol --readonly /dev/sd[b-j]\n"
		    "meshraid assemble --scan",
	.shared_options = heap_options,
	.options = (const struct cli_option[]) {
		{ "scan", NULL, "start every array that is not another host's, under its name" },
		{ "complete", NULL, "with --scan: only those with no newly missing member" },
		{ "readonly", NULL, "write nothing to any member" },
		{ "force", NULL, "accept the doubt that a refusal described" },
		{ "adopt", NULL, "take the array from another host, even one that did not stop it" },
		{ "new-uuid", NULL, "the devices are a copy: make it an array of its own, called NAME" },
		{ "race-reads", "MS", "after this long, also decode a slow member's data" },
		{ "discard-passdown", "on|off", "pass discards on to the disks; stored" },
		{ "fault-layer", NULL, "put a device for 'meshraid fault' under every path" },
		{}
	},
	.max_words = CLI_ANY_NUMBER,
	.wakes_disks = true,
	.run = run,
};
