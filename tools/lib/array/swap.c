// SPDX-License-Identifier: GPL-2.0-only
#include "lib/array/hang.h"
#include "lib/array/knock.h"
#include "lib/array/swap.h"
#include "lib/system/errand.h"
#include "lib/system/message.h"

struct swap {
	const struct array *array;	/* as it was */
	uint64_t sectors;
	const char *params, *fallback;
	double knocked, cancelled;	/* when; 0 if not yet */
};

static bool called_off;

static int load(const struct array *array, uint64_t sectors, const char *params)
{
	struct mapper_line line = { 0, sectors, TARGET_NAME, params };

	return mapper_load(array->map.name, &line, 1, array->map.readonly ? MAPPER_READONLY : 0);
}

static bool is_suspended(const char *name)
{
	struct mapper_device device;

	return mapper_find(name, &device) > 0 && device.suspended;
}

/*
 * A resume suspends the device first, and leaves it so if it then refuses the new table.
 * Resuming the old table would take its failed members back, so the fallback comes first.
 */
static int run_swap(void *context)
{
	const struct swap *swap = context;
	const char *name = swap->array->map.name;

	if (load(swap->array, swap->sectors, swap->params))
		return -1;
	if (!errand_is_cancelled() && !mapper_resume(name, 0))
		return 0;
	mapper_clear(name);
	if (swap->array->map.suspended)
		return -1;
	if (is_suspended(name) && !load(swap->array, swap->array->sectors, swap->fallback))
		mapper_resume(name, 0);
	mapper_clear(name);
	if (is_suspended(name) && mapper_resume(name, 0))
		return fail("%s is suspended; try 'dmsetup resume %s'", name, name);
	return fail("%s goes on as it was", name);
}

/*
 * A suspend waits for every request to the volume, and holds up new ones meanwhile. A
 * read that went straight to a member before that hung cannot be taken back from it.
 */
static enum errand_order watch_swap(void *context, double asleep)
{
	struct swap *swap = context;
	autofree char *hung = NULL;
	double now = monotonic_seconds();

	if (asleep < hang_limit())
		return ERRAND_WAIT;
	/* A device may also begin to hang while the errand runs. */
	if (now - swap->knocked >= hang_limit()) {
		swap->knocked = now;
		array_knock(swap->array, NULL, 0);
	}
	hung = array_hung_text(swap->array, false);
	if (!hung)
		return ERRAND_WAIT;
	swap->cancelled = swap->cancelled ?: now;
	return now - swap->cancelled < hang_limit() ? ERRAND_CANCEL : ERRAND_LEAVE;
}

int array_swap_table(const struct array *array, uint64_t sectors, const char *params,
		     const char *fallback)
{
	struct swap swap = { array, sectors, params, fallback };
	int result = errand_call(run_swap, watch_swap, &swap);
	autofree char *hung = NULL;

	called_off = result && swap.cancelled;
	if (!called_off)
		return result;
	hung = array_hung_text(array, false);
	return fail("the table of %s cannot change while the kernel waits for %s, which does not answer. Unplugging it ends the wait",
		    array->map.name, hung);
}

bool swap_was_called_off(void)
{
	return called_off;
}
