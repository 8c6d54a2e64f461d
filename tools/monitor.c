// SPDX-License-Identifier: GPL-2.0-only
/*
 * meshraid monitor. Events only wake it: what it reports comes from comparing
 * snapshots, and the event descriptor is armed before each, so none is missed.
 * A disk that goes offline or turns slow raises no event, so it also looks by the clock.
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
#include "lib/array/observe.h"
#include "lib/array/pace.h"
#include "lib/array/scratch.h"
#include "lib/array/tags.h"
#include "lib/output/alert.h"
#include "lib/output/changes.h"
#include "lib/output/mail.h"
#include "lib/output/runner.h"

#define DAY_SECONDS 86400
#define BUSY_POLL_MS 500
#define LOOK_SECONDS 2
#define NAMEPLATE_SECONDS 60

/* One stalled request makes a disk look slow for a moment. */
#define SLOW_SECONDS 5

/* Members that only udev knows of may be waiting for the rest of their array. */
#define START_SECONDS 60

/* At its end, the monitor waits for an attempt to heal for so many times hang_limit(). */
#define FINAL_LIMITS 12

struct watch {
	struct array *array;	/* the last snapshot */
	struct spares spares;
	struct healer *healer;
	double plates_read;	/* when */
	double reminded;	/* or when it last had no troubles */
	bool seen;
	bool behind;		/* a snapshot has been kept from the alerts or the healer */
};

/* An array that did not start. */
struct absence {
	char uuid[UUID_TEXT_SIZE];
	double since, reported;	/* when; 0 if not yet */
};

struct monitor {
	struct heal_policy policy;
	uint64_t repeat;	/* seconds between reminders, or 0 */
	bool only_report;
	char **names;		/* to watch; none means all */
	char (*uuids)[UUID_TEXT_SIZE];	/* of those, which outlast a rename */
	unsigned int nr_names;
	struct watch *watches;
	unsigned int count;
	struct absence *absences;
	int nr_absences;
};

static bool is_named(const struct monitor *monitor, const char *name, const char *uuid)
{
	for (unsigned int i = 0; i < monitor->nr_names; i++)
		if (!strcmp(basename(monitor->names[i]), name) || !strcmp(monitor->uuids[i], uuid))
			return true;
	return false;
}

static bool is_wanted(const struct monitor *monitor, const struct array *array)
{
	if (monitor->nr_names)
		return is_named(monitor, array->map.name, array->uuid);
	return strncmp(array->map.uuid, SCRATCH_UUID_PREFIX, strlen(SCRATCH_UUID_PREFIX));
}

static struct watch *find_watch(struct monitor *monitor, const struct array *array)
{
	for (struct watch *watch = monitor->watches; watch < monitor->watches + monitor->count; watch++)
		if (watch->array->map.dev == array->map.dev && !strcmp(watch->array->uuid, array->uuid) &&
		    meshr_shape_within(&watch->array->geo.shape, &array->geo.shape))
			return watch;
	return NULL;
}

/* An attempt to heal tells what it did before the changes that it caused, unless it is slow. */
static bool is_left_to_healer(const struct watch *watch)
{
	return healer_socket(watch->healer) >= 0 && healer_busy_seconds(watch->healer) < hang_limit();
}

static bool is_time_to_remind(const struct monitor *monitor, double last)
{
	return monitor->repeat && monotonic_seconds() - last >= monitor->repeat;
}

/* Adds what sysfs knows. @watch has the snapshot before, if there is one. */
static void complete(const struct monitor *monitor, struct watch *watch, struct array *array)
{
	const double now = monotonic_seconds();
	const bool same = watch->array && watch->array->nr_members == array->nr_members;
	bool afresh = !same || now - watch->plates_read >= NAMEPLATE_SECONDS || watch->array->map.suspended;

	array_observe(array);
	if (array_update_nameplates(array, same ? watch->array : array, afresh)) {
		watch->plates_read = now;
		if (!monitor->only_report && !array_has_unnoticed(array))
			array_store_nameplates(array->map.name);
	}
	array_judge_pace(array);
	for (unsigned int i = 0; i < array->nr_members && !monitor->policy.oneshot; i++)
		array->members[i].pace.slow &= now - array->members[i].pace.since >= SLOW_SECONDS;
}

static void remind(const struct monitor *monitor, struct watch *watch)
{
	const bool troubled = has_troubles(watch->array, &watch->spares);

	if (troubled && !is_time_to_remind(monitor, watch->reminded))
		return;
	watch->reminded = monotonic_seconds();
	alert_set_repeating(true);
	report_troubles(watch->array, &watch->spares);
	alert_set_repeating(false);
}

/* Takes over the snapshot. */
static void update_watch(struct monitor *monitor, struct array *array)
{
	struct watch *watch = find_watch(monitor, array);
	const bool reshaped = watch && watch->array->nr_members != array->nr_members;
	struct spares spares;

	if (!watch) {
		monitor->watches = grow(monitor->watches, monitor->count, sizeof(*watch));
		watch = &monitor->watches[monitor->count++];
		*watch = (struct watch) { .healer = healer_create(&monitor->policy, array),
					  .reminded = monotonic_seconds() };
	}
	watch->seen = true;
	if (is_left_to_healer(watch)) {
		free(array);
		return;
	}
	/* The slots have new numbers. */
	if (reshaped) {
		healer_free(watch->healer);
		watch->healer = healer_create(&monitor->policy, array);
	}
	complete(monitor, watch, array);
	/* A read may hang, so it is the healer's to do, if there is a later look to see the result. */
	spares = array_spares(array, monitor->policy.oneshot ? SPARES_READ_DUE : SPARES_READ_NONE);
	if (watch->array) {
		report_changes(watch->array, array);
		report_spare_changes(array, &watch->spares, &spares);
	} else {
		report_arrival(array, &spares);
	}
	free(watch->array);
	spares_free(&watch->spares);
	watch->array = array;
	watch->spares = spares;
	remind(monitor, watch);
}

static void drop_watch(struct monitor *monitor, struct watch *watch)
{
	free(watch->array);
	spares_free(&watch->spares);
	healer_free(watch->healer);
	*watch = monitor->watches[--monitor->count];
}

static struct absence follow_absence(const struct monitor *monitor, const struct unstarted *array)
{
	struct absence absence = { .since = monotonic_seconds() };

	strcpy(absence.uuid, array->uuid);
	for (int i = 0; i < monitor->nr_absences; i++)
		if (!strcmp(monitor->absences[i].uuid, array->uuid))
			absence = monitor->absences[i];
	if ((monitor->nr_names && !is_named(monitor, array->name, array->uuid)) ||
	    (absence.reported && !is_time_to_remind(monitor, absence.reported)) ||
	    (!array->noted && !monitor->policy.oneshot &&
	     monotonic_seconds() - absence.since < START_SECONDS))
		return absence;
	alert_set_repeating(absence.reported);
	report_unstarted(array);
	alert_set_repeating(false);
	absence.reported = monotonic_seconds();
	return absence;
}

static void look_for_unstarted(struct monitor *monitor, struct array *const *running, int nr_running)
{
	autofree struct unstarted *arrays = NULL;
	int count = unstarted_list(running, nr_running, &arrays);
	struct absence *absences = xcalloc(count, sizeof(*absences));

	for (int i = 0; i < count; i++)
		absences[i] = follow_absence(monitor, &arrays[i]);
	free(monitor->absences);
	monitor->absences = absences;
	monitor->nr_absences = count;
}

static int look(struct monitor *monitor, bool prompted)
{
	struct array **arrays;
	int count = array_list(&arrays);

	for (unsigned int i = 0; i < monitor->count; i++) {
		prompted |= monitor->watches[i].behind;
		monitor->watches[i].behind = false;
	}
	if (count < 0)
		return -1;
	hang_forget();
	look_for_unstarted(monitor, arrays, count);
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
				heal(watch->healer, watch->array, &watch->spares, prompted);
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

static int await_next_look(struct monitor *monitor, int events, int signals)
{
	double start = monotonic_seconds();
	int woken = HEALERS;

	while (woken == HEALERS && !can_catch_up(monitor)) {
		double left = start + MIN(monitor->policy.interval, LOOK_SECONDS) - monotonic_seconds();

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
		look(monitor, woken == EVENTS);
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

/* A name may be that of an array that did not start. */
static int find_uuid(const char *name, char *uuid)
{
	autofree struct unstarted *unstarted = NULL;
	autofree struct array *array = NULL;

	for (int i = unstarted_list(NULL, 0, &unstarted); i--;) {
		if (unstarted_is_called(&unstarted[i], name)) {
			strcpy(uuid, unstarted[i].uuid);
			return 0;
		}
	}
	array = array_open(name);
	if (array)
		strcpy(uuid, array->uuid);
	return array ? 0 : -1;
}

static int read_options(const struct args *args, struct monitor *monitor, struct alert_setup *alerts)
{
	const char *mail = arg_value(args, "mail");
	uint64_t alert_limit = 60;

	if (arg_number(args, "interval", 1, DAY_SECONDS, &monitor->policy.interval) ||
	    arg_number(args, "alert-timeout", 1, DAY_SECONDS, &alert_limit) ||
	    arg_number(args, "repeat", 0, 31 * DAY_SECONDS, &monitor->repeat) ||
	    arg_number(args, "spare-delay", 0, DAY_SECONDS, &monitor->policy.spare_delay) ||
	    arg_number(args, "replace-after", 0, UINT32_MAX, &monitor->policy.worn_errors) ||
	    arg_number(args, "returns", 0, HEAL_MAX_RETURNS, &monitor->policy.returns))
		return EXIT_USAGE;
	if (mail && !mail_address_is_valid(mail))
		return usage_error(args, "--mail needs one address or 'off', not '%s'", mail);
	*alerts = (struct alert_setup) { arg_value(args, "alert"), mail, mail, alert_limit };
	if (mail && !strcmp(mail, "off"))
		alerts->address = NULL;
	else if (!mail && !alerts->program)
		alerts->address = "root";
	return 0;
}

static int run_monitor(const struct args *args)
{
	autofree void *uuids = xcalloc(args->nr_words, UUID_TEXT_SIZE);
	struct monitor monitor = {
		.policy = { .returns = 3, .window = 3600, .interval = 5, .worn_errors = 20,
			    .oneshot = arg_given(args, "oneshot") },
		.repeat = DAY_SECONDS,
		.only_report = arg_given(args, "test") && arg_given(args, "oneshot"),
		.names = args->words,
		.uuids = uuids,
		.nr_names = args->nr_words,
	};
	struct alert_setup alerts;
	int result, alerting;

	if (read_options(args, &monitor, &alerts))
		return EXIT_USAGE;
	for (unsigned int i = 0; i < monitor.nr_names; i++)
		if (find_uuid(monitor.names[i], monitor.uuids[i]))
			return EXIT_REFUSED;
	/* Without its program, the monitor still logs and heals. */
	alerting = alert_setup(&alerts);
	if (arg_given(args, "test"))
		alert(NULL, WHOLE_ARRAY, SEVERITY_WARNING, "test", "this is a test; nothing is wrong");

	result = monitor.policy.oneshot ? look(&monitor, true) | alerting : keep_watch(&monitor);
	finish_healing(&monitor);
	runner_drain();
	while (monitor.count)
		drop_watch(&monitor, monitor.watches);
	free(monitor.watches);
	free(monitor.absences);
	return exit_status(result);
}

const struct command monitor_command = {
	.name = "monitor",
	.summary = "watch the arrays, raise alerts, and put spares to work",
	.usage = "[OPTION...] [NAME...]",
	.about = "Logs each change of every array, or of those named. Takes back a member that\n"
		 "failed or vanished and answers again, unless it keeps flapping; otherwise gives\n"
		 "its slot to a spare. A member whose errors keep growing is replaced by a spare.\n\n"
		 "Warnings are mailed to root if there is a sendmail and no --alert.\n"
		 "The alert program gets no arguments, and the facts in MESHRAID_EVENT,\n"
		 "_SEVERITY, _MESSAGE, _REPEAT, _ARRAY, _UUID, _STATE, _ACTION, _HEALTH, _TOLERANCE,\n"
		 "_MEMBER, _DEVICE, _MODEL, _SERIAL, _WWN, _ENCLOSURE, _SLOT and _DISKS.",
	.options = (const struct cli_option[]) {
		{ "alert", "PROGRAM", "run this for each change" },
		{ "alert-timeout", "SECS", "kill it if it takes longer (60)" },
		{ "mail", "ADDRESS|off", "where warnings are mailed (root, unless there is --alert)" },
		{ "repeat", "SECS", "remind of what is still wrong after so long; 0 never (86400)" },
		{ "interval", "SECS", "between searches for members that have returned (5)" },
		{ "returns", "NUMBER", "how often in an hour a member is taken back (3)" },
		{ "spare-delay", "SECS", "how long a slot waits for its member to return (0)" },
		{ "replace-after", "ERRORS", "move a member to a spare once it has so many; 0 never (20)" },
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
