// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "util.h"

void *allocate(size_t bytes)
{
	void *memory;

	if (posix_memalign(&memory, 4096, bytes))
		errx(EXIT_USAGE, "no memory for %zu bytes", bytes);
	return memset(memory, 0, bytes);
}

uint64_t parse_size(const char *text)
{
	static const char units[] = "KMGTP";
	unsigned int shift = 0;
	uint64_t value;
	char *end;

	errno = 0;
	value = strtoull(text, &end, 10);
	if (*end && strchr(units, *end))
		shift = 10 * (strchr(units, *end++) - units + 1);
	if (!isdigit((unsigned char)*text) || errno || *end || value > UINT64_MAX >> shift)
		errx(EXIT_USAGE, "'%s' is not a number", text);
	return value << shift;
}

/* SplitMix64 */
uint64_t random_next(uint64_t *state)
{
	uint64_t value = *state += 0x9e3779b97f4a7c15;

	value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
	value = (value ^ value >> 27) * 0x94d049bb133111eb;
	return value ^ value >> 31;
}

uint64_t random_below(uint64_t *state, uint64_t limit)
{
	return random_next(state) % limit;
}

uint64_t random_scale(uint64_t *state, uint64_t limit)
{
	uint64_t ceiling = 2ULL << random_below(state, 64 - __builtin_clzll(limit));

	return 1 + random_below(state, MIN(ceiling, limit));
}

bool random_one_in(uint64_t *state, unsigned int odds)
{
	return !random_below(state, odds);
}

double seconds_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec + now.tv_nsec / 1e9;
}
