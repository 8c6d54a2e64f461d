// SPDX-License-Identifier: GPL-2.0-only
/*
 * meshraid monitor. Events only wake it: what it reports comes from comparing
 * snapshots, and the event descriptor is armed before each, so none is missed.
 */
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/param.h>
#include <sys/signalfd.h>

#include "cli-number.h"
#include "commands.h"
#include "heal.h"
#include "lib/array/hang.h"
#include "lib/array/scratch.h"
#include "lib/output/alert.h"
#include "lib/output/changes.h"

#define DAY_SECONDS 86400
#define BUSY_POLL_MS 500

/* At its end, the monitor waits for an attempt to heal for so many times hang_limit(). */
#define FINAL_LIMITS 12

struct watch {
	struct array *array;	/* the last snapshot */
	struct healer *healer;
	bool seen;
	bool behind;		/* a snapshot has been kept from the alerts or the healer */
};

struct monitor {
	struct heal_policy policy;
	uint64_t interval;
	bool only_report;
	char **names;		/* to watch; none means all */
	unsigned int nr_names;
	struct watch *watches;
	unsigned int count;
};

static bool is_wanted(const struct monitor *monitor, const struct array *array)
{
	for (unsigned int i = 0; i < monitor->nr_names; i++)
		if (!strcmp(basename(monitor->names[i]), array->map.name))
			return true;
	return !monitor->nr_names &&
	       strncmp(array->map.uuid, SCRATCH_UUID_PREFIX, strlen(SCRATCH_UUID_PREFIX));
}

static struct watch *find_watch(struct monitor *monitor, const struct array *array)
{
	for (struct watch *watch = monitor->watches; watch < monitor->watches + monitor->count; watch++)
		if (watch->array->map.dev == array->map.dev && !strcmp(watch->array->uuid, array->uuid) &&
		    watch->array->nr_members == array->nr_members)
			return watch;
	return NULL;
}

/* An attempt to heal tells what it did before the changes that it caused, unless it is slow. */
static bool is_left_to_healer(const struct watch *watch)
{
	return healer_socket(watch->healer) >= 0 && healer_busy_seconds(watch->healer) < hang_limit();
}

/* Takes over the snapshot. */
static void update_watch(struct monitor *monitor, struct array *array)
{
	struct watch *watch = find_watch(monitor, array);

	if (watch && is_left_to_healer(watch)) {
		watch->seen = true;
		free(array);
		return;
	}
	if (watch) {
		report_changes(watch->array, array);
		free(watch->array);
	} else {
		monitor->watches = grow(monitor->watches, monitor->count, sizeof(*watch));
		watch = &monitor->watches[monitor->count++];
		watch->healer = healer_create(&monitor->policy, array);
		report_arrival(array);
	}
	watch->array = array;
	watch->seen = true;
}

static void drop_watch(struct monitor *monitor, struct watch *watch)
{
	free(watch->array);
	healer_free(watch->healer);
	*watch = monitor->watches[--monitor->count];
}

static int look(struct monitor *monitor)
{
	struct array **arrays;
	int count = array_list(&arrays);

	for (unsigned int i = 0; i < monitor->count; i++)
		monitor->watches[i].behind = false;
	if (count < 0)
		return -1;
	for (int i = 0; i < count; i++) {
		if (is_wanted(monitor, arrays[i])) {
			update_watch(monitor, arrays[i]);
			arrays[i] = NULL;
		}
	}
	array_list_free(arrays, count);

	for (unsigned int i = monitor->count; i--;) {
		struct watch *watch = &monitor->watches[i];

		if (watch->seen) {
			watch->seen = false;
			watch->behind = healer_socket(watch->healer) >= 0;
			if (!monitor->only_report)
				heal(watch->healer, watch->array);
		} else {
			alert(watch->array, WHOLE_ARRAY, SEVERITY_INFO, "array-stopped", "it has gone");
			drop_watch(monitor, watch);
		}
	}
	return 0;
}

/* A signal is taken between looks, and the attempts to heal are then waited for. */
static int open_signals(void)
{
	sigset_t stop;
	int fd;

	sigemptyset(&stop);
	sigaddset(&stop, SIGHUP);
	sigaddset(&stop, SIGINT);
	sigaddset(&stop, SIGTERM);
	sigprocmask(SIG_BLOCK, &stop, NULL);
	fd = signalfd(-1, &stop, SFD_CLOEXEC);
	return fd < 0 ? fail("cannot wait for signals: %s", strerror(errno)) : fd;
}

enum { EVENTS, SIGNALS, HEALERS };

/*
 * Waits for these two descriptors, which may be -1, and attends to the healers meanwhile.
 * Returns SIGNALS or EVENTS if that one is ready, and else HEALERS.
 */
static int wait_once(struct monitor *monitor, int events, int signals, int milliseconds)
{
	autofree struct pollfd *waits = xcalloc(HEALERS + monitor->count, sizeof(*waits));

	waits[EVENTS] = (struct pollfd) { events, POLLIN };
	waits[SIGNALS] = (struct pollfd) { signals, POLLIN };
	for (unsigned int i = 0; i < monitor->count; i++)
		waits[HEALERS + i] = (struct pollfd) { healer_socket(monitor->watches[i].healer),
						       POLLIN };
	if (poll(waits, HEALERS + monitor->count, milliseconds) < 0 && errno != EINTR)
		return fail("cannot wait for events: %s", strerror(errno));
	for (unsigned int i = 0; i < monitor->count; i++)
		if (waits[HEALERS + i].revents)
			healer_attend(monitor->watches[i].healer, monitor->watches[i].array);
	return waits[SIGNALS].revents ? SIGNALS : waits[EVENTS].revents ? EVENTS : HEALERS;
}

static bool is_healing(const struct monitor *monitor)
{
	for (unsigned int i = 0; i < monitor->count; i++)
		if (healer_socket(monitor->watches[i].healer) >= 0)
			return true;
	return false;
}

/* Whether an array that a look had to pass over can have its turn. */
static bool can_catch_up(const struct monitor *monitor)
{
	for (unsigned int i = 0; i < monitor->count; i++)
		if (monitor->watches[i].behind && healer_socket(monitor->watches[i].healer) < 0)
			return true;
	return false;
}

/* A disk that returns, or an error that is mended, raises no event: hence the interval. */
static int await_next_look(struct monitor *monitor, int events, int signals)
{
	double start = monotonic_seconds();
	int woken = HEALERS;

	while (woken == HEALERS && !can_catch_up(monitor)) {
		double pause = is_healing(monitor) ? MIN(monitor->interval, hang_limit()) :
						     monitor->interval;
		double left = start + pause - monotonic_seconds();

		if (left <= 0)
			break;
		woken = wait_once(monitor, events, signals, left * 1000 + 1);
	}
	return woken;
}

static int keep_watch(struct monitor *monitor)
{
	autoclose int events = mapper_events_open();
	autoclose int signals = open_signals();
	int woken = EVENTS;

	while (woken != SIGNALS) {
		if (woken < 0 || events < 0 || signals < 0 || mapper_events_arm(events))
			return -1;
		look(monitor);
		woken = await_next_look(monitor, events, signals);
	}
	return 0;
}

static void finish_healing(struct monitor *monitor)
{
	double deadline = monotonic_seconds() + FINAL_LIMITS * hang_limit();

	while (is_healing(monitor) && monotonic_seconds() < deadline &&
	       wait_once(monitor, -1, -1, BUSY_POLL_MS) >= 0)
		;
}

static int check_names(const struct monitor *monitor)
{
	for (unsigned int i = 0; i < monitor->nr_names; i++) {
		autofree struct array *array = array_open(monitor->names[i]);

		if (!array)
			return -1;
	}
	return 0;
}

static int run_monitor(const struct args *args)
{
	struct monitor monitor = {
		.policy = { .returns = 3, .window = 3600 },
		.interval = 5,
		.only_report = arg_given(args, "test") && arg_given(args, "oneshot"),
		.names = args->words,
		.nr_names = args->nr_words,
	};
	uint64_t alert_limit = 60;
	int result, alerting;

	if (arg_number(args, "interval", 1, DAY_SECONDS, &monitor.interval) ||
	    arg_number(args, "alert-timeout", 1, DAY_SECONDS, &alert_limit) ||
	    arg_number(args, "spare-delay", 0, DAY_SECONDS, &monitor.policy.spare_delay) ||
	    arg_number(args, "returns", 0, HEAL_MAX_RETURNS, &monitor.policy.returns))
		return EXIT_USAGE;
	if (check_names(&monitor))
		return EXIT_REFUSED;
	/* Without its program, the monitor still logs and heals. */
	alerting = alert_setup(arg_value(args, "alert"), alert_limit);
	if (arg_given(args, "test"))
		alert(NULL, WHOLE_ARRAY, SEVERITY_WARNING, "test", "this is a test; nothing is wrong");

	result = arg_given(args, "oneshot") ? look(&monitor) | alerting : keep_watch(&monitor);
	finish_healing(&monitor);
	alert_drain();
	while (monitor.count)
		drop_watch(&monitor, monitor.watches);
	free(monitor.watches);
	return exit_status(result);
}

const struct command monitor_command = {
	.name = "monitor",
	.summary = "watch the arrays, raise alerts, and put spares to work",
	.usage = "[OPTION...] [NAME...]",
	.about = "Logs each change of every array, or of those named. Takes back a member that\n"
		 "failed or vanished and answers again, unless it keeps flapping; otherwise gives\n"
		 "its slot to a spare. The alert program gets no arguments, and the facts in\n"
		 "MESHRAID_EVENT, _SEVERITY, _MESSAGE, _ARRAY, _UUID, _STATE, _ACTION, _HEALTH,\n"
		 "_TOLERANCE, _MEMBER and _DEVICE.",
	.options = (const struct cli_option[]) {
		{ "alert", "PROGRAM", "run this for each change" },
		{ "alert-timeout", "SECS", "kill it if it takes longer (60)" },
		{ "interval", "SECS", "between searches for members that have returned (5)" },
		{ "returns", "NUMBER", "how often in an hour a member is taken back (3)" },
		{ "spare-delay", "SECS", "how long a slot waits for its member to return (0)" },
		{ "oneshot", NULL, "look once, and exit" },
		{ "test", NULL, "begin with a test alert; with --oneshot, change nothing" },
		{ }
	},
	.examples = "meshraid monitor --alert /usr/local/sbin/raid-alert --spare-delay 120\n"
		    "# Does the alert get through?\n"
		    "meshraid monitor --alert /usr/local/sbin/raid-alert --test --oneshot",
	.max_words = CLI_ANY_NUMBER,
	.run = run_monitor,
};
