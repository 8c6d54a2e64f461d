// SPDX-License-Identifier: GPL-2.0-only
/*
 * Every fault is built from what dm-flakey and dm-delay can do in Linux 6.1:
 *
 * - dm-flakey cannot fail only reads there, but dm-delay can send reads to one
 *   device and writes to another. Reads go to a helper that fails them.
 * - Its write corruption edits the submitter's pages, which the array also
 *   writes to other members, so it is reads that are corrupted. That needs the
 *   completed request to be unchanged, as a linear helper leaves it.
 */
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/sysmacros.h>

#include "lib/array/inject.h"
#include "lib/system/errand.h"
#include "lib/system/layer.h"
#include "lib/system/message.h"

#define ALWAYS_UP "1 0"
#define ALWAYS_DOWN "0 1"
#define MAX_LINES (2 * FAULT_MAX_RANGES + 1)

const char *const fault_mode_names[NR_FAULT_MODES] = {
	[FAULT_CLEAR] = "clear",
	[FAULT_DEAD] = "dead",
	[FAULT_READ_ERRORS] = "read-errors",
	[FAULT_WRITE_ERRORS] = "write-errors",
	[FAULT_DROP_WRITES] = "drop-writes",
	[FAULT_CORRUPT] = "corrupt",
	[FAULT_FLAP] = "flap",
	[FAULT_SLOW] = "slow",
	[FAULT_BAD_SECTORS] = "bad-sectors",
};

void site_add_row(struct fault_site *site, const struct array *array, unsigned int row)
{
	for (unsigned int i = 0; i < array_columns(array); i++)
		site->paths[row * array_columns(array) + i] |= 1 << 0;
}

void site_add_column(struct fault_site *site, const struct array *array, unsigned int column)
{
	for (unsigned int i = column; i < array->nr_members; i += array_columns(array))
		site->paths[i] |= 1 << (array->members[i].nr_paths - 1);
}

void site_add_member(struct fault_site *site, unsigned int index)
{
	site->paths[index] = 1 << 0 | 1 << 1;
}

/* The next table of one layer device. Each line starts where the last one ended. */
struct swap {
	struct mapper_device device;
	dev_t disk;
	uint64_t sectors, block_sectors;
	uint64_t filled;
	unsigned int nr_lines;
	struct mapper_line lines[MAX_LINES];
};

/* Takes over @params. */
static void add_line(struct swap *swap, uint64_t end, const char *type, char *params)
{
	if (end <= swap->filled) {
		free(params);
		return;
	}
	swap->lines[swap->nr_lines++] =
		(struct mapper_line){ swap->filled, end - swap->filled, type, params };
	swap->filled = end;
}

static void add_flakey(struct swap *swap, uint64_t end, dev_t dev, const char *behaviour)
{
	add_line(swap, end, "flakey",
		 xasprintf("%u:%u %" PRIu64 " %s", major(dev), minor(dev), swap->filled, behaviour));
}

static int add_delay(struct swap *swap, uint64_t end, dev_t reads, unsigned int delay)
{
	add_line(swap, end, "delay",
		 xasprintf("%u:%u %" PRIu64 " %u %u:%u %" PRIu64 " %u",
			   major(reads), minor(reads), swap->filled, delay,
			   major(swap->disk), minor(swap->disk), swap->filled, delay));
	return mapper_need_target("delay");
}

static int add_unreadable(struct swap *swap, uint64_t end)
{
	dev_t helper;

	return layer_helper(swap->device.dev, LAYER_VOID, &helper) ?:
	       add_delay(swap, end, helper, 0);
}

/* The metadata is spared: it has checksums, so damage to it would not be silent. */
static int add_corruption(struct swap *swap, uint64_t data_offset)
{
	dev_t helper;

	if (layer_helper(swap->device.dev, LAYER_RAW, &helper))
		return -1;
	add_flakey(swap, data_offset, swap->disk, ALWAYS_UP);
	add_flakey(swap, swap->sectors, helper, ALWAYS_DOWN " 5 corrupt_bio_byte 1 r 165 0");
	return 0;
}

static int add_bad_sectors(struct swap *swap, const struct fault *fault)
{
	uint64_t mask = swap->block_sectors - 1;

	for (unsigned int i = 0; i < fault->nr_ranges; i++) {
		const struct fault_range *range = &fault->ranges[i];

		if (range->end > swap->sectors)
			return fail("sector %" PRIu64 " is past the end of a member of %" PRIu64
				    " sectors", range->end - 1, swap->sectors);
		add_flakey(swap, range->start & ~mask, swap->disk, ALWAYS_UP);
		if (add_unreadable(swap, (range->end + mask) & ~mask))
			return -1;
	}
	add_flakey(swap, swap->sectors, swap->disk, ALWAYS_UP);
	return 0;
}

static int add_fault(struct swap *swap, const struct array *array, const struct fault *fault)
{
	static const char *const behaviours[] = {
		[FAULT_CLEAR] = ALWAYS_UP,
		[FAULT_DEAD] = ALWAYS_DOWN,
		[FAULT_WRITE_ERRORS] = ALWAYS_DOWN " 1 error_writes",
		[FAULT_DROP_WRITES] = ALWAYS_DOWN " 1 drop_writes",
	};
	char periods[24];

	switch (fault->mode) {
	case FAULT_READ_ERRORS:
		return add_unreadable(swap, swap->sectors);
	case FAULT_CORRUPT:
		return add_corruption(swap, array->data_offset);
	case FAULT_SLOW:
		return add_delay(swap, swap->sectors, swap->disk, fault->delay);
	case FAULT_BAD_SECTORS:
		return add_bad_sectors(swap, fault);
	case FAULT_FLAP:
		snprintf(periods, sizeof(periods), "%u %u", fault->up, fault->down);
		add_flakey(swap, swap->sectors, swap->disk, periods);
		return 0;
	default:
		add_flakey(swap, swap->sectors, swap->disk, behaviours[fault->mode]);
		return 0;
	}
}

static int find_layer(const struct path *path, struct mapper_device *device)
{
	if (mapper_find_dev(path->dev, device) > 0)
		return 0;
	return fail("device %u:%u of the fault layer has gone", major(path->dev), minor(path->dev));
}

static int prepare_swap(struct swap *swap, const struct array *array, const struct path *path,
			const struct fault *fault)
{
	swap->disk = path->disk;
	return find_layer(path, &swap->device) ?:
	       layer_measure(path->dev, &swap->sectors, &swap->block_sectors) ?:
	       add_fault(swap, array, fault);
}

static int finish_swap(const struct swap *swap)
{
	unsigned int flags = MAPPER_PRIVATE | MAPPER_NOFLUSH |
			     (swap->device.readonly ? MAPPER_READONLY : 0);

	if (!mapper_reload(swap->device.name, swap->lines, swap->nr_lines, flags))
		return 0;
	mapper_resume(swap->device.name, flags);
	return -1;
}

struct swaps {
	const struct swap *each;
	unsigned int count;
};

/*
 * The others wait, suspended, while the first changes, so no request sees a
 * new table and then an old one. No signal may leave them that way.
 */
static int swap_together(void *context)
{
	const struct swaps *swaps = context;
	sigset_t all;
	int result = 0;

	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, NULL);
	for (unsigned int i = 1; i < swaps->count; i++)
		result |= mapper_suspend(swaps->each[i].device.name, MAPPER_NOFLUSH);
	for (unsigned int i = 0; i < swaps->count; i++)
		result |= finish_swap(&swaps->each[i]);
	return result;
}

static enum errand_order keep_waiting(void *context, double asleep)
{
	return ERRAND_WAIT;
}

/* SIGKILL cannot be blocked, so the work is done by a child that outlives it. */
static int run_swaps(const struct swap *swaps, unsigned int count)
{
	return errand_call(swap_together, keep_waiting, &(struct swaps) { swaps, count });
}

int fault_inject(const struct array *array, const struct fault_site *site,
		 const struct fault *fault)
{
	autofree struct swap *swaps = xcalloc(2 * array->nr_members, sizeof(*swaps));
	unsigned int count = 0;
	int result = 0;

	for (unsigned int i = 0; i < array->nr_members; i++) {
		const struct member *member = &array->members[i];

		for (unsigned int p = 0; p < member->nr_paths && !result; p++)
			if (site_has(site, i, p) && path_has_layer(&member->paths[p]))
				result = prepare_swap(&swaps[count++], array, &member->paths[p], fault);
	}
	result = result ?: run_swaps(swaps, count);

	for (unsigned int i = 0; i < count; i++)
		for (unsigned int line = 0; line < swaps[i].nr_lines; line++)
			free((char *)swaps[i].lines[line].params);
	return result;
}

static void read_flakey(const struct mapper_line *line, struct fault *fault)
{
	/* Later kernels show a table without features as "error_reads error_writes". */
	bool writes_only = strstr(line->params, "error_writes") &&
			   !strstr(line->params, "error_reads");
	unsigned int up, down;

	if (sscanf(line->params, "%*s %*s %u %u", &up, &down) != 2 || !down)
		return;
	if (up)
		*fault = (struct fault){ .mode = FAULT_FLAP, .up = up, .down = down };
	else if (strstr(line->params, "corrupt_bio_byte"))
		fault->mode = FAULT_CORRUPT;
	else if (strstr(line->params, "drop_writes"))
		fault->mode = FAULT_DROP_WRITES;
	else
		fault->mode = writes_only ? FAULT_WRITE_ERRORS : FAULT_DEAD;
}

static void read_delay(const struct mapper_line *line, bool whole, struct fault *fault)
{
	if (sscanf(line->params, "%*s %*s %u", &fault->delay) == 1 && fault->delay) {
		fault->mode = FAULT_SLOW;
	} else if (whole) {
		fault->mode = FAULT_READ_ERRORS;
	} else if (fault->nr_ranges < FAULT_MAX_RANGES) {
		fault->mode = FAULT_BAD_SECTORS;
		fault->ranges[fault->nr_ranges++] =
			(struct fault_range){ line->start, line->start + line->sectors };
	}
}

int fault_read(const struct path *path, struct fault *fault)
{
	autofree struct mapper_line *lines = NULL;
	struct mapper_device device;
	int count;

	*fault = (struct fault){ .mode = FAULT_CLEAR };
	if (!path_has_layer(path))
		return 0;
	count = find_layer(path, &device) ?: mapper_table(device.name, &lines);
	for (int i = 0; i < count; i++) {
		if (!strcmp(lines[i].type, "flakey"))
			read_flakey(&lines[i], fault);
		else if (!strcmp(lines[i].type, "delay"))
			read_delay(&lines[i], count == 1, fault);
	}
	return count < 0 ? -1 : 0;
}
