// SPDX-License-Identifier: GPL-2.0-only
#include <string.h>
#include <unistd.h>

#include "lib/array/workload.h"

/* SplitMix64 */
uint64_t next_random(uint64_t *state)
{
	uint64_t value = *state += 0x9e3779b97f4a7c15;

	value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
	value = (value ^ value >> 27) * 0x94d049bb133111eb;
	return value ^ value >> 31;
}

void workload_init(struct workload *work, const struct scratch *scratch, uint64_t seed)
{
	*work = (struct workload) {
		.scratch = scratch,
		.random = seed,
		.flushed = xaligned(scratch->bytes),
		.written = xaligned(scratch->bytes),
		.buffer = xaligned(scratch->bytes),
	};
}

void workload_free(struct workload *work)
{
	free(work->flushed);
	free(work->written);
	free(work->buffer);
}

static bool write_new(struct workload *work, size_t offset, size_t bytes)
{
	uint64_t *words = (uint64_t *)(work->written + offset);

	for (size_t i = 0; i < bytes / sizeof(*words); i++)
		words[i] = next_random(&work->random);
	return pwrite(work->scratch->fd, words, bytes, offset) == bytes;
}

static enum verdict flush(struct workload *work, bool all_written)
{
	if (fdatasync(work->scratch->fd) || !all_written)
		return VERDICT_ERROR;
	memcpy(work->flushed, work->written, work->scratch->bytes);
	return VERDICT_RIGHT;
}

enum verdict workload_fill(struct workload *work)
{
	return flush(work, write_new(work, 0, work->scratch->bytes));
}

/* A piece of at most @most bytes, somewhere in a stripe. */
static bool write_piece(struct workload *work, unsigned int stripe, size_t most)
{
	size_t width = work->scratch->bytes / SCRATCH_STRIPES;
	size_t bytes = (1 + next_random(&work->random) % (most / SECTOR_BYTES)) * SECTOR_BYTES;
	size_t place = next_random(&work->random) % ((width - bytes) / SECTOR_BYTES + 1);

	return write_new(work, stripe % SCRATCH_STRIPES * width + place * SECTOR_BYTES, bytes);
}

/* Each write has a stripe of its own, so no sector has a third content that it could hold. */
enum verdict workload_write(struct workload *work)
{
	unsigned int stripe = next_random(&work->random) % SCRATCH_STRIPES;
	size_t width = work->scratch->bytes / SCRATCH_STRIPES;
	bool written = write_piece(work, stripe + 1, SCRATCH_CHUNK);

	written &= write_new(work, stripe * width, width);
	written &= write_piece(work, stripe + 2, width);
	return flush(work, written);
}

static enum verdict check_range(struct workload *work, size_t offset, size_t bytes)
{
	if (pread(work->scratch->fd, work->buffer + offset, bytes, offset) != bytes)
		return VERDICT_ERROR;
	for (size_t at = offset; at < offset + bytes; at += SECTOR_BYTES)
		if (memcmp(work->buffer + at, work->flushed + at, SECTOR_BYTES) &&
		    memcmp(work->buffer + at, work->written + at, SECTOR_BYTES))
			return VERDICT_WRONG;
	return VERDICT_RIGHT;
}

enum verdict workload_check(struct workload *work)
{
	enum verdict verdict = check_range(work, 0, work->scratch->bytes);

	for (size_t at = 0; verdict == VERDICT_ERROR && at < work->scratch->bytes; at += SCRATCH_CHUNK)
		if (check_range(work, at, SCRATCH_CHUNK) == VERDICT_WRONG)
			verdict = VERDICT_WRONG;
	return verdict;
}
