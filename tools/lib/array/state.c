// SPDX-License-Identifier: GPL-2.0-only
/* Every file is named UUID.SOMETHING, after the array that it is about. */
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <string.h>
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
