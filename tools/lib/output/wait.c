// SPDX-License-Identifier: GPL-2.0-only
#include <poll.h>

#include "lib/array/array.h"
#include "lib/output/progress.h"
#include "lib/output/wait.h"
#include "lib/system/message.h"

/* An event ends the wait at once; this only paces the bar. */
#define REFRESH_MS 500

static int check_can_proceed(const struct array *array)
{
	bool only_reads = !strcmp(array->scrub, "check") && array_state(array) != ARRAY_FAILED;

	if (!only_reads && array_need_writable(array, "wait"))
		return -1;
	if (!strcmp(array->action, "frozen"))
		return fail("the work on %s is paused; 'meshraid scrub %s --resume' resumes it",
			    array->map.name, array->map.name);
	return 0;
}

int array_wait(const char *name)
{
	struct pollfd poller = { .events = POLLIN };
	autoclose int events = mapper_events_open();
	struct progress progress = {};

	poller.fd = events;
	while (events >= 0 && !mapper_events_arm(events)) {
		autofree struct array *array = array_open(name);
		bool busy = array && (array_has_work(array) || array_state(array) == ARRAY_FAILED);

		if (!busy || !array_is_working(array))
			progress_end(&progress);
		if (!busy)
			return array ? 0 : -1;
		if (check_can_proceed(array))
			return -1;
		progress_show(&progress, array->action, array->work_done * MESHR_SECTOR,
			      array->work * MESHR_SECTOR);
		poll(&poller, 1, REFRESH_MS);
	}
	return -1;
}
