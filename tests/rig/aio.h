/* SPDX-License-Identifier: GPL-2.0-only */
/* The kernel's asynchronous I/O. A call that the kernel refuses ends the program. */
#ifndef RIG_AIO_H
#define RIG_AIO_H

#include <linux/aio_abi.h>

#include "util.h"

aio_context_t aio_open(unsigned int depth);
struct iocb aio_transfer(int file, int command, void *buffer, size_t bytes, uint64_t offset);
void aio_start(aio_context_t context, struct iocb *request);

/* Waits for at least one event and returns their number. */
int aio_wait(aio_context_t context, struct io_event *events, int room);

#endif
