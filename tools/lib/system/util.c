// SPDX-License-Identifier: GPL-2.0-only
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#include "lib/system/util.h"

#define DIRECT_IO_ALIGNMENT 4096

void free_pointer(void *pointer)
{
	free(*(void **)pointer);
}

void close_descriptor(int *fd)
{
	if (*fd >= 0)
		close(*fd);
	*fd = -1;
}

void *must_have(void *memory)
{
	if (memory)
		return memory;
	fputs("meshraid: out of memory\n", stderr);
	exit(EXIT_FAILURE);
}

void *xcalloc(size_t count, size_t size)
{
	return must_have(calloc(count ?: 1, size));
}

void *xaligned(size_t size)
{
	void *memory;

	if (posix_memalign(&memory, DIRECT_IO_ALIGNMENT, size))
		memory = NULL;
	return memset(must_have(memory), 0, size);
}

char *xstrdup(const char *text)
{
	return must_have(strdup(text));
}

char *xvasprintf(const char *format, va_list list)
{
	char *text;

	return must_have(vasprintf(&text, format, list) < 0 ? NULL : text);
}

char *xasprintf(const char *format, ...)
{
	va_list list;
	char *text;

	va_start(list, format);
	text = xvasprintf(format, list);
	va_end(list);
	return text;
}

void append(char **text, const char *format, ...)
{
	size_t length = *text ? strlen(*text) : 0;
	autofree char *tail = NULL;
	va_list list;

	va_start(list, format);
	tail = xvasprintf(format, list);
	va_end(list);
	*text = must_have(realloc(*text, length + strlen(tail) + 1));
	memcpy(*text + length, tail, strlen(tail) + 1);
}

void *grow(void *items, size_t count, size_t size)
{
	if (!(count & (count - 1)))
		items = must_have(reallocarray(items, count ? 2 * count : 1, size));
	memset((char *)items + count * size, 0, size);
	return items;
}

double monotonic_seconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec + now.tv_nsec / 1e9;
}

void raise_file_limit(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit))
		return;
	limit.rlim_cur = limit.rlim_max;
	setrlimit(RLIMIT_NOFILE, &limit);
}
