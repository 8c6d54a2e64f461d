// SPDX-License-Identifier: GPL-2.0-only
/* Every file is named UUID.SOMETHING, after the array that it is about. */
#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/array/state.h"
#include "lib/system/message.h"

int state_create(const char *path)
{
	autofree char *directory = xstrdup(path);
	int fd;

	*strrchr(directory, '/') = '\0';
	mkdir(STATE_DIRECTORY, 0755);
	mkdir(directory, 0755);
	fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	return fd < 0 ? fail("cannot create %s: %s", path, strerror(errno)) : fd;
}

int lock_array(const char *uuid)
{
	autofree char *path = xasprintf(STATE_DIRECTORY "/%s.lock", uuid);
	int fd = state_create(path);

	if (fd >= 0 && flock(fd, LOCK_EX)) {
		fail("cannot lock %s: %s", path, strerror(errno));
		close_descriptor(&fd);
	}
	return fd;
}

int lock_starting(void)
{
	return lock_array("start");
}

struct array *array_open_locked(const char *name, int *lock)
{
	autofree struct array *before = array_open(name);

	*lock = before ? lock_array(before->uuid) : -1;
	return *lock < 0 ? NULL : array_open(name);
}

static char *dismissal_file(const char *uuid, unsigned int index)
{
	return xasprintf(STATE_DIRECTORY "/%s.D%u.out", uuid, index);
}

void dismissal_remember(const char *uuid, unsigned int index)
{
	autofree char *path = dismissal_file(uuid, index);
	int fd = state_create(path);

	close_descriptor(&fd);
}

void dismissal_forget(const char *uuid, unsigned int index)
{
	autofree char *path = dismissal_file(uuid, index);

	unlink(path);
}

bool is_dismissed(const char *uuid, unsigned int index)
{
	autofree char *path = dismissal_file(uuid, index);

	return !access(path, F_OK);
}

static void remove_matches(const char *uuid, const char *suffix)
{
	autofree char *pattern = xasprintf(STATE_DIRECTORY "/%s.%s", uuid, suffix);
	glob_t found;

	if (glob(pattern, GLOB_NOSORT, NULL, &found))
		return;
	for (size_t i = 0; i < found.gl_pathc; i++)
		remove(found.gl_pathv[i]);
	globfree(&found);
}

/* Another process may be waiting on the lock's file, so that one stays. */
void state_forget(const char *uuid)
{
	remove_matches(uuid, "spares/*");
	remove_matches(uuid, "spares");
	remove_matches(uuid, "D*.out");
}
