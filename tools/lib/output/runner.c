// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each job has a runner process, which starts the program once the runner
 * before it has closed its end of a pipe.
 */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lib/output/runner.h"
#include "lib/system/message.h"

static int last_runner = -1;

static void become_program(const struct job *job)
{
	sigset_t none;

	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	setpgid(0, 0);
	dup2(job->input < 0 ? open("/dev/null", O_RDONLY | O_CLOEXEC) : job->input, STDIN_FILENO);
	execv(job->argv[0], (char **)job->argv);
	fail("cannot run %s: %s", job->argv[0], strerror(errno));
	_exit(127);
}

static void run_program(const struct job *job)
{
	struct timespec limit = { .tv_sec = job->seconds };
	sigset_t ended;
	pid_t child;
	int status;

	signal(SIGCHLD, SIG_DFL);
	sigemptyset(&ended);
	sigaddset(&ended, SIGCHLD);
	sigprocmask(SIG_SETMASK, &ended, NULL);
	child = fork();
	if (!child)
		become_program(job);

	if (child < 0) {
		fail("cannot run %s: %s", job->argv[0], strerror(errno));
	} else if (sigtimedwait(&ended, NULL, &limit) < 0 || waitpid(child, &status, WNOHANG) <= 0) {
		kill(-child, SIGKILL);
		fail("%s was killed after %u s on %s", job->argv[0], job->seconds, job->occasion);
	} else if (status) {
		fail("%s failed on %s, with %s %d", job->argv[0], job->occasion,
		     WIFEXITED(status) ? "status" : "signal",
		     WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status));
	}
}

void runner_drain(void)
{
	char byte;

	while (last_runner >= 0 && read(last_runner, &byte, 1) < 0 && errno == EINTR)
		;
}

void runner_start(const struct job *job)
{
	int ends[2];
	pid_t runner;

	if (pipe2(ends, O_CLOEXEC)) {
		fail("cannot run %s: %s", job->argv[0], strerror(errno));
		return;
	}
	runner = fork();
	if (!runner) {
		runner_drain();
		run_program(job);
		_exit(0);
	}
	if (runner < 0)
		fail("cannot run %s: %s", job->argv[0], strerror(errno));
	close(ends[1]);
	close_descriptor(&last_runner);
	last_runner = ends[0];
}
