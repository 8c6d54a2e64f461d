// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "aio.h"

aio_context_t aio_open(unsigned int depth)
{
	aio_context_t context = 0;

	if (syscall(SYS_io_setup, depth, &context))
		err(EXIT_USAGE, "io_setup");
	return context;
}

struct iocb aio_transfer(int file, int command, void *buffer, size_t bytes, uint64_t offset)
{
	return (struct iocb) {
		.aio_fildes = file,
		.aio_lio_opcode = command,
		.aio_buf = (uintptr_t)buffer,
		.aio_nbytes = bytes,
		.aio_offset = offset,
	};
}

void aio_start(aio_context_t context, struct iocb *request)
{
	if (syscall(SYS_io_submit, context, 1, &request) != 1)
		err(EXIT_IO, "io_submit");
}

int aio_wait(aio_context_t context, struct io_event *events, int room)
{
	long count;

	do {
		count = syscall(SYS_io_getevents, context, 1, room, events, NULL);
	} while (count < 0 && errno == EINTR);
	if (count < 1)
		err(EXIT_IO, "io_getevents");
	return count;
}
