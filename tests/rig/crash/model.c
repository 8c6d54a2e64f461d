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
	uint32_t zeroed;	/* the last stamp that stands for zeros */
	bool loose;
};

static struct history *histories;
static uint64_t volume_sectors;
static uint32_t next_stamp = 1;

/* Completed writes in order of completion; a flush has covered those before @flushed. */
static struct model_write *completed;
static size_t completed_count, completed_room, flushed;

static struct history settled(uint32_t content)
{
	return (struct history){ .now = content, .durable = content, .later = next_stamp };
}

void model_lengthen(uint64_t sectors, bool zeroed)
{
	histories = reallocarray(histories, sectors, sizeof(*histories));
	if (!histories)
		errx(EXIT_USAGE, "no memory for the model");
	while (volume_sectors < sectors)
		histories[volume_sectors++] = settled(zeroed ? 0 : UNKNOWN);
}

void model_reset(uint64_t sectors, bool zeroed)
{
	volume_sectors = 0;
	model_lengthen(sectors, zeroed);
	completed_count = flushed = 0;
}

void model_begin_write(struct model_write *write)
{
	write->stamp = next_stamp++;
	for (uint32_t i = 0; i < write->sectors; i++) {
		struct history *history = &histories[write->sector + i];

		history->now = UNKNOWN;
		history->loose = false;
		if (write->zeros)
			history->zeroed = write->stamp;
	}
}

void model_loosen(uint64_t sector, uint32_t sectors)
{
	for (uint32_t i = 0; i < sectors; i++) {
		histories[sector + i].loose = true;
		histories[sector + i].zeroed = next_stamp;
	}
	next_stamp++;
}

static uint32_t content_of(const struct model_write *write)
{
	return write->zeros ? 0 : write->stamp;
}

static void make_durable(const struct model_write *write)
{
	for (uint32_t i = 0; i < write->sectors; i++) {
		struct history *history = &histories[write->sector + i];

		if (write->stamp >= history->later) {
			history->durable = content_of(write);
			history->later = write->stamp + 1;
		}
	}
}

void model_end_write(const struct model_write *write, bool fua)
{
	for (uint32_t i = 0; i < write->sectors; i++)
		histories[write->sector + i].now = content_of(write);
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
	for (struct history *history = histories; history < histories + volume_sectors; history++) {
		if (history->now != history->durable || history->loose ||
		    history->zeroed >= history->later)
			history->now = UNKNOWN;
		history->loose = false;
	}
	completed_count = flushed = 0;
}

static bool was_written_later(const struct history *history, uint64_t stamp)
{
	stamp = stamp ?: history->zeroed;
	return stamp >= history->later && stamp < next_stamp;
}

static bool is_allowed(const struct history *history, uint64_t stamp)
{
	if (history->now != UNKNOWN)
		return stamp == history->now || (!stamp && history->loose);
	return history->durable == UNKNOWN || stamp == history->durable ||
	       was_written_later(history, stamp);
}

bool model_may_be_zero(uint64_t sector, uint64_t sectors)
{
	for (uint64_t at = sector; at < sector + sectors && at < volume_sectors; at++)
		if (!is_allowed(&histories[at], 0))
			return false;
	return true;
}

void model_forget_zeros(void)
{
	for (struct history *history = histories; history < histories + volume_sectors; history++)
		if (is_allowed(history, 0))
			history->now = history->durable = UNKNOWN;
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
			*history = settled(stamp);
		}
	}
	return wrong;
}
