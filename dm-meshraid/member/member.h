/* SPDX-License-Identifier: GPL-2.0-only */
/* The members: their devices, and which of them can be used right now. */
#ifndef MR_MEMBER_H
#define MR_MEMBER_H

#include <linux/blkdev.h>
#include <linux/device-mapper.h>

#include "core/format.h"

#define MR_PATHS	2

enum mr_path_state {
	MR_PATH_ABSENT,
	MR_PATH_USABLE,
	MR_PATH_DEAD,		/* erred where the other did not; tried as a last resort */
	MR_PATH_UNPROVEN,	/* not yet shown to reach the same disk */
	MR_PATH_SILENT,		/* unproven, and does not answer */
	MR_PATH_FOREIGN,	/* reaches another disk */
};

struct mr_path {
	struct dm_dev *dev;		/* NULL or &@copy */
	enum mr_path_state state;
	atomic_t errands;		/* that are running: see errand.h */
	unsigned long asked;		/* when one last began a read */

	/* device.c's. A hung device stays open after the table has given it back. */
	struct dm_dev *listed, copy;
	struct mr_handle *handle;

	/* The rest is io.c's. */
	struct mr_member *member;
	struct bio_list waiting;	/* to be submitted; under the member's lock */
	struct work_struct submit;
};

struct mr_member {
	struct mr_members *members;
	unsigned int index;
	char *label;			/* its word in the table */
	unsigned int paths;
	struct mr_path path[MR_PATHS];
	atomic64_t cursor;		/* while it recovers: it is right below this offset */
	atomic_t errors[MR_COUNTERS];
	atomic_t streak;		/* read errors since the last good read */
	atomic_t strikes;		/* recent read errors */
	atomic_t unwanted;		/* fail messages that wait for a start to end */

	/* The rest is io.c's. */
	spinlock_t lock;		/* guards @faulty and the lists */
	bool faulty;
	bool unflushed;
	struct list_head in_flight;
	atomic_t load;			/* requests that have not ended */
	atomic_t abandoned;		/* of them, those that nobody waits for any more */
	unsigned long flushed;		/* the epoch of its last flush */
	void *forsaken;			/* see mr_io_forsake() */
};

enum mr_member_event {
	MR_MEMBER_FAULTY,
	MR_MEMBER_READ_ERROR,
	MR_MEMBER_PATH_CHANGED,
	MR_MEMBER_RELEASED,		/* its last abandoned request has ended */
};

struct mr_members {
	const char *name;
	unsigned int count;
	/* Called in any context. */
	void (*notify)(void *context, enum mr_member_event event);
	void *context;

	spinlock_t lock;		/* guards the next four */
	struct mr_set faulty;		/* out of use, whether or not that is recorded yet */
	struct mr_set recovering;
	unsigned int faults;		/* rises whenever @faulty grows */
	bool degraded;			/* either set has a member */

	bool sealed;			/* every write fails unissued, until the next reset */

	/*
	 * The epoch is a clock that ticks as each flush begins. A flush covers the
	 * writes that ended before it began, which are those of earlier epochs.
	 */
	atomic_long_t epoch;
	struct bio_set bios;
	struct workqueue_struct *queue;
	struct mr_member member[];
};

/* Start over with these sets. No request is in flight but abandoned ones. */
void mr_members_reset(struct mr_members *members, const struct mr_set *faulty,
		      const struct mr_set *recovering);

/* For mr_member_fail(). Returns false if the member was faulty already. Any context. */
bool mr_member_set_faulty(struct mr_member *member, const char *cause);
void mr_member_recovered(struct mr_member *member);

/* Returns the count of faults that goes with the sets. */
unsigned int mr_members_snapshot(struct mr_members *members, struct mr_set *faulty,
				 struct mr_set *recovering);

/* The members that are not in sync. */
void mr_members_out(struct mr_members *members, struct mr_set *out);

/* The members that hold nothing at @offset. */
void mr_members_absent(struct mr_members *members, u64 offset, struct mr_set *absent);

static inline bool mr_degraded(const struct mr_members *members)
{
	return READ_ONCE(members->degraded);
}

static inline bool mr_member_present(const struct mr_member *member)
{
	return member->path[0].dev || member->path[1].dev;
}

/* A read has succeeded. */
static inline void mr_member_has_read(struct mr_member *member)
{
	if (atomic_read(&member->streak))
		atomic_set(&member->streak, 0);
}

static inline sector_t mr_path_sectors(const struct mr_path *path)
{
	return path->dev ? bdev_nr_sectors(path->dev->bdev) : 0;
}

/* The path that requests take first. */
static inline unsigned int mr_member_path(const struct mr_member *member)
{
	return READ_ONCE(member->path[0].state) != MR_PATH_USABLE &&
	       READ_ONCE(member->path[1].state) == MR_PATH_USABLE;
}

/* Whether any path to it is. Device-mapper opens such a device for writing all the same. */
bool mr_member_read_only(const struct mr_member *member);

void mr_path_set(struct mr_member *member, unsigned int path, enum mr_path_state state);

/* Use this path alone, until the other is proven. */
void mr_member_choose_path(struct mr_member *member, unsigned int path);

#define mr_for_each_member(m, members) \
	for ((m) = (members)->member; (m) < (members)->member + (members)->count; (m)++)

#define mr_for_each_path(p, m) \
	for (const struct mr_path *p = (m)->path; p < (m)->path + MR_PATHS; p++)

#endif
