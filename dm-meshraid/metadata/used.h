/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The used map in memory: a bit for each grain that holds data. An unused grain reads as
 * zeros, whatever the members hold. fresh.c sets bits, space.c clears them, and publish.c
 * makes them durable; all three share the lock that is here.
 *
 * An array without a map is one in which every grain is used. Process context; nothing
 * here waits for I/O.
 */
#ifndef MESHR_USED_H
#define MESHR_USED_H

#include <linux/bitops.h>
#include <linux/list.h>
#include <linux/spinlock.h>

#include "base/spec.h"
#include "core/usedmap.h"

struct meshr_used_page {
	u32 count;			/* of its bits that are set */
	u64 changed;			/* the version of its last change */
	u64 chosen;			/* the version that was last copied to be written */
};

/* The first write to a grain, while it is under way. */
struct meshr_opening {
	struct list_head link;
	u32 grain;
};

struct meshr_used {
	const struct meshr_spec *spec;
	struct meshr_used_layout layout;	/* changes only during a start */
	u32 pages, page_grains;

	spinlock_t lock;		/* guards all changes to the rest */
	__le64 *bits;
	struct meshr_used_page *page;
	DECLARE_BITMAP(dirty, MESHR_MAX_PAGES);
	struct list_head openings;	/* oldest first */
	unsigned int release_steps;	/* see meshr_used_may_have_trimmed() */
	u64 version;			/* rises with each change */
	u64 chosen, durable;		/* up to these, changes are being written, and have been */

	/* A member failed while the last root was written, and no commit has survived that yet. */
	bool shaken;
};

struct meshr_used *meshr_used_create(const struct meshr_spec *spec);
void meshr_used_destroy(struct meshr_used *used);

/* Have the memory for a map of this layout. Returns 0 or -ENOMEM. */
int meshr_used_lay_out(struct meshr_used *used, const struct meshr_used_layout *layout);

/* For a start, which has filled in @used->bits: they are what the members hold. */
void meshr_used_adopt(struct meshr_used *used);

static inline bool meshr_used_exists(const struct meshr_used *used)
{
	return used->layout.shift;
}

/* Whether a member offset is in a used grain. This takes no lock. */
static inline bool meshr_used_has(const struct meshr_used *used, u64 offset)
{
	return !meshr_used_exists(used) || test_bit_le(offset >> used->layout.shift, used->bits);
}

/*
 * Between a discard and its trim, release.c takes the grain and then frees it, and each is
 * a step. A read that began on a used grain at the count @steps, with no lock, asks this at its end.
 */
static inline bool meshr_used_may_have_trimmed(const struct meshr_used *used, unsigned int steps)
{
	return READ_ONCE(used->release_steps) - steps >= 2;
}

/* How much of the member offsets [@start, @end) is used. */
u64 meshr_used_sectors(struct meshr_used *used, u64 start, u64 end);

/* The version that has all changes so far; and one that has those which bear on @offset. */
u64 meshr_used_version(struct meshr_used *used);
u64 meshr_used_version_at(struct meshr_used *used, u64 offset);

/* Whether the members have that version; whether they are being given it, or have it. */
bool meshr_used_is_durable(struct meshr_used *used, u64 version);
bool meshr_used_is_chosen(struct meshr_used *used, u64 version);

static inline bool meshr_used_is_dirty(struct meshr_used *used)
{
	return !meshr_used_is_durable(used, meshr_used_version(used));
}

/* For a start: have a page written again; count all below an offset as used. */
void meshr_used_rewrite(struct meshr_used *used, u32 page);
void meshr_used_fill(struct meshr_used *used, u64 end);

/* The rest is for whoever holds the lock. Ranges are grains. Returns true if any bit changed. */
bool meshr_used_set(struct meshr_used *used, u32 from, u32 to, bool value);

/* The first grain whose bit has @value, or @to. */
u32 meshr_used_find(struct meshr_used *used, u32 from, u32 to, bool value);

#endif
