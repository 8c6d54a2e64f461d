// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "kmsg.h"
#include "util.h"

int kmsg_open(int whence)
{
	int log = open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC);

	if (log < 0 || lseek(log, 0, whence) < 0)
		err(EXIT_USAGE, "/dev/kmsg");
	return log;
}

const char *kmsg_next(int log)
{
	static char record[8192];
	ssize_t length;

	/* EPIPE only says that older lines were overwritten. */
	do {
		length = read(log, record, sizeof(record) - 1);
	} while (length < 0 && errno == EPIPE);
	if (length <= 0)
		return NULL;
	record[length] = '\0';
	*strchrnul(record, '\n') = '\0';
	return strchr(record, ';') + 1;
}
