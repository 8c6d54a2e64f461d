// SPDX-License-Identifier: GPL-2.0-only
#include "metadata/holds.h"

struct region {
	atomic_t holders;
	unsigned long written;		/* the epoch in which its last write ended */
};

struct mr_holds {
	struct mr_members *members;
	unsigned int shift;
	unsigned int count;
	struct region region[];
};

void mr_holds_take(struct mr_holds *holds, u64 offset, u32 sectors)
{
	mr_for_each_region(n, holds->shift, offset, sectors)
		atomic_inc(&holds->region[n].holders);
	smp_mb__after_atomic();	/* before the holder tests a bit; see bits.c */
}

void mr_holds_release(struct mr_holds *holds, u64 offset, u32 sectors)
{
	smp_mb__before_atomic();	/* the region's epoch is seen first; see mr_holds_quiet() */
	mr_for_each_region(n, holds->shift, offset, sectors)
		atomic_dec(&holds->region[n].holders);
}

/* Two writers may race, so the epoch is only ever raised. */
void mr_holds_written(struct mr_holds *holds, u64 offset, u32 sectors)
{
	const unsigned long epoch = atomic_long_read(&holds->members->epoch);

	mr_for_each_region(n, holds->shift, offset, sectors) {
		unsigned long *written = &holds->region[n].written, was = READ_ONCE(*written);

		while (time_before(was, epoch) && cmpxchg(written, was, epoch) != was)
			was = READ_ONCE(*written);
	}
}

bool mr_holds_held(struct mr_holds *holds, u64 n)
{
	return atomic_read_acquire(&holds->region[n].holders);
}

bool mr_holds_written_since(struct mr_holds *holds, u64 n, unsigned long epoch)
{
	return !time_before(READ_ONCE(holds->region[n].written), epoch);
}

bool mr_holds_quiet(struct mr_holds *holds, unsigned int shift, u64 n, unsigned long epoch)
{
	const unsigned int coarser = shift - holds->shift;
	const u64 end = min_t(u64, (n + 1) << coarser, holds->count);

	for (n <<= coarser; n < end; n++)
		if (mr_holds_held(holds, n) || mr_holds_written_since(holds, n, epoch))
			return false;
	return true;
}

struct mr_holds *mr_holds_create(const struct mr_spec *spec, struct mr_members *members)
{
	const unsigned int count = mr_regions(&spec->fixed, spec->fixed.region_shift);
	struct mr_holds *holds = mr_alloc(struct_size(holds, region, count));

	if (!holds)
		return NULL;
	holds->members = members;
	holds->shift = spec->fixed.region_shift;
	holds->count = count;
	return holds;
}
