// SPDX-License-Identifier: GPL-2.0-only
/*
 * restless-write DEVICE LENGTH REQUESTS
 *
 * Makes direct writes within the first LENGTH bytes from a buffer that a second thread never
 * stops changing. The buffer begins one sector into a page, so that blocks straddle pages.
 */
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

#include "util.h"

#define BLOCK		4096
#define MAX_BLOCKS	64
#define BUFFER_BYTES	((MAX_BLOCKS + 1) * BLOCK)

static void *scribble(void *argument)
{
	atomic_uint *words = argument;

	for (unsigned int round = 1;; round++)
		for (size_t i = 0; i < BUFFER_BYTES / sizeof(*words); i += SECTOR / sizeof(*words))
			atomic_store_explicit(&words[i], round + i, memory_order_relaxed);
	return NULL;
}

int main(int argc, char **argv)
{
	char *buffer = allocate(BUFFER_BYTES);
	uint64_t random = 1, blocks;
	pthread_t scribbler;
	int file;

	if (argc != 4)
		errx(EXIT_USAGE, "usage: restless-write DEVICE LENGTH REQUESTS");
	blocks = parse_size(argv[2]) / BLOCK;
	file = open(argv[1], O_WRONLY | O_DIRECT);
	if (file < 0)
		err(EXIT_IO, "%s", argv[1]);
	if (!blocks || pthread_create(&scribbler, NULL, scribble, buffer))
		errx(EXIT_USAGE, "cannot start");

	for (uint64_t left = parse_size(argv[3]); left; left--) {
		uint64_t count = random_scale(&random, MIN(blocks, MAX_BLOCKS));
		uint64_t at = random_below(&random, blocks - count + 1);

		if (pwrite(file, buffer + SECTOR, count * BLOCK, at * BLOCK) != (ssize_t)count * BLOCK)
			err(EXIT_IO, "writing block %lu", at);
	}
	return 0;
}
