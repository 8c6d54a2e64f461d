// SPDX-License-Identifier: GPL-2.0-only
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "../pattern.h"
#include "model.h"

#define UNKNOWN		UINT32_MAX
#define MAX_REPORTS	24

struct history {
	uint32_t now;		/* what a read must give, or UNKNOWN */
	uint32_t durable;	/* UNKNOWN if anything goes */
	uint32_t later;		/* other stamps below this were overwritten or seen to be dropped */
};

static struct history *histories;
static uint64_t volume_sectors;
static uint32_t next_stamp = 1;

/* Completed writes in order of completion; a flush has covered those before @flushed. */
static struct model_write *completed;
static size_t completed_count, completed_room, flushed;

void model_reset(uint64_t sectors, bool zeroed)
{
	uint32_t content = zeroed ? 0 : UNKNOWN;

	free(histories);
	histories = allocate(sectors * sizeof(*histories));
	volume_sectors = sectors;
	for (uint64_t i = 0; i < sectors; i++)
		histories[i] = (struct history){ content, content, next_stamp };
	completed_count = flushed = 0;
}

void model_begin_write(struct model_write *write)
{
	write->stamp = next_stamp++;
	for (uint32_t i = 0; i < write->sectors; i++)
		histories[write->sector + i].now = UNKNOWN;
}

static void make_durable(const struct model_write *write)
{
	for (uint32_t i = 0; i < write->sectors; i++) {
		struct history *history = &histories[write->sector + i];

		if (write->stamp >= history->later) {
			history->durable = write->stamp;
			history->later = write->stamp + 1;
		}
	}
}

void model_end_write(const struct model_write *write, bool fua)
{
	for (uint32_t i = 0; i < write->sectors; i++)
		histories[write->sector + i].now = write->stamp;
	if (fua) {
		make_durable(write);
		return;
	}
	if (completed_count == completed_room) {
		completed_room = 2 * completed_room + 1024;
		completed = reallocarray(completed, completed_room, sizeof(*completed));
		if (!completed)
			errx(EXIT_USAGE, "no memory for the model");
	}
	completed[completed_count++] = *write;
}

uint64_t model_begin_flush(void)
{
	return completed_count;
}

void model_end_flush(uint64_t ticket)
{
	while (flushed < ticket)
		make_durable(&completed[flushed++]);
}

void model_crash(void)
{
	for (uint64_t i = 0; i < volume_sectors; i++)
		if (histories[i].now != histories[i].durable)
			histories[i].now = UNKNOWN;
	completed_count = flushed = 0;
}

static bool was_written_later(const struct history *history, uint64_t stamp)
{
	return stamp >= history->later && stamp < next_stamp;
}

static bool is_allowed(const struct history *history, uint64_t stamp)
{
	if (history->now != UNKNOWN)
		return stamp == history->now;
	return history->durable == UNKNOWN || stamp == history->durable ||
	       was_written_later(history, stamp);
}

static void describe(uint64_t sector, uint64_t stamp)
{
	const struct history *history = &histories[sector];
	static unsigned int reports;

	if (reports++ >= MAX_REPORTS)
		return;
	printf("sector %" PRIu64 " holds ", sector);
	if (stamp == PATTERN_GARBAGE)
		printf("garbage");
	else
		printf("write %" PRIu64, stamp);
	if (history->now != UNKNOWN)
		printf(", not write %u\n", history->now);
	else
		printf(", not write %u or one from %u on\n", history->durable, history->later);
}

unsigned int model_check(const void *buffer, uint64_t sector, unsigned int sectors, bool settle)
{
	unsigned int wrong = 0;

	for (; sectors--; sector++, buffer += SECTOR) {
		struct history *history = &histories[sector];
		uint64_t stamp = pattern_stamp(buffer, sector);

		if (!is_allowed(history, stamp)) {
			describe(sector, stamp);
			wrong++;
		} else if (settle && history->now == UNKNOWN &&
			   (stamp == history->durable || was_written_later(history, stamp))) {
			*history = (struct history){ stamp, stamp, next_stamp };
		}
	}
	return wrong;
}
