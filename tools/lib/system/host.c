// SPDX-License-Identifier: GPL-2.0-only
/* What the core needs, in userspace. It depends on nothing else in the tool. */
#include <stdlib.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "core/host.h"

#define CRC32C_POLYNOMIAL 0x82f63b78
#define IO_ALIGNMENT 4096
#define XOR_ALIGNMENT 64

static u32 crc_table[256];

static void __attribute__((constructor)) fill_crc_table(void)
{
	for (u32 byte = 0; byte < 256; byte++) {
		u32 crc = byte;

		for (int bit = 0; bit < 8; bit++)
			crc = crc >> 1 ^ (crc & 1 ? CRC32C_POLYNOMIAL : 0);
		crc_table[byte] = crc;
	}
}

u32 meshr_crc32c(const void *data, size_t bytes)
{
	const u8 *byte = data;
	u32 crc = ~0U;

	while (bytes--)
		crc = crc >> 8 ^ crc_table[(u8)(crc ^ *byte++)];
	return ~crc;
}

u64 meshr_xxh64(const void *data, size_t bytes)
{
	return XXH64(data, bytes, 0);
}

void meshr_xor(void *dest, void **sources, unsigned int count, size_t bytes)
{
	typedef u64 lane __attribute__((vector_size(16), may_alias));
	lane *out = dest;

	for (unsigned int source = 0; source < count; source++) {
		const lane *in = sources[source];

		for (size_t i = 0; i < bytes / sizeof(lane); i++)
			out[i] ^= in[i];
	}
}

void *meshr_alloc(size_t bytes)
{
	void *memory;

	if (posix_memalign(&memory, bytes < IO_ALIGNMENT ? XOR_ALIGNMENT : IO_ALIGNMENT, bytes))
		return NULL;
	return memset(memory, 0, bytes);
}

void meshr_free(void *memory)
{
	free(memory);
}

void meshr_sort(void *base, size_t count, size_t size, int (*compare)(const void *, const void *))
{
	if (count)
		qsort(base, count, size, compare);
}
