// SPDX-License-Identifier: GPL-2.0-only
/*
 * seeded-io write|check|churn FILE SEED [OPTION...]
 *
 * Each sector's content follows from its number and SEED, so any part can be written or checked
 * alone. Seed 0 is all zero. I/O is direct wherever FILE allows it.
 *
 *   write   Writes the range, then flushes. A missing FILE is made if --length is given.
 *   check   Reads the range. A request that fails is tried again block by block.
 *   churn   The range must hold SEED. Threads read, verify and write at random sizes and offsets
 *           until --requests are done or SIGTERM comes. Then all is checked, and SEED is put back.
 *
 *   --offset SIZE, --length SIZE   The range, in bytes or with K, M, G, T or P. Default: all.
 *   --block SIZE                   The size of a request (256K); for churn the largest (64K).
 *   --no-flush, --fua              For write.
 *   --uring, --polled              Through io_uring, with interrupts or by polling.
 *   --or SEED                      For check: a sector may hold this one instead.
 *   --requests N, --threads N      For churn. Default: no limit, and 4.
 *   --ready FILE                   For churn: made once I/O is under way.
 *
 * The status is 0, or 1 if any data was wrong, or else 3 if there was an I/O error; 2 for wrong
 * usage. Unless it is 0, "wrong=<sectors> errors=<sectors>" is printed, and before that a line
 * "error <sector> <sectors>" for each range that check could not read.
 */
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <inttypes.h>
#include <linux/fs.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "aio.h"
#include "pattern.h"
#include "uring.h"

#define MAX_THREADS	64
#define MAX_REPORTS	5

/* All in sectors. */
static uint64_t start, length, block, unit = 1;
static uint64_t seed, other_seed = PATTERN_GARBAGE, threads = 4;
static const char *ready_file;
static bool flush = true, fua, uring;
static unsigned int uring_setup;
static int file;

static atomic_uint_fast64_t wrong, errors;
static atomic_int_fast64_t requests_left = INT64_MAX;
static uint32_t *rewrites;	/* per sector of the range; 0 while it holds the seed */

static uint64_t expected_stamp(uint64_t sector)
{
	return seed + (rewrites ? (uint64_t)rewrites[sector - start] << 32 : 0);
}

static ssize_t transfer(bool write, void *buffer, size_t bytes, uint64_t offset)
{
	if (uring)
		return uring_transfer(uring_setup, write ? IORING_OP_WRITE : IORING_OP_READ, file,
				      buffer, bytes, offset);
	return write ? pwrite(file, buffer, bytes, offset) : pread(file, buffer, bytes, offset);
}

static bool read_and_verify(char *buffer, uint64_t sector, uint64_t count)
{
	if (transfer(false, buffer, count * SECTOR, sector * SECTOR) != (ssize_t)(count * SECTOR))
		return false;
	for (; count--; sector++, buffer += SECTOR) {
		uint64_t stamp = pattern_stamp(buffer, sector);

		if (stamp != PATTERN_GARBAGE &&
		    (stamp == expected_stamp(sector) || stamp == other_seed))
			continue;
		if (wrong++ >= MAX_REPORTS)
			continue;
		if (stamp == PATTERN_GARBAGE)
			warnx("sector %" PRIu64 " holds garbage", sector);
		else
			warnx("sector %" PRIu64 " holds seed %" PRIu64 ", not %" PRIu64, sector,
			      stamp, expected_stamp(sector));
	}
	return true;
}

/* A synchronous O_DSYNC write is followed by a flush; an asynchronous one has only FUA. */
static ssize_t write_with_fua(void *buffer, size_t bytes, uint64_t offset)
{
	static __thread aio_context_t context;
	struct iocb request = aio_transfer(file, IOCB_CMD_PWRITE, buffer, bytes, offset);
	struct io_event event;

	context = context ?: aio_open(1);
	request.aio_rw_flags = RWF_DSYNC;
	aio_start(context, &request);
	aio_wait(context, &event, 1);
	if (event.res < 0)
		errno = -event.res;
	return event.res;
}

static void write_stamp(char *buffer, uint64_t sector, uint64_t count, uint64_t stamp)
{
	ssize_t written;

	pattern_fill(buffer, sector, count, stamp);
	if (fua)
		written = write_with_fua(buffer, count * SECTOR, sector * SECTOR);
	else
		written = transfer(true, buffer, count * SECTOR, sector * SECTOR);
	if (written == (ssize_t)(count * SECTOR))
		return;
	if (!errors)
		warn("writing sector %" PRIu64, sector);
	errors += count;
}

static void write_range(void)
{
	char *buffer = allocate(block * SECTOR);

	for (uint64_t done = 0; done < length; done += block)
		write_stamp(buffer, start + done, MIN(block, length - done), seed);
	if (flush && fdatasync(file)) {
		warn("flushing");
		errors++;
	}
	free(buffer);
}

/* Joins neighbours. A count of 0 ends the list. */
static void list_unreadable(uint64_t sector, uint64_t count)
{
	static uint64_t first, end;

	if (!count || sector != end) {
		if (end > first)
			printf("error %" PRIu64 " %" PRIu64 "\n", first, end - first);
		first = sector;
	}
	end = sector + count;
	errors += count;
}

static void check_range(void)
{
	char *buffer = allocate(block * SECTOR);
	uint64_t end = start + length;

	for (uint64_t sector = start; sector < end; sector += block) {
		uint64_t stop = MIN(sector + block, end), count;

		if (read_and_verify(buffer, sector, stop - sector))
			continue;
		for (uint64_t at = sector; at < stop; at += count) {
			count = MIN(8 - at % 8, stop - at);
			if (!read_and_verify(buffer, at, count))
				list_unreadable(at, count);
		}
	}
	list_unreadable(0, 0);
	free(buffer);
}

static void announce_ready(void)
{
	if (ready_file && close(creat(ready_file, 0600)))
		err(EXIT_USAGE, "%s", ready_file);
}

/* The range is dealt out to the threads in turn, a block at a time, so they share stripes. */
static void *churn_thread(void *argument)
{
	uint64_t index = (uintptr_t)argument, random = seed * MAX_THREADS + index;
	uint64_t turns = (howmany(length, block) - index + threads - 1) / threads;
	char *buffer = allocate(block * SECTOR);

	for (uint32_t round = 1; !wrong && !errors && requests_left-- > 0; round++) {
		uint64_t base = (random_below(&random, turns) * threads + index) * block;
		uint64_t room = MIN(block, length - base) / unit;
		uint64_t count = random_scale(&random, room);
		uint64_t at = base + random_below(&random, room - count + 1) * unit;

		count *= unit;
		if (random_one_in(&random, 3)) {
			if (!read_and_verify(buffer, start + at, count))
				errors += count;
		} else {
			for (uint64_t i = 0; i < count; i++)
				rewrites[at + i] = round;
			write_stamp(buffer, start + at, count, expected_stamp(start + at));
		}
		if (random_one_in(&random, 32) && fdatasync(file))
			errors++;
		if (!index && round == 4)
			announce_ready();
	}
	free(buffer);
	return NULL;
}

static void stop_churning(int number)
{
	(void)number;
	requests_left = 0;
}

static void churn_range(void)
{
	pthread_t ids[MAX_THREADS];

	rewrites = allocate(length * sizeof(*rewrites));
	threads = MIN(threads, howmany(length, block));
	signal(SIGTERM, stop_churning);
	for (uintptr_t i = 0; i < threads; i++)
		if (pthread_create(&ids[i], NULL, churn_thread, (void *)i))
			errx(EXIT_USAGE, "cannot start a thread");
	for (uint64_t i = 0; i < threads; i++)
		pthread_join(ids[i], NULL);
	announce_ready();
	block = MAX(block, 512);
	if (!wrong && !errors)
		check_range();
	if (!wrong && !errors)
		write_range();
}

static uint64_t parse_sectors(const char *text)
{
	uint64_t bytes = parse_size(text);

	if (bytes % SECTOR)
		errx(EXIT_USAGE, "%s is not a multiple of %d bytes", text, SECTOR);
	return bytes / SECTOR;
}

static void parse_options(int argc, char **argv)
{
	static const struct option options[] = {
		{ "offset", required_argument, NULL, 'o' },
		{ "length", required_argument, NULL, 'l' },
		{ "block", required_argument, NULL, 'b' },
		{ "no-flush", no_argument, NULL, 'n' },
		{ "fua", no_argument, NULL, 'f' },
		{ "uring", no_argument, NULL, 'u' },
		{ "polled", no_argument, NULL, 'p' },
		{ "or", required_argument, NULL, 'O' },
		{ "requests", required_argument, NULL, 'r' },
		{ "threads", required_argument, NULL, 't' },
		{ "ready", required_argument, NULL, 'R' },
		{}
	};
	int option;

	while ((option = getopt_long(argc, argv, "", options, NULL)) != -1) {
		switch (option) {
		case 'o':
			start = parse_sectors(optarg);
			break;
		case 'l':
			length = parse_sectors(optarg);
			break;
		case 'b':
			block = parse_sectors(optarg);
			break;
		case 'f':
			fua = true;
			flush = false;
			break;
		case 'n':
			flush = false;
			break;
		case 'p':
			uring_setup = IORING_SETUP_IOPOLL;
			uring = true;
			break;
		case 'u':
			uring = true;
			break;
		case 'O':
			other_seed = parse_size(optarg);
			break;
		case 'r':
			requests_left = parse_size(optarg);
			break;
		case 't':
			threads = parse_size(optarg);
			break;
		case 'R':
			ready_file = optarg;
			break;
		default:
			exit(EXIT_USAGE);
		}
	}
	if (argc - optind != 3)
		errx(EXIT_USAGE, "usage: seeded-io write|check|churn FILE SEED [OPTION...]");
	if (!threads || threads > MAX_THREADS)
		errx(EXIT_USAGE, "--threads goes from 1 to %d", MAX_THREADS);
}

static void open_range(const char *path, int flags)
{
	uint64_t size;
	int logical;

	file = open(path, flags | O_DIRECT, 0600);
	if (file < 0)
		file = open(path, flags, 0600);
	if (file < 0)
		err(EXIT_IO, "%s", path);
	if (!ioctl(file, BLKSSZGET, &logical))
		unit = logical / SECTOR;
	size = lseek(file, 0, SEEK_END) / SECTOR;
	if (!length && start >= size)
		errx(EXIT_USAGE, "%s has nothing at that offset", path);
	length = length ?: size - start;
	if ((start | length | block) % unit)
		errx(EXIT_USAGE, "%s has blocks of %d bytes", path, logical);
}

int main(int argc, char **argv)
{
	const char *verb, *path;

	parse_options(argc, argv);
	verb = argv[optind];
	path = argv[optind + 1];
	seed = parse_size(argv[optind + 2]);
	block = block ?: strcmp(verb, "churn") ? 512 : 128;
	if (!strcmp(verb, "write")) {
		open_range(path, O_WRONLY | (length && strncmp(path, "/dev/", 5) ? O_CREAT : 0));
		write_range();
	} else if (!strcmp(verb, "check")) {
		open_range(path, O_RDONLY);
		check_range();
	} else if (!strcmp(verb, "churn")) {
		open_range(path, O_RDWR);
		churn_range();
	} else {
		errx(EXIT_USAGE, "'%s' is not write, check or churn", verb);
	}
	if (!wrong && !errors)
		return 0;
	printf("wrong=%" PRIuFAST64 " errors=%" PRIuFAST64 "\n", wrong, errors);
	return wrong ? EXIT_WRONG : EXIT_IO;
}
