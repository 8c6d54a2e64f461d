/* SPDX-License-Identifier: GPL-2.0-only */
/* Bitmaps. Bit n of a little-endian one is bit n % 8 of byte n / 8. */
#ifndef SIM_BITS_H
#define SIM_BITS_H

#include "sync.h"

#define BITS_TO_LONGS(bits)		DIV_ROUND_UP(bits, 8 * sizeof(long))
#define DECLARE_BITMAP(name, bits)	unsigned long name[BITS_TO_LONGS(bits)]
#define __ffs64(word)			((unsigned int)__builtin_ctzll(word))
#define hweight64(word)			__builtin_popcountll(word)

static inline bool test_bit_le(unsigned long n, const void *map)
{
	return ((const u8 *)map)[n / 8] >> n % 8 & 1;
}

static inline bool sim_put_bit(unsigned long n, void *map, bool value)
{
	const bool was = test_bit_le(n, map);

	((u8 *)map)[n / 8] ^= (was != value) << n % 8;
	return was;
}

#define __test_and_set_bit_le(n, map)	sim_put_bit(n, map, true)
#define __set_bit_le(n, map)		sim_put_bit(n, map, true)
#define __clear_bit_le(n, map)		sim_put_bit(n, map, false)
#define set_bit_le(n, map)		sim_atomic(sim_put_bit(n, map, true))
#define clear_bit_le(n, map)		sim_atomic(sim_put_bit(n, map, false))
#define test_and_clear_bit_le		clear_bit_le
#define test_and_set_bit		set_bit_le

static inline unsigned long sim_find_bit(const void *map, unsigned long size, unsigned long n,
					 bool value)
{
	while (n < size && test_bit_le(n, map) != value)
		n++;
	return min(n, size);
}

#define find_next_bit_le(map, size, n)		sim_find_bit(map, size, n, true)
#define find_next_zero_bit_le(map, size, n)	sim_find_bit(map, size, n, false)

#endif
