// SPDX-License-Identifier: GPL-2.0-only
/* Every file is named UUID.SOMETHING, after the array that it is about. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/array/state.h"
#include "lib/system/message.h"

/* The module fails a member for lying only once it has counted so many. */
#define LIARS_CORRUPTIONS 256

static void make_directory_for(const char *path)
{
	autofree char *directory = xstrdup(path);

	*strrchr(directory, '/') = '\0';
	mkdir(STATE_DIRECTORY, 0755);
	mkdir(directory, 0755);
}

int state_create(const char *path)
{
	int fd;

	make_directory_for(path);
	fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	return fd < 0 ? fail("cannot create %s: %s", path, strerror(errno)) : fd;
}

char *state_path(const char *uuid, const char *kind)
{
	return xasprintf(STATE_DIRECTORY "/%s.%s", uuid, kind);
}

glob_t state_find(const char *uuid, const char *kind)
{
	autofree char *pattern = state_path(uuid, kind);
	glob_t found = {};

	glob(pattern, 0, NULL, &found);
	return found;
}

bool state_save(const char *path, const void *record, size_t size)
{
	char draft[] = STATE_DIRECTORY "/.draft-XXXXXX";
	autoclose int fd = -1;

	make_directory_for(path);
	fd = mkostemp(draft, O_CLOEXEC);
	if (fd < 0)
		return false;
	if (write(fd, record, size) == size && !rename(draft, path))
		return true;
	unlink(draft);
	return false;
}

bool state_load(const char *path, void *record, size_t size)
{
	autoclose int fd = open(path, O_RDONLY | O_CLOEXEC);
	struct stat file;

	return !fstat(fd, &file) && file.st_size == size && read(fd, record, size) == size;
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

static bool is_dismissed(const char *uuid, unsigned int index)
{
	autofree char *path = dismissal_file(uuid, index);

	return !access(path, F_OK);
}

bool member_is_to_stay_out(const struct array *array, unsigned int index)
{
	return is_dismissed(array->uuid, index) ||
	       (array->verify && array->members[index].corruptions >= LIARS_CORRUPTIONS);
}

static void remove_matches(const char *uuid, const char *suffix)
{
	autoglob glob_t found = state_find(uuid, suffix);

	for (size_t i = 0; i < found.gl_pathc; i++)
		remove(found.gl_pathv[i]);
}

/* Another process may be waiting on the lock's file, so that one stays. */
void state_forget(const char *uuid)
{
	remove_matches(uuid, "spares/*");
	remove_matches(uuid, "spares");
	remove_matches(uuid, "D*.out");
	remove_matches(uuid, "D*.back");
}
