// SPDX-License-Identifier: GPL-2.0-only
#include "metadata/holds.h"

struct region {
	atomic_t holders;
	unsigned long written;		/* the epoch in which its last write ended */
};

struct meshr_holds {
	struct meshr_members *members;
	unsigned int shift;
	unsigned int count;
	struct region region[];
};

void meshr_holds_take(struct meshr_holds *holds, u64 offset, u32 sectors)
{
	meshr_for_each_region(n, holds->shift, offset, sectors)
		atomic_inc(&holds->region[n].holders);
	smp_mb__after_atomic();	/* before the holder tests a bit; see bits.c */
}

void meshr_holds_release(struct meshr_holds *holds, u64 offset, u32 sectors)
{
	smp_mb__before_atomic();	/* the epoch is seen first; see meshr_holds_quiet() */
	meshr_for_each_region(n, holds->shift, offset, sectors)
		atomic_dec(&holds->region[n].holders);
}

/* Two writers may race, so the epoch is only ever raised. */
void meshr_holds_written(struct meshr_holds *holds, u64 offset, u32 sectors)
{
	const unsigned long epoch = atomic_long_read(&holds->members->epoch);

	meshr_for_each_region(n, holds->shift, offset, sectors) {
		unsigned long *written = &holds->region[n].written, was = READ_ONCE(*written);

		while (time_before(was, epoch) && cmpxchg(written, was, epoch) != was)
			was = READ_ONCE(*written);
	}
}

bool meshr_holds_held(struct meshr_holds *holds, u64 n)
{
	return atomic_read_acquire(&holds->region[n].holders);
}

bool meshr_holds_written_since(struct meshr_holds *holds, u64 n, unsigned long epoch)
{
	return !time_before(READ_ONCE(holds->region[n].written), epoch);
}

bool meshr_holds_quiet(struct meshr_holds *holds, unsigned int shift, u64 n, unsigned long epoch)
{
	const unsigned int coarser = shift - holds->shift;
	const u64 end = min_t(u64, (n + 1) << coarser, holds->count);

	for (n <<= coarser; n < end; n++)
		if (meshr_holds_held(holds, n) || meshr_holds_written_since(holds, n, epoch))
			return false;
	return true;
}

struct meshr_holds *meshr_holds_create(const struct meshr_spec *spec, struct meshr_members *members)
{
	const unsigned int count = meshr_regions(&spec->fixed, spec->fixed.region_shift);
	struct meshr_holds *holds = meshr_alloc(struct_size(holds, region, count));

	if (!holds)
		return NULL;
	holds->members = members;
	holds->shift = spec->fixed.region_shift;
	holds->count = count;
	return holds;
}
