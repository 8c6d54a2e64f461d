// SPDX-License-Identifier: GPL-2.0-only
/* The kernel's side of core/host.h. */
#include <linux/slab.h>
#include <linux/sort.h>
#include <linux/xxhash.h>

#include "base/compat.h"
#include "core/host.h"

/* The SIMD code runs with preemption off, so it gets this much at a time. */
#define XOR_STEP	16384

u32 meshr_crc32c(const void *data, size_t bytes)
{
	return ~crc32c(~0U, data, bytes);
}

u64 meshr_xxh64(const void *data, size_t bytes)
{
	return xxh64(data, bytes, 0);
}

void meshr_xor(void *dest, void **sources, unsigned int count, size_t bytes)
{
	void *step[MESHR_XOR_SOURCES];

	for (size_t at = 0; at < bytes; at += XOR_STEP) {
		for (unsigned int i = 0; i < count; i++)
			step[i] = sources[i] + at;
		xor_gen(dest + at, step, count, min_t(size_t, bytes - at, XOR_STEP));
	}
}

void *meshr_alloc(size_t bytes)
{
	return kvzalloc(bytes, GFP_KERNEL | __GFP_NOWARN);
}

void meshr_free(void *memory)
{
	kvfree(memory);
}

void meshr_sort(void *base, size_t count, size_t size, int (*compare)(const void *, const void *))
{
	sort(base, count, size, compare, NULL);
}
