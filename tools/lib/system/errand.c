// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lib/system/errand.h"
#include "lib/system/mapper.h"
#include "lib/system/message.h"

#define CHILD_SOCKET 3

static volatile sig_atomic_t cancelled;

double seconds_asleep(struct sleeper *sleeper)
{
	static const char key[] = "\nvoluntary_ctxt_switches:";
	autofree char *path = xasprintf("/proc/%d/status", sleeper->pid);
	autoclose int fd = open(path, O_RDONLY | O_CLOEXEC);
	char text[8192] = {};
	const char *count = read(fd, text, sizeof(text) - 1) > 0 ? strstr(text, key) : NULL;
	unsigned long sleeps = count ? strtoul(count + strlen(key), NULL, 10) : 0;

	if (!sleeper->since || sleeps != sleeper->sleeps || strstr(text, "\nState:\tR"))
		sleeper->since = monotonic_seconds();
	sleeper->sleeps = sleeps;
	return monotonic_seconds() - sleeper->since;
}

static void note_cancel(int number)
{
	cancelled = true;
}

bool errand_is_cancelled(void)
{
	return cancelled;
}

/* In a session of its own, it is spared a signal to the parent's process group. */
static void detach(pid_t parent, int socket, int output)
{
	const struct sigaction action = { .sa_handler = note_cancel };
	sigset_t none;

	sigaction(SIGHUP, &action, NULL);
	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	signal(SIGCHLD, SIG_DFL);
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	setsid();
	prctl(PR_SET_PDEATHSIG, SIGTERM);
	cancelled = getppid() != parent;

	socket = fcntl(socket, F_DUPFD, CHILD_SOCKET);
	for (int fd = 0; fd < CHILD_SOCKET; fd++)
		dup2(output, fd);
	dup2(socket, CHILD_SOCKET);
	closefrom(CHILD_SOCKET + 1);
}

int errand_start(struct errand *errand, void (*run)(void *context, int socket), void *context)
{
	int output = memfd_create("output", MFD_CLOEXEC), ends[2] = { -1, -1 };
	pid_t parent = getpid(), child = -1;

	fflush(stdout);
	mapper_close();
	if (output >= 0 && !socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends))
		child = fork();
	if (!child) {
		detach(parent, ends[1], output);
		run(context, CHILD_SOCKET);
		fflush(stdout);
		_exit(0);
	}
	if (child < 0) {
		fail("cannot start a process: %s", strerror(errno));
		close_descriptor(&ends[0]);
		close_descriptor(&output);
	}
	close_descriptor(&ends[1]);
	*errand = (struct errand) { child < 0 ? 0 : child, ends[0], output };
	return child < 0 ? -1 : 0;
}

void errand_relay(struct errand *errand)
{
	char text[1024];
	ssize_t length;

	while ((length = pread(errand->output, text, sizeof(text), errand->shown)) > 0) {
		fflush(stdout);
		fwrite(text, 1, length, stderr);
		errand->shown += length;
	}
}

void errand_drop(struct errand *errand, bool ended)
{
	errand_relay(errand);
	close(errand->socket);
	close(errand->output);
	if (ended)
		waitpid(errand->pid, NULL, 0);
	errand->pid = 0;
}

union rights {
	struct cmsghdr header;
	char space[CMSG_SPACE(sizeof(int))];
};

bool errand_send(int socket, const void *data, size_t size, int fd)
{
	struct iovec part = { (void *)data, size };
	struct msghdr message = { .msg_iov = &part, .msg_iovlen = 1 };
	union rights rights = {};

	if (fd >= 0) {
		rights.header.cmsg_len = CMSG_LEN(sizeof(fd));
		rights.header.cmsg_level = SOL_SOCKET;
		rights.header.cmsg_type = SCM_RIGHTS;
		memcpy(CMSG_DATA(&rights.header), &fd, sizeof(fd));
		message.msg_control = &rights;
		message.msg_controllen = sizeof(rights);
	}
	return TEMP_FAILURE_RETRY(sendmsg(socket, &message, MSG_NOSIGNAL)) == size;
}

size_t errand_receive(int socket, void *data, size_t size, int *fd)
{
	struct iovec part = { data, size };
	union rights rights = {};
	struct msghdr message = {
		.msg_iov = &part,
		.msg_iovlen = 1,
		.msg_control = &rights,
		.msg_controllen = fd ? sizeof(rights) : 0,
	};
	ssize_t length = TEMP_FAILURE_RETRY(recvmsg(socket, &message, MSG_CMSG_CLOEXEC));

	if (length <= 0)
		return 0;
	if (fd && rights.header.cmsg_type == SCM_RIGHTS)
		memcpy(fd, CMSG_DATA(&rights.header), sizeof(*fd));
	return length;
}

struct call {
	int (*run)(void *context);
	void *context;
};

static void run_call(void *context, int socket)
{
	const struct call *call = context;
	int result = call->run(call->context);

	errand_send(socket, &result, sizeof(result), -1);
}

int errand_call(int (*run)(void *context), enum errand_order (*watch)(void *context, double asleep),
		void *context)
{
	struct sleeper child;
	struct errand errand;
	int result;

	if (errand_start(&errand, run_call, &(struct call) { run, context }))
		return -1;
	child = (struct sleeper) { errand.pid };
	while (poll(&(struct pollfd) { errand.socket, POLLIN }, 1, ERRAND_WATCH_MS) <= 0) {
		enum errand_order order = watch(context, seconds_asleep(&child));

		if (order == ERRAND_CANCEL) {
			kill(errand.pid, SIGTERM);
		} else if (order == ERRAND_LEAVE) {
			errand_drop(&errand, false);
			return -1;
		}
	}
	if (!errand_receive(errand.socket, &result, sizeof(result), NULL))
		result = fail("process %d was killed at its work", errand.pid);
	errand_drop(&errand, true);
	return result;
}
