// SPDX-License-Identifier: GPL-2.0-only
/* meshraid create */
#include "commands.h"
#include "create.h"
#include "lib/array/options.h"
#include "lib/array/settle.h"
#include "lib/array/sharing.h"
#include "lib/system/text.h"

const struct cli_option creation_options[] = {
	{ "mesh", "SHAPE", "ROWSxCOLUMNS with parity, or up to four sides: 5, 4x4, 3x3x3" },
	{ "layout", "LAYOUT", "raid5 (the default) rotates the parity, raid4 does not" },
	{ "chunk", "SIZE", "a power of two from 4K to 1M (64K)" },
	{ "consistency", "POLICY", "journal (the default), or the faster bitmap" },
	{ "verify", NULL, "check every read, and correct a disk that lies" },
	{ "block-size", "BYTES", "the volume's logical block (the disks' largest)" },
	{ "race-reads", "MS", "after this long, also decode a slow member's data" },
	{ "discard-passdown", "on|off", "pass discards on to the disks (on)" },
	{ "heartbeat", "SECS", "for shared disks: keep other hosts off while this one lives", true },
	{ "assume-zeroed", NULL, "the disks are all zero: count all space as used and in sync" },
	{ "no-used-map", NULL, "for release 1.0.0 to open: no discard, and an initial sync" },
	{ "arrange", NULL, "order the disks so that any one controller may fail" },
	{}
};

static int read_table_options(const struct args *args, struct meshr_table *table)
{
	const char *layout = arg_value(args, "layout"), *chunk = arg_value(args, "chunk");
	const char *policy = arg_value(args, "consistency"), *block = arg_value(args, "block-size");
	const char *race = arg_value(args, "race-reads");
	const char *passdown = arg_value(args, "discard-passdown");
	const char *heartbeat = arg_value(args, "heartbeat");

	table->nosync = arg_given(args, "assume-zeroed");
	table->verify = arg_given(args, "verify") ? MESHR_ON : MESHR_AS_STORED;
	table->no_used_map = arg_given(args, "no-used-map");
	return parse_mesh(arg_value(args, "mesh"), &table->shape) ||
	       (layout && parse_layout(layout, &table->layout)) ||
	       (chunk && parse_chunk(chunk, &table->chunk)) ||
	       (policy && parse_policy(policy, &table->policy)) ||
	       (block && parse_block_size(block, &table->block_bytes)) ||
	       (passdown && parse_switch("--discard-passdown", passdown, &table->passdown)) ||
	       (heartbeat && parse_heartbeat("--heartbeat", *heartbeat ? heartbeat : "on", table)) ||
	       (race && parse_race_reads("--race-reads", race, table));
}

int read_creation(const struct args *args, unsigned int first, struct creation *creation)
{
	unsigned int given = args->nr_words - first, needed;

	*creation = creation_defaults();
	if (!arg_given(args, "mesh"))
		return usage_error(args, "--mesh is needed; 'meshraid plan --disks %u' lists the shapes",
				   given);
	if (read_table_options(args, &creation->table))
		return EXIT_USAGE;
	needed = meshr_shape_members(&creation->table.shape);
	if (given != needed)
		return usage_error(args, "a %s mesh needs %u devices, but %u %s given",
				   arg_value(args, "mesh"), needed, given, given == 1 ? "is" : "are");
	creation->arrange = arg_given(args, "arrange");
	creation->devices = args->words + first;
	return 0;
}

static int report_created(const char *name)
{
	autofree struct array *array = array_open(name);

	if (!array)
		return -1;
	say("Created /dev/mapper/%s: %s, %s %s, survives any %u failure%s.", name,
	    size_text(array->sectors * MESHR_SECTOR).text, array->shape,
	    meshr_layout_name(array->geo.layout), array->tolerance, plural(array->tolerance));
	warn_of_shared_disks(array);
	if (array_has_work(array) && !array->grain_stripes)
		say("It is ready, and protects what you write; the initial sync runs meanwhile.");
	if (array->knows_verify && !array->verify)
		say("Reads are not verified; 'meshraid set %s verify=on' catches a disk that lies.", name);
	if (array->verify && array->table.race_ms)
		warning("--race-reads has no effect while verify is on");
	return 0;
}

static int run(const struct args *args)
{
	const char *name = args->words[0];
	struct creation creation;

	if (check_name(name) || read_creation(args, 1, &creation))
		return EXIT_USAGE;
	creation.fault_layer = arg_given(args, "fault-layer");
	creation.force = arg_given(args, "force");
	arrays_let_go(creation.devices, args->nr_words - 1);
	return exit_status(array_create(name, &creation) ?: report_created(name));
}

const struct command create_command = {
	.name = "create",
	.summary = "make a new array and start it",
	.usage = "NAME --mesh SHAPE [OPTION...] DEVICE...",
	.about = "The devices fill the grid row by row. HPATH,VPATH gives two paths to one disk.\n"
		 "Nothing is written unless every device is accepted. The volume is\n"
		 "/dev/mapper/NAME.",
	.examples = "meshraid create vol --mesh 3x3 /dev/sd[b-j]\n"
		    "meshraid create vol --mesh 4x4 --chunk 128K --arrange /dev/disk/by-id/wwn-*",
	.shared_options = creation_options,
	.options = (const struct cli_option[]) {
		{ "fault-layer", NULL, "put a device for 'meshraid fault' under every path" },
		{ "force", NULL, "overwrite file systems, partition tables and other arrays" },
		{}
	},
	.min_words = 1,
	.max_words = CLI_ANY_NUMBER,
	.wakes_disks = true,
	.run = run,
};
