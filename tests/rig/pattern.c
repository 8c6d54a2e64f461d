// SPDX-License-Identifier: GPL-2.0-only
/*
 * A sector holds its number, its stamp, and a sequence that follows from both. The sequence is
 * not linear over GF(2), so the XOR of several sectors never passes for one.
 */
#include <string.h>

#include "pattern.h"

#define WORDS (SECTOR / sizeof(uint64_t))

static uint64_t first_word(uint64_t sector, uint64_t stamp)
{
	uint64_t state = random_next(&stamp) + sector;

	return random_next(&state);
}

static uint64_t next_word(uint64_t word)
{
	return word * 6364136223846793005 + 1442695040888963407;
}

void pattern_fill(void *buffer, uint64_t sector, size_t sectors, uint64_t stamp)
{
	if (!stamp) {
		memset(buffer, 0, sectors * SECTOR);
		return;
	}
	for (uint64_t *words = buffer; sectors--; sector++, words += WORDS) {
		uint64_t word = first_word(sector, stamp);

		words[0] = sector;
		words[1] = stamp;
#pragma GCC unroll 62
		for (size_t i = 2; i < WORDS; i++, word = next_word(word))
			words[i] = word;
	}
}

uint64_t pattern_stamp(const void *buffer, uint64_t sector)
{
	const uint64_t *words = buffer;
	uint64_t stamp = words[1], word = first_word(sector, stamp), difference = 0;

	if (!stamp) {
#pragma GCC unroll 64
		for (size_t i = 0; i < WORDS; i++)
			difference |= words[i];
		return difference ? PATTERN_GARBAGE : 0;
	}
#pragma GCC unroll 62
	for (size_t i = 2; i < WORDS; i++, word = next_word(word))
		difference |= words[i] ^ word;
	return difference || words[0] != sector ? PATTERN_GARBAGE : stamp;
}
