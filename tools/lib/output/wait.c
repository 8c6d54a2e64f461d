// SPDX-License-Identifier: GPL-2.0-only
#include <poll.h>

#include "lib/array/settle.h"
#include "lib/output/progress.h"
#include "lib/output/wait.h"
#include "lib/system/message.h"
#include "lib/system/text.h"

/* An event ends the wait at once; this only paces the bar. */
#define REFRESH_MS 500

static int check_can_proceed(const struct array *array)
{
	bool only_reads = !strcmp(array->scrub, "check") && array_state(array) != ARRAY_FAILED;
	autofree char *list = NULL;
	struct meshr_set awaited;

	if (!only_reads && array_need_writable(array, "wait"))
		return -1;
	if (array_awaits_members(array, &awaited)) {
		list = members_text(&awaited);
		return fail("the reshape of %s cannot begin without %s; 'meshraid add' fills a slot",
			    array->map.name, list);
	}
	if (!strcmp(array->action, "frozen"))
		return fail("the work on %s is paused; 'meshraid scrub %s --resume' resumes it",
			    array->map.name, array->map.name);
	return 0;
}

void say_grown(const char *name, uint64_t sectors)
{
	say("%s now has %s. What is on it can be resized.", name, size_text(sectors * MESHR_SECTOR).text);
}

/* A reload drops a failed heir, so each is @reported when it is first seen. */
static void report_failed_heirs(const struct array *array, struct meshr_set *reported)
{
	for (unsigned int i = 0; i < array->nr_members; i++) {
		const struct heir *heir = &array->members[i].heir;
		autofree char *devices = NULL;

		if (!heir->failed || meshr_set_has(reported, i))
			continue;
		devices = heir_devices(heir);
		fail("%s, the new disk for D%u, has failed; 'meshraid replace' tries another, and with --cancel releases it",
		     devices, i);
		meshr_set_add(reported, i);
	}
}

static int settle(const struct array *array, bool reshaped)
{
	autofree char *released = members_text(&array->released);

	if (array_settle(array->map.name, reshaped) < 0)
		return -1;
	if (!meshr_set_empty(&array->released))
		say("Released the former %s; 'meshraid status' lists what can be pulled.", released);
	return 0;
}

/* The monitor may have been the first to make the volume longer. */
static void report_growth(const struct array *array, uint64_t *sectors)
{
	if (array->sectors > *sectors)
		say_grown(array->map.name, array->sectors);
	*sectors = array->sectors;
}

/* It may yet go on, as when a member returns. So the wait does too. */
static void report_stuck(const struct array *array, struct progress *progress, bool *reported)
{
	if (array->stuck && !*reported) {
		progress_end(progress);
		say("The work on %s is stuck for now; the kernel log says why, and 'meshraid status' what is missing.",
		    array->map.name);
	}
	*reported = array->stuck;
}

int array_wait(const char *name, enum wait_mode mode)
{
	struct pollfd poller = { .events = POLLIN };
	autoclose int events = mapper_events_open();
	bool reshaped = mode == WAIT_FOR_SPACE, stuck = false;
	struct progress progress = {};
	struct meshr_set failed = {};
	uint64_t sectors = UINT64_MAX;

	poller.fd = events;
	while (events >= 0 && !mapper_events_arm(events)) {
		autofree struct array *array = array_open(name);
		bool busy = array && (array_has_work(array) || array_state(array) == ARRAY_FAILED);
		bool unsettled = array && mode != WAIT_ONLY && array_is_unsettled(array, reshaped);

		if (!busy || unsettled || !array_is_working(array))
			progress_end(&progress);
		if (array && mode != WAIT_ONLY) {
			report_failed_heirs(array, &failed);
			report_growth(array, &sectors);
		}
		if (!busy && !unsettled)
			return array && meshr_set_empty(&failed) ? 0 : -1;
		if (unsettled ? settle(array, reshaped) : check_can_proceed(array))
			return -1;
		reshaped |= array->reshape_from.axes;
		report_stuck(array, &progress, &stuck);
		if (!unsettled)
			progress_show(&progress, array->action, array->work_done * MESHR_SECTOR,
				      array->work * MESHR_SECTOR);
		poll(&poller, 1, REFRESH_MS);
	}
	return -1;
}
