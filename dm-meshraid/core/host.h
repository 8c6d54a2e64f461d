/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * All that the core asks of the program around it. The core compiles unchanged
 * into the module, the tool and the unit tests; each supplies these functions.
 */
#ifndef MESHR_CORE_HOST_H
#define MESHR_CORE_HOST_H

#include <linux/types.h>
#include <asm/byteorder.h>

#ifdef __KERNEL__
#include <linux/atomic.h>
#include <linux/bitops.h>
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/math64.h>
#include <linux/string.h>

#define meshr_lowest_bit(word)		__ffs64(word)
#define meshr_count_bits(word)		hweight64(word)
#define meshr_divide(n, d, rest)	div_u64_rem(n, d, rest)

/* A number that one thread changes while others read it. */
#define meshr_shared_t			atomic64_t
#define meshr_shared_get(shared)	((u64)atomic64_read(shared))
#define meshr_shared_set(shared, n)	atomic64_set(shared, n)
#else
#include <errno.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;

#define meshr_lowest_bit(word)	__builtin_ctzll(word)
#define meshr_count_bits(word)	__builtin_popcountll(word)

#define meshr_shared_t			u64
#define meshr_shared_get(shared)	(*(shared))
#define meshr_shared_set(shared, n)	(*(shared) = (n))

static inline u64 meshr_divide(u64 n, u32 d, u32 *rest)
{
	*rest = n % d;
	return n / d;
}
#endif

#define MESHR_SECTOR_SHIFT	9
#define MESHR_SECTOR		512U

static inline u64 meshr_min(u64 a, u64 b)
{
	return a < b ? a : b;
}

static inline u64 meshr_max(u64 a, u64 b)
{
	return a > b ? a : b;
}

static inline bool meshr_is_power_of_2(u64 n)
{
	return n && !(n & (n - 1));
}

/* @step is a power of two. */
static inline u64 meshr_round_down(u64 n, u64 step)
{
	return n & ~(step - 1);
}

static inline u64 meshr_round_up(u64 n, u64 step)
{
	return meshr_round_down(n + step - 1, step);
}

/* Both @data and @bytes are multiples of 8. */
static inline bool meshr_is_zero(const void *data, size_t bytes)
{
	const u64 *word = data, *end = word + bytes / sizeof(*word);

	while (word < end && !*word)
		word++;
	return word == end;
}

/* The standard CRC-32C, inverted at both ends: "123456789" gives 0xe3069283. */
u32 meshr_crc32c(const void *data, size_t bytes);

/* XXH64 with seed 0. */
u64 meshr_xxh64(const void *data, size_t bytes);

#define MESHR_XOR_SOURCES	4

/*
 * XOR 1 to MESHR_XOR_SOURCES buffers into @dest. All are aligned to 64 bytes, and
 * @bytes is a multiple of 512.
 */
void meshr_xor(void *dest, void **sources, unsigned int count, size_t bytes);

/* Zeroed memory or NULL. From 4096 bytes up it is aligned to 4096, for I/O. */
void *meshr_alloc(size_t bytes);
void meshr_free(void *memory);

void meshr_sort(void *base, size_t count, size_t size, int (*compare)(const void *, const void *));

/* How the core reads members. Requests are multiples of 4 KiB. Returns 0 or -errno. */
struct meshr_reader {
	int (*read)(void *context, unsigned int member, u64 sector, u32 sectors, void *data);
	void *context;
};

#endif
