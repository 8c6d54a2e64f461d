/* SPDX-License-Identifier: GPL-2.0-only */
/* The members: their devices, and which of them can be used right now. */
#ifndef MESHR_MEMBER_H
#define MESHR_MEMBER_H

#include <linux/blkdev.h>
#include <linux/device-mapper.h>

#include "base/spec.h"
#include "core/format.h"

#define MESHR_PATHS	2
#define MESHR_MOST_LIES	256

enum meshr_path_state {
	MESHR_PATH_ABSENT,
	MESHR_PATH_USABLE,
	MESHR_PATH_DEAD,	/* erred where the other did not; tried as a last resort */
	MESHR_PATH_UNPROVEN,	/* not yet shown to reach the same disk */
	MESHR_PATH_SILENT,	/* unproven, and does not answer */
	MESHR_PATH_FOREIGN,	/* reaches another disk */
};

struct meshr_path {
	struct dm_dev *dev;		/* NULL or &@copy */
	enum meshr_path_state state;
	atomic_t errands;		/* that are running: see errand.h */
	unsigned long asked;		/* when one last began a read */

	/* device.c's. A hung device stays open after the table has given it back. */
	struct dm_dev *listed, copy;
	struct meshr_handle *handle;

	/* The rest is io.c's. */
	struct meshr_member *member;
	struct list_head waiting;	/* to be submitted; under the member's lock */
	struct work_struct submit;
};

struct meshr_member {
	struct meshr_members *members;
	unsigned int index;
	char *label;			/* its word in the table */
	unsigned int paths;
	struct meshr_path *path;	/* the @own_paths of this, or after a swap of its heir */
	struct meshr_path own_paths[MESHR_PATHS];
	struct meshr_member *heir;	/* or NULL: see heir.h */
	bool is_heir;			/* then @index is that of its member */
	bool dropped;			/* an heir is out of use; under the members' lock */
	bool released;			/* an heir has been swapped, and has the old disk */
	bool held;			/* an heir is to be left alone by the next start */
	atomic64_t cursor;		/* if it recovers, or is an heir: it is right below this */
	atomic_t errors[MESHR_COUNTERS];
	atomic_t streak;		/* read errors since the last good read */
	atomic_t strikes;		/* recent read errors */
	atomic_t lies;			/* wrong write units since the start: see health.c */
	atomic_t unwanted;		/* fail messages that wait for a start to end */

	/* The rest is io.c's. */
	spinlock_t lock;		/* guards @faulty and the lists */
	bool faulty;
	bool unflushed;
	struct list_head in_flight;
	atomic_t load;			/* requests that have not ended */
	atomic_t abandoned;		/* of them, those that nobody waits for any more */
	unsigned long flushed;		/* the epoch of its last flush */
	struct bio_set bios;
	void *forsaken;			/* see meshr_io_forsake() */
};

enum meshr_member_event {
	MESHR_MEMBER_FAULTY,
	MESHR_MEMBER_READ_ERROR,
	MESHR_MEMBER_PATH_CHANGED,
	MESHR_MEMBER_RELEASED,		/* its last abandoned request has ended */
};

struct meshr_members {
	const char *name;
	const struct meshr_spec *spec;
	unsigned int count;
	unsigned int heirs;		/* they follow the @count members */
	atomic_t heirs_abandoned;	/* the sum of theirs */
	/* Called in any context. */
	void (*notify)(void *context, enum meshr_member_event event);
	void *context;

	spinlock_t lock;		/* guards the next four */
	struct meshr_set faulty;	/* out of use, whether or not that is recorded yet */
	struct meshr_set recovering;
	unsigned int faults;		/* rises whenever @faulty grows, or an heir is dropped */
	bool degraded;			/* either set has a member */

	bool sealed;			/* every write fails unissued, until the next resume */

	/*
	 * The epoch is a clock that ticks as each flush begins. A flush covers the
	 * writes that ended before it began, which are those of earlier epochs.
	 */
	atomic_long_t epoch;
	struct workqueue_struct *queue;
	struct meshr_member member[];
};

/* Start over with these sets. No request is in flight but abandoned ones. */
void meshr_members_reset(struct meshr_members *members, const struct meshr_set *faulty,
			 const struct meshr_set *recovering);

/* For meshr_member_fail(). Returns false if the member was faulty already. Any context. */
bool meshr_member_set_faulty(struct meshr_member *member, const char *cause);
void meshr_member_recovered(struct meshr_member *member);

/* Returns the count of faults that goes with the sets. */
unsigned int meshr_members_snapshot(struct meshr_members *members, struct meshr_set *faulty,
				    struct meshr_set *recovering);

/* The members that are not in sync, but for those that are void throughout. */
void meshr_members_out(struct meshr_members *members, struct meshr_set *out);

/* The members whose cells at @offset are not to be had from them. */
void meshr_members_absent(struct meshr_members *members, u64 offset, struct meshr_set *absent);

static inline bool meshr_degraded(const struct meshr_members *members)
{
	return READ_ONCE(members->degraded);
}

static inline bool meshr_member_present(const struct meshr_member *member)
{
	return member->path[0].dev || member->path[1].dev;
}

static inline bool meshr_member_keeps_lying(const struct meshr_member *member)
{
	return atomic_read(&member->lies) >= MESHR_MOST_LIES;
}

/* A read has succeeded. */
static inline void meshr_member_has_read(struct meshr_member *member)
{
	if (atomic_read(&member->streak))
		atomic_set(&member->streak, 0);
}

static inline sector_t meshr_path_sectors(const struct meshr_path *path)
{
	return path->dev ? bdev_nr_sectors(path->dev->bdev) : 0;
}

/* The path that requests take first. */
static inline unsigned int meshr_member_path(const struct meshr_member *member)
{
	return READ_ONCE(member->path[0].state) != MESHR_PATH_USABLE &&
	       READ_ONCE(member->path[1].state) == MESHR_PATH_USABLE;
}

/* Whether any path to it is. Device-mapper opens such a device for writing all the same. */
bool meshr_member_read_only(const struct meshr_member *member);

/* Whether it is a rotating disk, and in use. */
bool meshr_member_rotates(const struct meshr_member *member);

void meshr_path_set(struct meshr_member *member, unsigned int path, enum meshr_path_state state);

/* Use this path alone, until the other is proven. */
void meshr_member_choose_path(struct meshr_member *member, unsigned int path);

#define meshr_for_each_member(m, members) \
	for ((m) = (members)->member; (m) < (members)->member + (members)->count; (m)++)

#define meshr_for_each_heir(m, members) \
	for ((m) = (members)->member + (members)->count; \
	     (m) < (members)->member + (members)->count + (members)->heirs; (m)++)

/* Members and heirs. */
#define meshr_for_each_disk(m, members) \
	for ((m) = (members)->member; \
	     (m) < (members)->member + (members)->count + (members)->heirs; (m)++)

#define meshr_for_each_path(p, m) \
	for (const struct meshr_path *p = READ_ONCE((m)->path), *_end = p + MESHR_PATHS; p < _end; p++)

#endif
