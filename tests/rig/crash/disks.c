// SPDX-License-Identifier: GPL-2.0-only
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "disks.h"

#define DIRECTORY "/sys/kernel/debug/testdisk/"

void disks_do(uint64_t set, const char *format, ...)
{
	static int control;
	va_list arguments;
	char line[512];
	int length = 0;

	if (!set)
		return;
	for (; set; set &= set - 1)
		length += sprintf(line + length, "td%d,", __builtin_ctzll(set));
	line[length - 1] = ' ';
	va_start(arguments, format);
	length += vsprintf(line + length, format, arguments);
	va_end(arguments);

	puts(line);
	control = control ?: open(DIRECTORY "control", O_WRONLY | O_CLOEXEC);
	if (control < 0 || write(control, line, length) != length)
		err(EXIT_USAGE, "test disks: %s", line);
}

static uint64_t read_counter(unsigned int disk, const char *counter)
{
	char path[64], key[32], text[512] = " ";
	const char *found;
	int file;

	sprintf(path, DIRECTORY "td%u", disk);
	file = open(path, O_RDONLY | O_CLOEXEC);
	if (file < 0 || read(file, text + 1, sizeof(text) - 2) <= 0)
		err(EXIT_USAGE, "%s", path);
	close(file);
	snprintf(key, sizeof(key), " %s=", counter);
	found = strstr(text, key);
	if (!found)
		errx(EXIT_USAGE, "%s has no counter %s", path, counter);
	return strtoull(found + strlen(key), NULL, 10);
}

uint64_t disks_count(uint64_t set, const char *counter)
{
	uint64_t sum = 0;

	for (; set; set &= set - 1)
		sum += read_counter(__builtin_ctzll(set), counter);
	return sum;
}

uint64_t disks_off(uint64_t set)
{
	uint64_t off = 0;

	for (; set; set &= set - 1)
		if (read_counter(__builtin_ctzll(set), "off"))
			off |= set & -set;
	return off;
}
