// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each run of the load draws its own character: a depth, a window of the volume, a largest size,
 * and how often it flushes. A narrow window makes requests meet in one band, and leaves most
 * regions of the bitmaps clear.
 */
#include <inttypes.h>
#include <linux/fs.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "../aio.h"
#include "../pattern.h"
#include "array.h"
#include "disks.h"
#include "load.h"
#include "model.h"

#define MAX_DEPTH	16
#define MAX_SECTORS	512U
#define PAGE		8U

struct request {
	struct iocb control;
	struct model_write range;
	uint64_t ticket;
	char *buffer;
	bool busy;
};

struct character {
	unsigned int depth, largest, flush_odds, fua_odds;
	uint64_t start, length;
	bool sequential;
};

static struct request requests[MAX_DEPTH];
static struct character character;
static aio_context_t context;
static pthread_t thread;
static uint64_t random_state, cursor;
static atomic_uint_fast64_t remaining, done;
static atomic_bool running, stopping;
static bool *listed;		/* by sector: the "lost" message names it */

static char *buffer_of(struct request *request)
{
	request->buffer = request->buffer ?: allocate(MAX_SECTORS * SECTOR);
	return request->buffer;
}

static void draw_character(enum load_kind kind)
{
	uint64_t *random = &random_state, pages = array.sectors / PAGE;
	uint64_t wanted = 8 * random_scale(random, pages / 4 + 1), window = MIN(pages, wanted);

	if (kind == LOAD_BULK) {
		character = (struct character){ 8, MAX_SECTORS, 32, 32, 0, array.sectors, true };
		return;
	}
	character.depth = random_one_in(random, 8) ? 1 : 2 + random_below(random, MAX_DEPTH - 1);
	character.largest = 16 << random_below(random, 6);
	character.flush_odds = 4 << random_below(random, 5);
	character.fua_odds = 2 << random_below(random, 5);
	character.length = window * PAGE;
	character.start = random_below(random, pages - window + 1) * PAGE;
	character.sequential = random_one_in(random, 4);
}

static struct model_write draw_range(void)
{
	uint64_t step = random_one_in(&random_state, 3) ? array.block : PAGE;
	uint64_t largest = MIN(character.largest, character.length) / step;
	struct model_write range = {};

	if (character.sequential) {
		range.sectors = step * (1 + random_below(&random_state, largest));
		cursor = cursor + range.sectors > character.length ? 0 : cursor;
	} else {
		range.sectors = step * random_scale(&random_state, largest);
		cursor = step * random_below(&random_state,
					     (character.length - range.sectors) / step + 1);
	}
	range.sector = character.start + cursor;
	cursor += range.sectors;
	return range;
}

static bool overlaps_a_request(const struct model_write *range)
{
	for (struct request *other = requests; other < requests + MAX_DEPTH; other++)
		if (other->busy && range->sector < other->range.sector + other->range.sectors &&
		    other->range.sector < range->sector + range->sectors)
			return true;
	return false;
}

static void prepare_write(char *buffer, struct model_write *range)
{
	model_begin_write(range);
	pattern_fill(buffer, range->sector, range->sectors, range->stamp);
}

/* False if the range that was drawn is in use. */
static bool submit(struct request *request)
{
	struct model_write range = {};
	int command = IOCB_CMD_FDSYNC;

	if (!random_one_in(&random_state, character.flush_odds)) {
		command = random_one_in(&random_state, 5) ? IOCB_CMD_PREAD : IOCB_CMD_PWRITE;
		range = draw_range();
		if (overlaps_a_request(&range))
			return false;
	}
	request->control = aio_transfer(array.file, command,
					range.sectors ? buffer_of(request) : NULL,
					range.sectors * SECTOR, range.sector * SECTOR);
	if (command == IOCB_CMD_PWRITE) {
		prepare_write(request->buffer, &range);
		if (random_one_in(&random_state, character.fua_odds))
			request->control.aio_rw_flags = RWF_DSYNC;
	}
	request->control.aio_data = request - requests;
	request->ticket = model_begin_flush();
	request->range = range;
	request->busy = true;
	aio_start(context, &request->control);
	return true;
}

static void check(const char *buffer, uint64_t sector, unsigned int sectors, bool settle)
{
	unsigned int wrong = model_check(buffer, sector, sectors, settle);

	if (wrong)
		damage("wrong data in %u of the %u sectors from %" PRIu64, wrong, sectors, sector);
}

/* What succeeds is a promise, even after a cut: the array cannot have been told otherwise. */
static void complete(struct request *request, int64_t result)
{
	const struct model_write *range = &request->range;
	int command = request->control.aio_lio_opcode;

	request->busy = false;
	done++;
	if (result != range->sectors * SECTOR) {
		if (!stopping && mesh_survives(&array.mesh, disks_off(array.mesh.all)))
			damage("%s of %u sectors from %" PRIu64 " gives: %s",
			       command == IOCB_CMD_PREAD ? "a read" : "a write or flush",
			       range->sectors, range->sector, strerror(-result));
		stopping = true;
	} else if (command == IOCB_CMD_PREAD) {
		check(request->buffer, range->sector, range->sectors, false);
	} else if (command == IOCB_CMD_PWRITE) {
		model_end_write(range, request->control.aio_rw_flags);
	} else {
		model_end_flush(request->ticket);
	}
}

static bool take_one_request(void)
{
	uint64_t left = remaining;

	while (left && !atomic_compare_exchange_weak(&remaining, &left, left - 1))
		;
	return left && !stopping;
}

static void *run(void *unused)
{
	struct io_event events[MAX_DEPTH];
	unsigned int in_flight = 0;

	do {
		for (unsigned int i = 0; i < character.depth; i++)
			if (!requests[i].busy && take_one_request())
				in_flight += submit(&requests[i]);
		for (int i = in_flight ? aio_wait(context, events, MAX_DEPTH) : 0; i--; in_flight--)
			complete(&requests[events[i].data], events[i].res);
	} while (in_flight || (remaining && !stopping));
	running = false;
	return unused;
}

void load_start(enum load_kind kind, uint64_t count, uint64_t seed)
{
	context = context ?: aio_open(MAX_DEPTH);
	random_state = seed;
	cursor = 0;
	draw_character(kind);
	printf("load: depth %u, up to %u sectors, in %" PRIu64 "+%" PRIu64 "\n", character.depth,
	       character.largest, character.start, character.length);
	remaining = count;
	stopping = false;
	running = true;
	if (pthread_create(&thread, NULL, run, NULL))
		errx(EXIT_USAGE, "cannot start a thread");
}

void load_wait(void)
{
	pthread_join(thread, NULL);
}

void load_stop(void)
{
	remaining = 0;
	load_wait();
}

void load_advance(uint64_t count)
{
	uint64_t goal = done + count;

	while (running && done < goal)
		usleep(2000);
}

bool load_write(uint64_t sector, uint64_t sectors)
{
	char *buffer = buffer_of(requests);

	for (uint64_t end = sector + sectors; sector < end; sector += MAX_SECTORS) {
		struct model_write range = { .sector = sector, .sectors = MIN(MAX_SECTORS, end - sector) };

		prepare_write(buffer, &range);
		if (pwrite(array.file, buffer, range.sectors * SECTOR, sector * SECTOR) !=
		    range.sectors * SECTOR)
			return false;
		model_end_write(&range, false);
	}
	return true;
}

bool load_discard(uint64_t sector, uint64_t sectors)
{
	struct model_write range = { .sector = sector, .sectors = sectors, .zeros = true };

	model_begin_write(&range);
	if (ioctl(array.file, BLKDISCARD, (uint64_t[]){ sector * SECTOR, sectors * SECTOR }))
		return false;
	model_end_write(&range, false);
	return true;
}

bool load_flush(void)
{
	uint64_t ticket = model_begin_flush();

	if (fdatasync(array.file))
		return false;
	model_end_flush(ticket);
	return true;
}

static bool read_and_check(uint64_t sector, unsigned int sectors, bool settle)
{
	char *buffer = buffer_of(requests);

	if (pread(array.file, buffer, sectors * SECTOR, sector * SECTOR) != sectors * SECTOR)
		return false;
	check(buffer, sector, sectors, settle);
	return true;
}

static void note_lost(uint64_t sector, uint64_t sectors)
{
	memset(listed + sector, true, sectors);
}

/* Where errors are allowed a request covers one chunk at most, or one page if that fails. */
static uint64_t verify_with_errors(uint64_t sector, unsigned int sectors,
				   enum verify_errors allowed, bool settle)
{
	uint64_t unreadable = 0;

	for (uint64_t end = sector + sectors; sector < end; sector += sectors) {
		sectors = MIN(array.chunk, end - sector);
		if (read_and_check(sector, sectors, settle))
			continue;
		if (allowed == ERRORS_ANY || !memchr(listed + sector, false, sectors)) {
			unreadable += sectors;
			continue;
		}
		for (uint64_t page = sector; page < sector + sectors; page += PAGE) {
			if (read_and_check(page, PAGE, settle))
				continue;
			if (memchr(listed + page, false, PAGE))
				damage("sector %" PRIu64 " is unreadable", page);
			unreadable += PAGE;
		}
	}
	return unreadable;
}

uint64_t load_verify(enum verify_errors allowed, bool settle)
{
	uint64_t unreadable = 0;

	listed = allocate(array.sectors);
	if (allowed == ERRORS_IF_LOST)
		array_visit_lost(note_lost);
	for (uint64_t sector = 0; sector < array.sectors; sector += MAX_SECTORS) {
		unsigned int sectors = MIN(MAX_SECTORS, array.sectors - sector);

		if (!read_and_check(sector, sectors, settle))
			unreadable += verify_with_errors(sector, sectors, allowed, settle);
	}
	free(listed);
	printf("verified; %" PRIu64 " sectors are unreadable\n", unreadable);
	return unreadable;
}
