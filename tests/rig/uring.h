/* SPDX-License-Identifier: GPL-2.0-only */
/* Reading and writing through io_uring. A call that the kernel refuses ends the program. */
#ifndef RIG_URING_H
#define RIG_URING_H

#include <linux/io_uring.h>
#include <sys/types.h>

#include "util.h"

/*
 * Like pread() or pwrite(), as @opcode says. Each thread has a ring of its own, which is set up
 * with the @setup flags of its first call.
 */
ssize_t uring_transfer(unsigned int setup, int opcode, int file, void *buffer, size_t bytes,
		       uint64_t offset);

#endif
