// SPDX-License-Identifier: GPL-2.0-only
/* meshraid grow */
#include "commands.h"
#include "lib/array/create.h"
#include "lib/array/enlarge.h"
#include "lib/array/live.h"
#include "lib/array/observe.h"
#include "lib/array/options.h"
#include "lib/array/reshape.h"
#include "lib/array/settle.h"
#include "lib/array/spares.h"
#include "lib/output/forecast.h"
#include "lib/output/wait.h"
#include "lib/system/text.h"

static struct short_text sectors_text(uint64_t sectors)
{
	return size_text(sectors * MESHR_SECTOR);
}

/* Returns 1 if it may go ahead. */
static int get_consent(const struct args *args, const struct array *array, bool upgrades)
{
	if (upgrades) {
		say("%s must get a used map first, as from 'meshraid upgrade'.", array->map.name);
		forecast_upgrade(array);
	} else if (array->grain_stripes) {
		say("Release 1.0.0 cannot open %s, as before.", array->map.name);
	} else {
		forecast_same_format(array);
	}
	if (arg_given(args, "dry-run"))
		return 0;
	return ask_consent("An array cannot shrink again. Grow", array->map.name,
			   arg_given(args, "yes")) ?: 1;
}

static void say_limit(const struct array *array, const struct enlargement *plan)
{
	warning("the format of %s can use no more than %s of each member, which have %s: its used map has at most %u million bits",
		array->map.name, sectors_text(plan->limit).text, sectors_text(plan->least).text,
		MESHR_MAX_GRAINS / 1000000);
}

static int explain_no_room(const struct array *array, const struct enlargement *plan)
{
	autofree char *smallest = members_text(&plan->smallest);

	if (plan->limit)
		return fail("%s cannot grow onto more of its members; --mesh adds others", array->map.name);
	if (meshr_set_count(&plan->smallest) < array->nr_members && without_slack(plan->most) > plan->least)
		return fail("%s cannot grow while %s ha%s only %s, and others up to %s. Enlarge or 'meshraid replace' every member first",
			    array->map.name, smallest, meshr_set_count(&plan->smallest) > 1 ? "ve" : "s",
			    sectors_text(plan->least).text, sectors_text(plan->most).text);
	say("%s uses all of its members already, and stays at %s.", array->map.name,
	    sectors_text(array->sectors).text);
	if (array->fault_layer)
		say("A fault layer keeps the size that it began with; stop and assemble the array first.");
	return 0;
}

static void warn_of_small_spares(const struct array *array)
{
	autospares struct spares spares = array_spares(array, SPARES_READ_NONE);
	autodisks struct disks disks = {};
	const struct meshr_super *super = spares.count ? live_super(&disks, array) : NULL;
	const struct spare *spare;

	for_each_spare(spare, &spares)
		if (super && spare->state == SPARE_READY &&
		    device_sectors(spare->devs[0]) < super_member_sectors(super))
			warning("the spare %s is too small from now on; 'meshraid remove' it", spare->device);
}

static int grow_members(const struct args *args, const struct array *array)
{
	struct enlargement plan;
	int consent;

	if (enlarge_plan(array, &plan))
		return -1;
	if (plan.limit)
		say_limit(array, &plan);
	if (plan.sectors == array->sectors)
		return explain_no_room(array, &plan);
	if (plan.new_layout && !array->knows_growth)
		return fail(OLDER_MODULE);
	say("%s will grow from %s to %s, on members of %s. No data moves, so that takes seconds.",
	    array->map.name, sectors_text(array->sectors).text, sectors_text(plan.sectors).text,
	    sectors_text(plan.least).text);
	if (array_state(array) == ARRAY_DEGRADED)
		say("A member that is out can return only if it has become as large.");
	consent = get_consent(args, array, plan.stripes);
	if (consent <= 0 || enlarge_start(array, &plan))
		return consent ? -1 : 0;
	say_grown(array->map.name, plan.sectors);
	warn_of_small_spares(array);
	return 0;
}

static void announce_mesh(const struct array *array, const struct meshr_shape *shape,
			  const struct intake *intake)
{
	const u64 data = meshr_data_sectors(&intake->live->fixed, intake->live->volume_sectors);
	const unsigned int last = array->nr_members - 1;

	say("%s will grow from %s to %s, and from %s to %s:", array->map.name, array->shape,
	    shape_text(shape).text, sectors_text(array->sectors).text,
	    sectors_text(data * meshr_shape_data_members(shape)).text);
	for (unsigned int i = 0; i < intake->listing.count; i++)
		say("  %s becomes D%u", intake->words[i], intake->slots[i]);
	if (meshr_renumber(&array->geo.shape, shape, last) != last)
		say("Members are numbered row by row, so some get new numbers: D%u becomes D%d.", last,
		    meshr_renumber(&array->geo.shape, shape, last));
	say("All data moves while the volume is in use. The space appears at the end.");
	forecast_duration(array, 2);
	if (strcmp(array->scrub, "none"))
		say("The %s that is under way will end.", array->scrub);
}

/* Asking for what is so already is no error. */
static int accept_shape(const struct args *args, const struct array *array)
{
	for (unsigned int i = 1; i < args->nr_words; i++) {
		dev_t devs[2];

		drive_lookup(args->words[i], devs);
		if (array_member_on(array, devs[0] ?: devs[1]) < 0)
			return fail("%s is %s already, and has no slot for %s; give a larger shape, or 'meshraid add' it as a spare",
				    array->map.name, array->shape, args->words[i]);
	}
	say("%s is %s%s already.", array->map.name, array->reshape_from.axes ? "growing to " : "",
	    array->shape);
	return 0;
}

static int grow_mesh(const struct args *args, const struct array *array,
		     const struct meshr_shape *shape)
{
	const unsigned int given = args->nr_words - 1;
	autointake struct intake intake = { .force = arg_given(args, "force") };
	unsigned int needed;
	int consent;

	if (meshr_shape_equal(shape, &array->geo.shape))
		return exit_status(accept_shape(args, array));
	if (reshape_check_shape(array, shape))
		return EXIT_REFUSED;
	needed = meshr_shape_members(shape) - array->nr_members;
	if (given != needed)
		return usage_error(args, "growing from %s to %s needs %u new device%s, but %u %s given",
				   array->shape, shape_text(shape).text, needed, plural(needed), given,
				   given == 1 ? "is" : "are");
	if (!array->knows_growth)
		return exit_status(fail(OLDER_MODULE));
	if (!arg_given(args, "dry-run"))
		arrays_let_go(args->words + 1, given);
	if (reshape_check(array, shape, args->words + 1, &intake))
		return EXIT_REFUSED;
	announce_mesh(array, shape, &intake);
	consent = get_consent(args, array, !array->grain_stripes);
	if (consent <= 0 || reshape_start(array, shape, &intake))
		return consent ? EXIT_REFUSED : EXIT_DONE;
	if (!arg_given(args, "wait"))
		say("Started; 'meshraid wait %s' shows the progress.", array->map.name);
	return EXIT_DONE;
}

/* These options exist so that whoever tries them learns the cause. */
static int check_unchanged(const struct args *args, const struct array *array)
{
	const char *chunk = arg_value(args, "chunk"), *layout = arg_value(args, "layout");
	struct meshr_table wish = array->table;

	if ((chunk && parse_chunk(chunk, &wish.chunk)) || (layout && parse_layout(layout, &wish.layout)))
		return EXIT_USAGE;
	if (wish.chunk == array->table.chunk && wish.layout == array->table.layout)
		return 0;
	fail("%s is %s with chunks of %s. Neither can change, since the data would overwrite itself as it moved; create another array, and copy the data",
	     array->map.name, meshr_layout_name(array->table.layout),
	     sectors_text(array->table.chunk).text);
	return EXIT_REFUSED;
}

static int grow_array(const struct args *args, const struct meshr_shape *shape)
{
	autofree struct array *array = array_observe(array_open(args->words[0]));
	const int status = array ? check_unchanged(args, array) : EXIT_REFUSED;

	if (status)
		return status;
	if (shape->axes)
		return grow_mesh(args, array, shape);
	if (array_need_writable(array, "grow it"))
		return EXIT_REFUSED;
	if (array->reshape_from.axes)
		return exit_status(fail("%s is still growing to %s; 'meshraid wait %s' first",
					array->map.name, array->shape, array->map.name));
	return exit_status(grow_members(args, array));
}

static int run(const struct args *args)
{
	static const char *const modes[] = { "wait", "dry-run", NULL };
	const char *mesh = arg_value(args, "mesh");
	struct meshr_shape shape = {};
	int status;

	if (args_exclusive(args, modes) || (mesh && parse_mesh(mesh, &shape)))
		return EXIT_USAGE;
	if (!mesh && args->nr_words > 1)
		return usage_error(args, "new devices need the new shape, as in --mesh 4x3");
	status = grow_array(args, &shape);
	if (status || !mesh || !arg_given(args, "wait"))
		return status;
	return exit_status(array_wait(args->words[0], WAIT_FOR_SPACE));
}

const struct command grow_command = {
	.name = "grow",
	.summary = "make an array larger, on larger members or on more",
	.usage = "NAME [OPTION...]\n"
		 "NAME --mesh SHAPE [OPTION...] DEVICE...",
	.about = "The first form uses members that have all become larger, and takes seconds. The\n"
		 "second adds rows or columns: the devices fill the new places row by row, all data\n"
		 "moves, and the space appears at the end. That goes on after a stop or a power cut.\n"
		 "The volume stays in use; resize its file system afterwards. An array cannot shrink,\n"
		 "so on a terminal it asks first.",
	.examples = "meshraid grow vol && xfs_growfs /srv\n"
		    "meshraid grow vol --mesh 4x3 /dev/sd[k-m] --wait && xfs_growfs /srv",
	.options = (const struct cli_option[]) {
		{ "mesh", "SHAPE", "the new shape, with as many sides and none shorter" },
		{ "wait", NULL, "wait until the space is there" },
		{ "dry-run", NULL, "check, and say what would happen" },
		{ "yes", NULL, "do not ask" },
		{ "force", NULL, "overwrite file systems, partition tables and other arrays" },
		{ "chunk", "SIZE", "must be the array's: it cannot change" },
		{ "layout", "LAYOUT", "the same" },
		{}
	},
	.min_words = 1,
	.max_words = CLI_ANY_NUMBER,
	.run = run,
};
