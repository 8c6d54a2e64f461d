// SPDX-License-Identifier: GPL-2.0-only
/*
 * A write whose bit is durable goes ahead without a lock. It holds its region
 * first and then tests the bit, while a sweep clears the bit first and then looks
 * for holders. So at least one of the two sees the other.
 */
#include "metadata/bits.h"

void meshr_bits_init(struct meshr_bits *bits, const struct meshr_spec *spec, unsigned int shift,
		     void *wanted)
{
	bits->shift = shift;
	bits->count = meshr_regions(&spec->fixed, shift);
	bits->wanted = wanted;
}

static bool sweep_bit(struct meshr_bits *bits, struct meshr_holds *holds, unsigned int n,
		      unsigned long epoch)
{
	/* Fully ordered, against meshr_holds_take(). */
	bool durable = test_and_clear_bit_le(n, bits->durable);

	if (meshr_holds_quiet(holds, bits->shift, n, epoch)) {
		__clear_bit_le(n, bits->wanted);
		return true;
	}
	if (durable)
		set_bit_le(n, bits->durable);
	return false;
}

bool meshr_bits_sweep(struct meshr_bits *bits, struct meshr_holds *holds, unsigned long epoch,
		      const void *keep)
{
	bool cleared = false;

	for (unsigned int n = 0; (n = find_next_bit_le(bits->wanted, bits->count, n)) < bits->count;
	     n++)
		if (!keep || !test_bit_le(n, keep))
			cleared |= sweep_bit(bits, holds, n, epoch);
	return cleared;
}

bool meshr_bits_next_run(const struct meshr_bits *bits, const void *map, u64 limit, u64 *start,
			 u64 *end)
{
	u64 first = find_next_bit_le(map, bits->count, *start >> bits->shift);

	*start = clamp(first << bits->shift, *start, limit);
	*end = min((u64)find_next_zero_bit_le(map, bits->count, first) << bits->shift, limit);
	return *start < *end;
}
