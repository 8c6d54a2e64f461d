// SPDX-License-Identifier: GPL-2.0-only
/* A ring has one request at a time, so the system call orders all access to it. */
#include <errno.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "uring.h"

struct ring {
	int file;
	struct io_uring_params params;
	char *queues;
	struct io_uring_sqe *request;
};

static void *map(struct ring *ring, size_t bytes, off_t offset)
{
	void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, ring->file, offset);

	if (memory == MAP_FAILED)
		err(EXIT_USAGE, "mapping a ring");
	return memory;
}

/* The one slot of the submission queue is zero, and so names the one request. */
static void open_ring(struct ring *ring, unsigned int setup)
{
	struct io_uring_params *params = &ring->params;

	params->flags = setup;
	ring->file = syscall(SYS_io_uring_setup, 1, params);
	if (ring->file < 0)
		err(EXIT_USAGE, "io_uring_setup");
	ring->queues = map(ring, params->sq_off.array + sizeof(uint32_t), IORING_OFF_SQ_RING);
	ring->request = map(ring, sizeof(*ring->request), IORING_OFF_SQES);
}

static uint32_t *field(struct ring *ring, uint32_t offset)
{
	return (uint32_t *)(ring->queues + offset);
}

static int run(struct ring *ring)
{
	const struct io_uring_params *params = &ring->params;
	const struct io_uring_cqe *results = (void *)field(ring, params->cq_off.cqes);
	uint32_t *head = field(ring, params->cq_off.head);
	const uint32_t slot = *head % params->cq_entries;
	const uint32_t tail = ++*field(ring, params->sq_off.tail);

	/* A call that is asked to submit more than there is neither waits nor polls. */
	do {
		if (syscall(SYS_io_uring_enter, ring->file, tail - *field(ring, params->sq_off.head),
			    1, IORING_ENTER_GETEVENTS, NULL, 0) < 0 && errno != EINTR)
			err(EXIT_IO, "io_uring_enter");
	} while (__atomic_load_n(field(ring, params->cq_off.tail), __ATOMIC_ACQUIRE) == *head);
	++*head;
	return results[slot].res;
}

ssize_t uring_transfer(unsigned int setup, int opcode, int file, void *buffer, size_t bytes,
		       uint64_t offset)
{
	static __thread struct ring ring;
	int result;

	if (!ring.queues)
		open_ring(&ring, setup);
	*ring.request = (struct io_uring_sqe) {
		.opcode = opcode,
		.fd = file,
		.addr = (uintptr_t)buffer,
		.len = bytes,
		.off = offset,
	};
	result = run(&ring);
	if (result >= 0)
		return result;
	errno = -result;
	return -1;
}
