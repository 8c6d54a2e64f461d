// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <poll.h>
#include <sys/file.h>
#include <unistd.h>

#include "lib/array/hang.h"
#include "lib/array/lock.h"
#include "lib/array/state.h"
#include "lib/system/errand.h"
#include "lib/system/message.h"

static bool has_ended(int socket, int milliseconds)
{
	return poll(&(struct pollfd) { socket, POLLIN }, 1, milliseconds) > 0;
}

static void keep_lock(void *path, int socket)
{
	struct sleeper holder = { getppid() };
	autoclose int fd = state_create(path);

	if (fd < 0)
		return;
	if (flock(fd, LOCK_EX)) {
		fail("cannot lock %s: %s", (char *)path, strerror(errno));
		return;
	}
	errand_send(socket, "", 1, -1);
	while (!has_ended(socket, ERRAND_WATCH_MS) && seconds_asleep(&holder) < hang_limit())
		;
	/* The holder must be able to tell before the next one has the lock. */
	close(socket);
}

static int take_lock(const char *name)
{
	autofree char *path = xasprintf(STATE_DIRECTORY "/%s.lock", name);
	struct errand keeper;
	int lock = -1;
	char taken;

	if (errand_start(&keeper, keep_lock, path))
		return -1;
	if (errand_receive(keeper.socket, &taken, sizeof(taken), NULL))
		lock = fcntl(keeper.socket, F_DUPFD_CLOEXEC, 0);
	errand_drop(&keeper, false);
	return lock;
}

int lock_starting(void)
{
	return take_lock("start");
}

struct array *array_open_locked(const char *name, int *lock)
{
	autofree struct array *before = array_open(name);

	*lock = before ? take_lock(before->uuid) : -1;
	return *lock < 0 ? NULL : array_open(name);
}

bool lock_is_lost(int lock)
{
	return has_ended(lock, 0);
}
