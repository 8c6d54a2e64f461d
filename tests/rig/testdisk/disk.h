/* SPDX-License-Identifier: GPL-2.0-only */
/* A test disk: target.c serves its requests, and control.c changes how. */
#ifndef TESTDISK_DISK_H
#define TESTDISK_DISK_H

#include <linux/mutex.h>

#include "store.h"

#define TD_NAME_SIZE 32

enum td_tear { TD_TEAR_BLOCKS, TD_TEAR_METADATA, TD_TEAR_SECTORS, TD_TEAR_DROP };

struct td_range {
	sector_t start, end;
};

struct td_faults {
	bool dead, flush_errors;
	u64 dead_after;			/* requests; 0 for never */
	struct td_range errors[2];	/* by READ and WRITE */
	struct td_range ignore_fua;
	bool ignore_flush;
};

struct td_counters {
	u64 requests[2][2], bytes[2][2];	/* by "below the split", then READ and WRITE */
	u64 flushes, fuas, errors;
};

struct td_disk {
	char name[TD_NAME_SIZE];
	sector_t sectors;
	unsigned int logical, physical;	/* bytes */
	struct list_head link;		/* these two are control.c's */
	struct dentry *file;

	struct mutex lock;		/* all below */
	struct td_store store;
	struct td_faults faults;
	struct td_counters counters;
	struct rnd_state random;
	sector_t split;
	enum td_tear tear;
	unsigned int async_percent, stall_percent, stall_ms;
	bool hung;
	struct td_range hang;
	struct bio_list held;
	bool on_fuse;			/* has no power once td_fuse has run out */
	bool off;
	unsigned int boots;
};

/* Writes and flushes left until every disk that is on the fuse loses power. */
extern atomic64_t td_fuse;

/* These three need the disk's lock. */
bool td_has_power(struct td_disk *disk);
void td_power_on(struct td_disk *disk);
void td_release(struct td_disk *disk);

int td_control_add(struct td_disk *disk);
void td_control_remove(struct td_disk *disk);
void td_control_init(void);
void td_control_exit(void);
void td_reboot_init(struct dentry *directory);

#endif
