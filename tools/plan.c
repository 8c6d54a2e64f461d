// SPDX-License-Identifier: GPL-2.0-only
/* meshraid plan: meshes beside the other ways to use the same disks. */
#include <json.h>
#include <math.h>
#include <string.h>

#include "cli-number.h"
#include "commands.h"
#include "lib/array/odds.h"
#include "lib/array/options.h"
#include "lib/system/text.h"

#define HOURS_PER_YEAR 8766
#define ODDS_SHOWN 5

struct plan {
	unsigned int disks;
	double mttf, mttr;	/* hours */
	uint64_t disk_bytes;	/* 0 if not given */
	struct scheme *schemes;
	unsigned int count;
};

static struct scheme *new_scheme(struct plan *plan, const char *kind,
				 const struct meshr_shape *shape)
{
	char sides[MESHR_SHAPE_TEXT] = "";
	struct scheme *scheme;

	plan->schemes = grow(plan->schemes, plan->count, sizeof(*scheme));
	scheme = &plan->schemes[plan->count++];
	if (shape)
		meshr_shape_print(shape, sides);
	snprintf(scheme->name, sizeof(scheme->name), "%s%s%s", kind, shape ? " " : "", sides);
	return scheme;
}

/* With the nested RAIDs that have a group for each row. */
static void add_shape(struct plan *plan, const struct meshr_shape *shape)
{
	unsigned int rows = shape->side[0], columns = shape->side[1];

	scheme_mesh(new_scheme(plan, "mesh", shape), shape);
	if (shape->axes != 2)
		return;
	scheme_nested(new_scheme(plan, "RAID55", shape), (struct nesting){ rows, columns, 1, 1 });
	if (rows > 2 && columns > 2)
		scheme_nested(new_scheme(plan, "RAID66", shape),
			      (struct nesting){ rows, columns, 2, 2 });
}

/* The shapes of @axes sides, longest first, that start as @shape and need @left more disks. */
static void add_exact_shapes(struct plan *plan, struct meshr_shape shape, unsigned int axes,
			     unsigned int left)
{
	unsigned int axis = shape.axes++;

	if (axis == axes) {
		shape.axes = axes;
		if (left == 1)
			add_shape(plan, &shape);
		return;
	}
	for (unsigned int side = 2; side <= (axis ? shape.side[axis - 1] : left); side++) {
		shape.side[axis] = side;
		if (left % side == 0)
			add_exact_shapes(plan, shape, axes, left / side);
	}
}

/* Grids may leave less than a row over, as spares. */
static void add_fitting_shapes(struct plan *plan)
{
	unsigned int columns = sqrt(plan->disks);

	for (; columns >= 2; columns--)
		add_shape(plan, &(struct meshr_shape){ 2, { plan->disks / columns, columns } });
	for (unsigned int axes = 3; axes <= MESHR_MAX_AXES; axes++)
		add_exact_shapes(plan, (struct meshr_shape){ 0 }, axes, plan->disks);
	add_shape(plan, &(struct meshr_shape){ 1, { plan->disks } });
}

static void add_flat_raids(struct plan *plan)
{
	static const char *const names[] = { "RAID0", "RAID5", "RAID6", "triple parity" };

	for (unsigned int parity = 0; parity < ARRAY_SIZE(names) && parity < plan->disks; parity++)
		scheme_nested(new_scheme(plan, names[parity], NULL),
			      (struct nesting){ 1, plan->disks, parity, 0 });
	scheme_nested(new_scheme(plan, "RAID10", NULL), (struct nesting){ plan->disks / 2, 2, 1, 0 });
}

static bool odds_known(const struct scheme *scheme, unsigned int failed)
{
	return failed <= scheme->exact && failed <= scheme->disks;
}

static struct short_text odds_text(const struct scheme *scheme, unsigned int failed)
{
	long double percent = 100 * scheme_odds(scheme, failed);
	struct short_text out = { "-" };

	/* Only certainty is shown as 100%. */
	if (percent > 99.9 && percent < 100 - 1e-12)
		strcpy(out.text, ">99.9%");
	else if (odds_known(scheme, failed))
		snprintf(out.text, sizeof(out.text), "%.3Lg%%", percent);
	return out;
}

static void print_scheme(const struct plan *plan, const struct scheme *scheme)
{
	long double hours = scheme_mttdl(scheme, plan->mttf, plan->mttr);
	autofree char *reads = xasprintf("%u", scheme->rebuild_reads);
	unsigned int tolerance = scheme_tolerance(scheme);

	printf("%-14s %5u %4.0f%% %5u %6u %9s %9s %7s %8.1Le %8.1Le", scheme->name,
	       scheme->data_disks, 100.0 * scheme->data_disks / plan->disks,
	       plan->disks - scheme->disks, tolerance, odds_text(scheme, tolerance + 1).text,
	       odds_text(scheme, tolerance + 2).text, scheme->rebuild_reads ? reads : "-", hours,
	       hours / HOURS_PER_YEAR);
	if (plan->disk_bytes)
		printf(" %10s", size_text(plan->disk_bytes * scheme->data_disks).text);
	putchar('\n');
}

static void print_comparison(const struct plan *plan)
{
	printf("%u disks, each failing every %.0f h and rebuilt in %g h\n\n", plan->disks,
	       plan->mttf, plan->mttr);
	printf("%-14s %11s %5s %6s %19s %7s %17s\n", "", "Usable", "", "Always",
	       "Odds of loss with", "Rebuild", "Time to data loss");
	printf("%-14s %5s %5s %5s %6s %9s %9s %7s %8s %8s%s\n", "Scheme", "disks", "share", "Spare",
	       "safe", "1 more", "2 more", "reads", "hours", "years",
	       plan->disk_bytes ? "   Capacity" : "");
	for (unsigned int i = 0; i < plan->count; i++)
		print_scheme(plan, &plan->schemes[i]);
}

/* The mesh, and the nested RAIDs of its shape, which come next in the plan. */
static void print_odds(const struct plan *plan)
{
	const struct scheme *mesh = &plan->schemes[0];
	unsigned int first = scheme_tolerance(mesh), columns = 1;

	while (strchr(plan->schemes[columns].name, 'x'))
		columns++;
	printf("\nSets of failed disks that lose data\n%6s %12s", "Failed", "Sets");
	for (unsigned int i = 0; i < columns; i++)
		printf(" %22s", plan->schemes[i].name);
	for (unsigned int k = first; k <= first + ODDS_SHOWN && odds_known(mesh, k); k++) {
		int digits = choose(plan->disks, k) < 1e12 ? 12 : 6;

		printf("\n%6u %12.*Lg", k, digits, choose(plan->disks, k));
		for (unsigned int i = 0; i < columns; i++)
			printf(" %12.*Lg %9s", digits, plan->schemes[i].fatal[k],
			       odds_text(&plan->schemes[i], k).text);
	}
	putchar('\n');
}

static void print_notes(const struct plan *plan)
{
	if (plan->disks > 4)
		puts("\nTriple parity survives any three failures, as a grid does, and gives more capacity.\n"
		     "A grid reads fewer disks to rebuild, and usually survives a fourth.");
	puts("\nThe times assume independent failures, so use them only to compare schemes.");
	puts("For a mesh of more than two dimensions the time is a lower bound.");
	if (plan->disks * plan->mttr > plan->mttf / 10)
		puts("With rebuilds this slow for so many disks, they are rough even for that.");
}

static struct json_object *json_count(long double count)
{
	return count < 0x1p53 ? json_object_new_int64(llroundl(count)) : json_object_new_double(count);
}

static struct json_object *json_odds(const struct scheme *scheme)
{
	struct json_object *list = json_object_new_array();
	unsigned int last = scheme_tolerance(scheme) + ODDS_SHOWN;

	for (unsigned int k = 1; k <= last && odds_known(scheme, k); k++) {
		struct json_object *entry = json_object_new_object();

		json_object_object_add(entry, "failed", json_object_new_int(k));
		json_object_object_add(entry, "sets", json_count(choose(scheme->disks, k)));
		json_object_object_add(entry, "fatal", json_count(scheme->fatal[k]));
		json_object_array_add(list, entry);
	}
	return list;
}

static struct json_object *json_scheme(const struct plan *plan, const struct scheme *scheme)
{
	struct json_object *entry = json_object_new_object();

	json_object_object_add(entry, "name", json_object_new_string(scheme->name));
	json_object_object_add(entry, "data_disks", json_object_new_int(scheme->data_disks));
	json_object_object_add(entry, "spares", json_object_new_int(plan->disks - scheme->disks));
	if (plan->disk_bytes)
		json_object_object_add(entry, "capacity_bytes",
				       json_object_new_uint64(plan->disk_bytes * scheme->data_disks));
	json_object_object_add(entry, "tolerance", json_object_new_int(scheme_tolerance(scheme)));
	json_object_object_add(entry, "rebuild_reads", json_object_new_int(scheme->rebuild_reads));
	json_object_object_add(entry, "mttdl_hours",
			       json_object_new_double(scheme_mttdl(scheme, plan->mttf, plan->mttr)));
	json_object_object_add(entry, "odds", json_odds(scheme));
	return entry;
}

static void print_json(const struct plan *plan)
{
	struct json_object *top = json_object_new_object(), *list = json_object_new_array();

	for (unsigned int i = 0; i < plan->count; i++)
		json_object_array_add(list, json_scheme(plan, &plan->schemes[i]));
	json_object_object_add(top, "disks", json_object_new_int(plan->disks));
	json_object_object_add(top, "mttf_hours", json_object_new_double(plan->mttf));
	json_object_object_add(top, "mttr_hours", json_object_new_double(plan->mttr));
	json_object_object_add(top, "schemes", list);
	puts(json_object_to_json_string_ext(top, JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED));
	json_object_put(top);
}

/* Leaves @hours alone if the option is not given. */
static int take_hours(const struct args *args, const char *option, double *hours)
{
	const char *text = arg_value(args, option);
	char *unit;

	if (!text)
		return 0;
	*hours = strtod(text, &unit);
	unit += strspn(unit, " ");
	if (!strcasecmp(unit, "d"))
		*hours *= 24;
	else if (!strcasecmp(unit, "y"))
		*hours *= HOURS_PER_YEAR;
	else if (*unit && strcasecmp(unit, "h"))
		*hours = 0;
	if (*hours >= 1e-3 && *hours <= 1e10)
		return 0;
	return usage_error(args, "--%s needs a time such as 50000, 9h, 1.5d or 5y, not '%s'", option,
			   text);
}

static int take_options(const struct args *args, struct plan *plan, struct meshr_shape *shape)
{
	const char *mesh = arg_value(args, "mesh"), *size = arg_value(args, "size");
	uint64_t disks = 0;

	if (!mesh == !arg_given(args, "disks"))
		return usage_error(args, "give either --mesh SHAPE or --disks NUMBER");
	if ((mesh && parse_mesh(mesh, shape)) ||
	    arg_number(args, "disks", 2, MESHR_MAX_MEMBERS, &disks) ||
	    take_hours(args, "mttf", &plan->mttf) || take_hours(args, "mttr", &plan->mttr))
		return EXIT_USAGE;
	if (size && (!parse_disk_size(size, &plan->disk_bytes) || plan->disk_bytes < 16 * MIB ||
		     plan->disk_bytes > UINT64_MAX / MESHR_MAX_MEMBERS))
		return usage_error(args, "--size needs the size of a disk, from 16M to 16P, not '%s'",
				   size);
	plan->disks = mesh ? meshr_shape_members(shape) : disks;
	if (plan->disks * plan->mttr >= plan->mttf)
		return usage_error(args, "one of %u disks would fail every %g h, but a rebuild takes %g h",
				   plan->disks, plan->mttf / plan->disks, plan->mttr);
	return 0;
}

static int run_plan(const struct args *args)
{
	struct plan plan = { .mttf = 50000, .mttr = 9 };
	struct meshr_shape shape = { 0 };

	if (take_options(args, &plan, &shape))
		return EXIT_USAGE;
	if (shape.axes)
		add_shape(&plan, &shape);
	else
		add_fitting_shapes(&plan);
	add_flat_raids(&plan);

	if (arg_given(args, "json")) {
		print_json(&plan);
	} else {
		print_comparison(&plan);
		if (shape.axes)
			print_odds(&plan);
		print_notes(&plan);
	}
	free(plan.schemes);
	return EXIT_DONE;
}

const struct command plan_command = {
	.name = "plan",
	.summary = "compare shapes with each other and with other kinds of RAID",
	.usage = "--mesh SHAPE [OPTION...]\n--disks NUMBER [OPTION...]",
	.about = "Shows the usable capacity, the failures that are always safe, the odds of losing\n"
		 "data with more, the disks read to rebuild one, and the mean time to data loss.\n"
		 "RAID55 and RAID66 have a group for each row. It needs no root and no module.",
	.options = (const struct cli_option[]) {
		{ "mesh", "SHAPE", "one shape, parity included" },
		{ "disks", "NUMBER", "every shape that fits so many disks" },
		{ "mttf", "HOURS", "a disk's mean time to failure (50000); 5y is five years" },
		{ "mttr", "HOURS", "the time to replace and rebuild a disk (9); 2d is two days" },
		{ "size", "SIZE", "of one disk, to show capacities; 18TB is decimal, 18T binary" },
		{ "json", NULL, "print JSON" },
		{ }
	},
	.examples = "meshraid plan --mesh 10x10\n"
		    "meshraid plan --disks 24 --size 18TB --mttf 1200000 --mttr 2d",
	.run = run_plan,
};
