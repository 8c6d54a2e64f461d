/* SPDX-License-Identifier: GPL-2.0-only */
/* The bits of the used map, and reading them from the members. Nothing here writes. */
#ifndef MESHR_CORE_USEDMAP_H
#define MESHR_CORE_USEDMAP_H

#include "format.h"

/* Bit n is bit n % 8 of byte n / 8. Ranges are [@from, @to). */
static inline bool meshr_bit(const __le64 *bits, u32 n)
{
	return __le64_to_cpu(bits[n / 64]) >> n % 64 & 1;
}

void meshr_bits_fill(__le64 *bits, u32 from, u32 to, bool value);
u32 meshr_bits_count(const __le64 *bits, u32 from, u32 to);

/* The first bit with @value, or @to. */
u32 meshr_bits_find(const __le64 *bits, u32 from, u32 to, bool value);

/*
 * Read the newest root of @members. @next_slot is as for meshr_read_map(). Returns 0,
 * -ENOMEM, or -ENODATA if there is no sound root.
 */
int meshr_read_root(const struct meshr_reader *reader, const struct meshr_super *super,
		    const struct meshr_set *members, struct meshr_root *root, u8 *next_slot);

enum meshr_page_health {
	MESHR_PAGE_SOUND,
	MESHR_PAGE_WORN,	/* some copy is bad */
	MESHR_PAGE_LOST,	/* all are, so its grains count as used */
};

/*
 * Read the map into @bits, which has room for all pages. @root is NULL if there is none.
 * @health, if not NULL, has an element for each page. Returns 0 or -ENOMEM.
 */
int meshr_read_pages(const struct meshr_reader *reader, const struct meshr_super *super,
		     const struct meshr_set *members, const struct meshr_root *root, __le64 *bits,
		     u8 *health);

#endif
