// SPDX-License-Identifier: GPL-2.0-only
/* meshraid examine. What a superblock says is as of the last time that it was written. */
#include <unistd.h>

#include "commands.h"
#include "core/growth.h"
#include "lib/array/array.h"
#include "lib/array/disk.h"
#include "lib/array/options.h"
#include "lib/array/ownership.h"
#include "lib/output/json.h"
#include "lib/system/text.h"

static const char *kind_of(const struct disk *disk)
{
	if (disk_is_member(disk))
		return disk->probe.super->index == MESHR_SPARE ? "spare" : "member";
	if (disk->probe.super)
		return "incompatible";
	if (disk_has_super(disk))
		return "damaged";
	if (disk->probe.standing == MESHR_UNREADABLE)
		return "unreadable";
	return disk->probe.standing == MESHR_BLANK ? "blank" : "other";
}

static enum health health_of(const struct meshr_entry *entry)
{
	if (entry->state == MESHR_IN_SYNC)
		return HEALTH_IN_SYNC;
	return entry->state == MESHR_RECOVERING ? HEALTH_CATCHING_UP : HEALTH_FAILED;
}

static const char *condition_of(const struct meshr_super *super)
{
	if (super->flags & MESHR_SUPER_FORMATTING)
		return "formatting";
	return super->flags & MESHR_SUPER_ACTIVE ? "active" : "clean";
}

static u64 grain_bytes(const struct meshr_super *super)
{
	return (u64)meshr_shape_data_members(&super->fixed.shape) * MESHR_SECTOR << super->used.shift;
}

static int percent_of(const struct meshr_super *super, u64 offset)
{
	return meshr_min(100.0 * offset / meshr_data_sectors(&super->fixed, super->volume_sectors), 100);
}

/* As an offset of the old shape. */
static u64 passed_by_reshape(const struct meshr_super *super)
{
	autofree struct meshr_geometry *geo = xcalloc(1, sizeof(*geo));

	meshr_geometry_of(geo, super);
	return meshr_unmoved(geo, super->reshape.moved);
}

static void print_array(const struct meshr_super *super)
{
	char shape[MESHR_SHAPE_TEXT];

	meshr_shape_print(&super->fixed.shape, shape);
	printf("  Array:        %s\n", super_name(super).text);
	printf("  UUID:         %s\n", uuid_text(super->uuid).text);
	printf("  Geometry:     %s mesh, %s, %s chunks, %u-byte blocks\n", shape,
	       meshr_layout_name(super->fixed.layout),
	       size_text(super->fixed.chunk * MESHR_SECTOR).text,
	       super->fixed.block * MESHR_SECTOR);
	printf("  Volume:       %s\n", size_text(meshr_volume_length(super) * MESHR_SECTOR).text);
	if (meshr_reshaping(super))
		printf("  Reshape:      from %s, at %d%%; the volume will have %s\n",
		       shape_text(&super->reshape.from).text,
		       percent_of(super, passed_by_reshape(super)),
		       size_text(super->volume_sectors * MESHR_SECTOR).text);
	printf("  Data offset:  %s\n", size_text(super->fixed.data_offset * MESHR_SECTOR).text);
	if (super->used.shift)
		printf("  Used map:     a bit for each %s of the volume%s\n",
		       size_text(grain_bytes(super)).text,
		       super->keep_discards ? "; discards are not passed on" : "");
	if (super->settings.verify)
		printf("  Reads:        verified\n");
	printf("  Created:      %s\n", date_text(super->created).text);
	if (super->compatible)
		printf("  Features:     %#llx, which this release may ignore\n", super->compatible);
}

static void print_state(const struct meshr_super *super)
{
	const struct meshr_entry *own = &super->entry[super->index];
	u64 data = meshr_data_sectors(&super->fixed, super->volume_sectors);

	printf("  Updated:      %s, generation %llu\n", date_text(super->updated).text,
	       super->generation);
	printf("  Consistency:  %s, %s%s\n", meshr_policy_name(super->policy), condition_of(super),
	       super->flags & MESHR_SUPER_ACTIVE ? " (being written, or crashed)" : "");
	if (super->synced < data)
		printf("  Initial sync: %d%%\n", percent_of(super, super->synced));
	printf("  Member UUID:  %s\n", uuid_text(own->uuid).text);
	printf("  State:        %s", health_name(health_of(own)));
	if (own->state == MESHR_RECOVERING)
		printf(", %d%%", percent_of(super, own->progress));
	printf("\n  Errors:       %u read, %u write, %u corruption\n",
	       own->errors[MESHR_READ_ERRORS], own->errors[MESHR_WRITE_ERRORS],
	       own->errors[MESHR_CORRUPTIONS]);
	printf("  Members:     ");
	for (unsigned int i = 0; i < super->members; i++)
		printf("%s%c", i % super->fixed.shape.side[super->fixed.shape.axes - 1] ? "" : " ",
		       health_of(&super->entry[i]));
	puts("  (A in sync, a catching up, D failed)");
	for (unsigned int i = 0; i < super->members; i++)
		if (meshr_has_heir(&super->entry[i]))
			printf("  Replacing:    D%u, at %d%%\n", i,
			       percent_of(super, super->entry[i].heir.progress));
}

static void print_owner(const struct meshr_owner *owner)
{
	autofree char *host = ownership_text(owner);

	printf("  Host:         %s%s\n", host, owner->running ? ", which has not stopped it" : "");
	if (owner->heartbeat)
		printf("  Heartbeat:    every %u s\n", owner->heartbeat);
}

static void print_scrub(const struct meshr_super *super)
{
	const struct meshr_tally *tally = &super->findings.tally;

	if (tally->ended)
		printf("  Last scrub:   %s\n", date_text(tally->ended).text);
	if (tally->kind)
		printf("  Scrub:        under way, at %d%%\n", percent_of(super, tally->position));
	if (meshr_unrepaired(tally))
		printf("  Not repaired: %llu sectors\n", meshr_unrepaired(tally));
}

/* A disk that is dead cannot be examined, so each member tells of them all. */
static void print_plates(const struct meshr_super *super)
{
	for (unsigned int i = 0; i < super->members; i++) {
		struct nameplate plate = nameplate_decode(super->entry[i].tag);

		if (!nameplate_is_blank(&plate))
			printf("    D%-3u %-12s %s\n", i, health_name(health_of(&super->entry[i])),
			       nameplate_text(&plate).text);
	}
}

static struct nameplate plate_of(const struct disk *disk)
{
	return disk->dev ? nameplate_read(disk->dev) : (struct nameplate) {};
}

static void print_text(const struct disk *disk)
{
	autofree char *phrase = disk_describe(disk);
	const struct nameplate plate = plate_of(disk);

	say("%s %s", disk->path, phrase);
	if (!nameplate_is_blank(&plate))
		printf("  Disk:         %s\n", nameplate_text(&plate).text);
	if (!disk_is_member(disk))
		return;
	print_array(disk->probe.super);
	if (disk->probe.super->index != MESHR_SPARE) {
		print_owner(&disk->probe.super->owner);
		print_scrub(disk->probe.super);
		print_state(disk->probe.super);
		print_plates(disk->probe.super);
	}
	if (disk->reuse == REUSE_LEFTOVER)
		puts("  An old signature lies after its data, which other programs may believe.");
	if (disk->probe.one_copy)
		puts("  One of its two superblocks is damaged; a writable start mends it.");
}

static void add_notes(struct json_object *out, const struct meshr_super *super)
{
	const struct meshr_tally *tally = &super->findings.tally;
	const struct meshr_owner *owner = &super->owner;

	json_add_text(out, "host",
		      meshr_is_host(owner->host) ? meshr_host_text(owner->host).text : NULL);
	json_add_known(out, "host_name", owner->name);
	json_add_flag(out, "foreign", machine_judge(owner) == ANOTHERS);
	json_add_flag(out, "not_stopped", owner->running);
	json_add_optional(out, "heartbeat_seconds", owner->heartbeat ?: (int64_t)-1);
	json_add_optional(out, "scrub_ended", tally->ended ? (int64_t)tally->ended : -1);
	json_add_number(out, "unrepaired_sectors", meshr_unrepaired(tally));
}

static void add_entries(struct json_object *parent, const struct meshr_super *super)
{
	struct json_object *list = json_add_list(parent, "members");

	for (const struct meshr_entry *entry = super->entry; entry < super->entry + super->members;
	     entry++) {
		struct json_object *out = json_add_object(list, NULL);

		json_add_text(out, "uuid", uuid_text(entry->uuid).text);
		json_add_text(out, "state", health_name(health_of(entry)));
		json_add_optional(out, "recovered_bytes", entry->state == MESHR_RECOVERING ?
				  (int64_t)(entry->progress * MESHR_SECTOR) : -1);
		json_add_optional(out, "replaced_bytes", meshr_has_heir(entry) ?
				  (int64_t)(entry->heir.progress * MESHR_SECTOR) : -1);
		json_add_number(out, "read_errors", entry->errors[MESHR_READ_ERRORS]);
		json_add_number(out, "write_errors", entry->errors[MESHR_WRITE_ERRORS]);
		json_add_number(out, "corruptions", entry->errors[MESHR_CORRUPTIONS]);
		json_add_nameplate(out, nameplate_decode(entry->tag));
	}
}

static void add_super(struct json_object *out, const struct meshr_super *super)
{
	const struct meshr_layout_info *fixed = &super->fixed;
	char shape[MESHR_SHAPE_TEXT];

	meshr_shape_print(&fixed->shape, shape);
	json_add_optional(out, "index", super->index == MESHR_SPARE ? -1 : (int)super->index);
	json_add_optional(out, "promised_index", (int)super->promise - 1);
	json_add_text(out, "shape", shape);
	json_add_known(out, "reshape_from", shape_text(&super->reshape.from).text);
	json_add_optional(out, "reshaped_bytes", meshr_reshaping(super) ?
			  (int64_t)(super->reshape.moved * MESHR_SECTOR) : -1);
	json_add_text(out, "layout", meshr_layout_name(fixed->layout));
	json_add_number(out, "size_bytes", meshr_volume_length(super) * MESHR_SECTOR);
	json_add_number(out, "chunk_bytes", fixed->chunk * MESHR_SECTOR);
	json_add_number(out, "block_bytes", fixed->block * MESHR_SECTOR);
	json_add_number(out, "data_offset_bytes", fixed->data_offset * MESHR_SECTOR);
	json_add_flag(out, "used_map", super->used.shift);
	json_add_flag(out, "discard_passdown", !super->keep_discards);
	json_add_number(out, "synced_bytes", super->synced * MESHR_SECTOR);
	json_add_text(out, "consistency", meshr_policy_name(super->policy));
	json_add_flag(out, "verify", super->settings.verify);
	json_add_text(out, "condition", condition_of(super));
	json_add_number(out, "created", super->created);
	json_add_number(out, "updated", super->updated);
	json_add_number(out, "generation", super->generation);
	add_notes(out, super);
	add_entries(out, super);
}

static void add_disk(struct json_object *list, const struct disk *disk)
{
	struct json_object *out = json_add_object(list, NULL);
	const struct meshr_super *super = disk->probe.super;
	autofree char *phrase = disk_describe(disk);

	json_add_text(out, "device", disk->path);
	json_add_text(out, "kind", kind_of(disk));
	json_add_text(out, "description", phrase);
	json_add_number(out, "device_bytes", disk->sectors * MESHR_SECTOR);
	json_add_nameplate(out, plate_of(disk));
	if (!super)
		return;
	json_add_text(out, "name", super->name);
	json_add_text(out, "uuid", uuid_text(super->uuid).text);
	json_add_number(out, "superblocks", disk->probe.one_copy ? 1 : 2);
	json_add_number(out, "compatible_features", super->compatible);
	json_add_number(out, "incompatible_features", super->incompatible);
	if (disk_is_member(disk))
		add_super(out, super);
}

static void print_json(const struct disks *disks)
{
	struct json_object *root = json_root(), *list = json_add_list(root, "devices");
	const struct disk *disk;

	for_each_disk(disk, disks)
		add_disk(list, disk);
	json_finish(root);
}

static int run(const struct args *args)
{
	autodisks struct disks disks = {};
	const struct disk *disk;
	struct drive drive;
	int result = 0;

	if (arg_given(args, "scan") == !!args->nr_words)
		return usage_error(args, "expected: meshraid examine DEVICE..., or meshraid examine --scan");
	if (!args->nr_words && geteuid())
		return exit_status(fail("--scan needs root, or it would miss the disks that it cannot open"));
	if (!args->nr_words)
		disks_scan_all(&disks);
	if (!args->nr_words && !disks.first && !arg_given(args, "json"))
		say("Found no member of any array.");
	drives_knock(args->words, args->nr_words);
	for (unsigned int i = 0; i < args->nr_words; i++)
		result |= drive_open(&disks, args->words[i], DISK_IMAGE, &drive);
	if (arg_given(args, "json"))
		print_json(&disks);
	for_each_disk(disk, &disks) {
		if (!disk_is_member(disk) && (args->nr_words || !disk->reused_for))
			result = -1;
		if (arg_given(args, "json"))
			continue;
		if (disk != disks.first)
			putchar('\n');
		print_text(disk);
	}
	return exit_status(result);
}

const struct command examine_command = {
	.name = "examine",
	.summary = "show the superblock of a disk or an image",
	.usage = "[--json] DEVICE_OR_IMAGE...\n[--json] --scan",
	.about = "It needs neither the module nor root, and writes nothing. The exit status is 1\n"
		 "if any of them is not a member or a spare.",
	.examples = "meshraid examine /dev/sdb\n"
		    "meshraid examine --json disk*.img",
	.options = (const struct cli_option[]) {
		{ "json", NULL, "print JSON" },
		{ "scan", NULL, "show every disk that has a superblock, in use or not; needs root" },
		{}
	},
	.max_words = CLI_ANY_NUMBER,
	.wakes_disks = true,
	.run = run,
};
