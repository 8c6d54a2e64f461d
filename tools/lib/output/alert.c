// SPDX-License-Identifier: GPL-2.0-only
/*
 * No shell is involved, and the program gets no arguments: names reach it only
 * as values in its environment. Each alert has a runner process, which starts
 * the program once the runner before it has closed its end of a pipe.
 */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "lib/output/alert.h"
#include "lib/system/message.h"

struct facts {
	const struct array *array;
	int member;
	enum severity severity;
	const char *event, *message;
};

static const char *alert_program;
static unsigned int time_limit;
static bool to_journal;
static int last_runner = -1;

static bool output_is_journal(void)
{
	const char *stream = getenv("JOURNAL_STREAM");
	unsigned long long dev, inode;
	struct stat output;

	return stream && sscanf(stream, "%llu:%llu", &dev, &inode) == 2 &&
	       !fstat(STDOUT_FILENO, &output) && output.st_dev == dev && output.st_ino == inode;
}

int alert_setup(const char *program, unsigned int seconds)
{
	struct stat file;

	alert_program = program;
	time_limit = seconds;
	to_journal = output_is_journal();
	/* Runners are not waited for. */
	signal(SIGCHLD, SIG_IGN);
	if (program && (stat(program, &file) || access(program, X_OK)))
		return fail("cannot run %s: %s; --alert takes the path of a program, and no arguments",
			    program, strerror(errno));
	if (program && !S_ISREG(file.st_mode))
		return fail("cannot run %s: it is not a file", program);
	return 0;
}

static const char *severity_name(enum severity severity)
{
	if (severity == SEVERITY_CRITICAL)
		return "critical";
	return severity == SEVERITY_WARNING ? "warning" : "info";
}

static void log_line(const struct facts *facts)
{
	time_t now = time(NULL);
	char stamp[32];

	if (to_journal)
		snprintf(stamp, sizeof(stamp), "<%d>", facts->severity);
	else
		strftime(stamp, sizeof(stamp), "%F %T ", localtime(&now));
	say("%s%s: %s: %s", stamp, facts->array ? facts->array->map.name : "monitor", facts->event,
	    facts->message);
	fflush(stdout);
}

static void export_number(const char *name, int number)
{
	autofree char *text = xasprintf("%d", number);

	setenv(name, number < 0 ? "" : text, 1);
}

static void export_facts(const struct facts *facts)
{
	const struct array *array = facts->array;
	autofree char *health = xstrdup("");
	autofree char *devices = NULL;

	for (unsigned int i = 0; array && i < array->nr_members; i++)
		append(&health, "%c", array->members[i].health);
	if (array && facts->member != WHOLE_ARRAY)
		devices = member_devices(&array->members[facts->member]);
	setenv("MESHRAID_EVENT", facts->event, 1);
	setenv("MESHRAID_SEVERITY", severity_name(facts->severity), 1);
	setenv("MESHRAID_MESSAGE", facts->message, 1);
	setenv("MESHRAID_ARRAY", array ? array->map.name : "", 1);
	setenv("MESHRAID_UUID", array ? array->uuid : "", 1);
	setenv("MESHRAID_STATE", array ? array_state_name(array_state(array)) : "", 1);
	setenv("MESHRAID_ACTION", array ? array->action : "", 1);
	setenv("MESHRAID_HEALTH", health, 1);
	setenv("MESHRAID_DEVICE", devices && strcmp(devices, "-") ? devices : "", 1);
	export_number("MESHRAID_TOLERANCE", array ? array->tolerance : -1);
	export_number("MESHRAID_MEMBER", facts->member);
}

static void become_program(const struct facts *facts)
{
	sigset_t none;

	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	setpgid(0, 0);
	dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
	export_facts(facts);
	execl(alert_program, alert_program, NULL);
	fail("cannot run %s: %s", alert_program, strerror(errno));
	_exit(127);
}

static void run_program(const struct facts *facts)
{
	struct timespec limit = { .tv_sec = time_limit };
	sigset_t ended;
	pid_t child;
	int status;

	signal(SIGCHLD, SIG_DFL);
	sigemptyset(&ended);
	sigaddset(&ended, SIGCHLD);
	sigprocmask(SIG_SETMASK, &ended, NULL);
	child = fork();
	if (!child)
		become_program(facts);

	if (child < 0) {
		fail("cannot run %s: %s", alert_program, strerror(errno));
	} else if (sigtimedwait(&ended, NULL, &limit) < 0 || waitpid(child, &status, WNOHANG) <= 0) {
		kill(-child, SIGKILL);
		fail("%s was killed after %u s on %s", alert_program, time_limit, facts->event);
	} else if (status) {
		fail("%s failed on %s, with %s %d", alert_program, facts->event,
		     WIFEXITED(status) ? "status" : "signal",
		     WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status));
	}
}

void alert_drain(void)
{
	char byte;

	while (last_runner >= 0 && read(last_runner, &byte, 1) < 0 && errno == EINTR)
		;
}

static void start_runner(const struct facts *facts)
{
	int ends[2];
	pid_t runner;

	if (pipe2(ends, O_CLOEXEC)) {
		fail("cannot run %s: %s", alert_program, strerror(errno));
		return;
	}
	runner = fork();
	if (!runner) {
		alert_drain();
		run_program(facts);
		_exit(0);
	}
	if (runner < 0)
		fail("cannot run %s: %s", alert_program, strerror(errno));
	close(ends[1]);
	close_descriptor(&last_runner);
	last_runner = ends[0];
}

void alert(const struct array *array, int member, enum severity severity, const char *event,
	   const char *format, ...)
{
	autofree char *message = NULL;
	struct facts facts;
	va_list list;

	va_start(list, format);
	message = xvasprintf(format, list);
	va_end(list);
	facts = (struct facts){ array, member, severity, event, message };
	log_line(&facts);
	if (alert_program)
		start_runner(&facts);
}
