// SPDX-License-Identifier: GPL-2.0-only
/* The kernel's library: checksums, XOR, sorting, chance and text. */
#include <stdio.h>
#include <stdlib.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "../run.h"
#include "machine.h"
#include "sync.h"

#define CRC32C_POLYNOMIAL	0x82f63b78

char kernel_errors[KERNEL_ERROR_BYTES];

/* Eight bytes at a time: @table[n] is the effect of a byte that n more follow. */
u32 crc32c(u32 crc, const void *data, unsigned int bytes)
{
	static u32 table[8][256];
	const u8 *byte = data;

	for (unsigned int i = 0; !table[7][255] && i < 256; i++) {
		u32 effect = i;

		for (unsigned int bit = 0; bit < 64; bit++) {
			effect = effect >> 1 ^ (effect & 1 ? CRC32C_POLYNOMIAL : 0);
			if (bit % 8 == 7)
				table[bit / 8][i] = effect;
		}
	}
	for (; bytes >= 8; bytes -= 8, byte += 8) {
		u64 word;

		memcpy(&word, byte, sizeof(word));
		word ^= crc;
		crc = 0;
#pragma GCC unroll 8
		for (unsigned int i = 0; i < 8; i++)
			crc ^= table[7 - i][(u8)(word >> 8 * i)];
	}
	while (bytes--)
		crc = crc >> 8 ^ table[0][(u8)(crc ^ *byte++)];
	return crc;
}

u64 xxh64(const void *data, size_t bytes, u64 seed)
{
	return XXH64(data, bytes, seed);
}

/* It holds the caller to the strictest rules of any kernel. */
void xor_blocks(unsigned int count, unsigned int bytes, void *dest, void **sources)
{
	typedef u64 lane __attribute__((vector_size(64), may_alias));

	thread_might_sleep();
	sim_assert(count && count <= MAX_XOR_BLOCKS && bytes && !(bytes % 512));
	for (unsigned int source = 0; source < count; source++) {
		const lane *in = sources[source];
		lane *out = dest;

		sim_assert(!(((uintptr_t)in | (uintptr_t)out) % sizeof(lane)));
		for (unsigned int i = 0; i < bytes / sizeof(lane); i++)
			out[i] ^= in[i];
	}
}

void sort(void *base, size_t count, size_t size, int (*compare)(const void *, const void *),
	  void *unused)
{
	if (count)
		qsort(base, count, size, compare);
}

void list_sort(void *context, struct list_head *head,
	       int (*compare)(void *, const struct list_head *, const struct list_head *))
{
	LIST_HEAD(rest);

	list_splice_init(head, &rest);
	while (!list_empty(&rest)) {
		struct list_head *entry = rest.next, *after = head->prev;

		while (after != head && compare(context, after, entry) > 0)
			after = after->prev;
		list_move(entry, after);
	}
}

u64 ktime_get_ns(void)
{
	return threads_now;
}

u64 get_random_u64(void)
{
	return draw(UINT64_MAX);
}

void generate_random_uuid(u8 *uuid)
{
	for (unsigned int i = 0; i < 16; i++)
		uuid[i] = draw(256);
}

/* The C library prints %pU as the pointer and a U, which leads to the bytes. */
static void spell_uuid(char *text)
{
	for (char *end, *at = text; (at = strstr(at, "0x")); at++) {
		const u8 *uuid = (void *)strtoull(at, &end, 16);

		if (*end != 'U')
			continue;
		memmove(at + 36, end + 1, strlen(end));
		for (unsigned int i = 0; i < 16; i++) {
			if (i == 4 || i == 6 || i == 8 || i == 10)
				*at++ = '-';
			*at++ = "0123456789abcdef"[uuid[i] >> 4];
			*at++ = "0123456789abcdef"[uuid[i] & 15];
		}
		return;
	}
}

int vscnprintf(char *text, size_t size, const char *format, va_list arguments)
{
	char whole[1024];
	size_t length;

	if (!size)
		return 0;
	vsnprintf(whole, sizeof(whole) - 36, format, arguments);
	if (strstr(format, "%pU"))
		spell_uuid(whole);
	length = min(strlen(whole), size - 1);
	memcpy(text, whole, length);
	text[length] = '\0';
	return length;
}

int scnprintf(char *text, size_t size, const char *format, ...)
{
	va_list arguments;
	int length;

	va_start(arguments, format);
	length = vscnprintf(text, size, format, arguments);
	va_end(arguments);
	return length;
}

void sim_printk(bool error, const char *format, ...)
{
	va_list arguments;

	if (!error && !tracing)
		return;
	va_start(arguments, format);
	if (error) {
		vscnprintf(kernel_errors, sizeof(kernel_errors), format, arguments);
		trace("  log: %s", kernel_errors);
	} else {
		char line[KERNEL_ERROR_BYTES];

		vscnprintf(line, sizeof(line), format, arguments);
		trace("  log: %s", line);
	}
	va_end(arguments);
}
