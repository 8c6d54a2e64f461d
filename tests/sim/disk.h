/* SPDX-License-Identifier: GPL-2.0-only */
/* Disks that have a volatile cache, two paths, and everything that can go wrong with one. */
#ifndef SIM_DISK_H
#define SIM_DISK_H

#include "kernel/block.h"

/*
 * Every disk is as small as a member can be. Documentation/format.md has the places. One that
 * is made larger stores no more: its far sectors share the room from FAR_START on.
 */
#define DISK_SECTORS	32768U
#define ROOT_START	512U
#define PAGE_START	768U
#define RING_START	2048U
#define RING_END	8064U
#define DATA_START	8192U

#define FAR_START	16384U
#define FAR_SECTORS	8192U
#define BLOCK_SECTORS	8U	/* what one flaw covers */
#define MOST_DISKS	128U
#define NO_SLOT		(~0U)

enum flaw {
	BAD = 1,		/* fails to read until it is written */
	UNWRITABLE = 2,
	FAILS_ONE_READ = 4,
	FAILS_ONE_WRITE = 8,
	LOSES_ONE_WRITE = 16,	/* this and the next two report no error */
	MISDIRECTS_ONE_WRITE = 32,
	GARBLES_ONE_READ = 64,
	ALL_FLAWS = 127,
};

/* What may become of a write that loses power, besides being kept or dropped. */
enum tear {
	TEARS_BY_SECTOR = 1,
	TEARS_METADATA_TO_GARBAGE = 2,
	TEARS_DATA_TO_GARBAGE = 4,
	TEARS_TO_BAD = 8,
};

struct disk {
	struct path {
		struct block_device bdev;
		struct disk *disk;
		bool down;
	} path[2];
	unsigned int number;
	unsigned int slot;		/* whose member or heir it is */
	bool dead, hung;
	uint32_t hangs_from;		/* if not 0: it hangs at its next write there or beyond */
	bool fails_a_commit;		/* its next flush, or write of a superblock or map */
	uint32_t deaf_from, deaf_to;	/* it silently drops the writes that begin in this range */
	bool untrustworthy;		/* it has lied at large, and may be failed for that */
	bool has_cache;
	uint64_t latency;
	uint32_t ring_first, ring_next;	/* where its last record began and ended */
	uint64_t logged, discarded;	/* sectors, so far */
	unsigned int discards;		/* that it has been sent */
	char *medium;			/* what is durable */

	/* The rest is disk.c's. */
	uint8_t block[DISK_SECTORS / BLOCK_SECTORS];
	struct list_head requests, cache;
	unsigned int depth, cached;
	unsigned long serial;
	struct waiters room;
};

extern bool disks_have_power;
extern unsigned int disks_tear;		/* a set of enum tear */
extern unsigned long disks_fuse;	/* if not 0: power fails after so many writes and flushes */

extern bool disks_spite;		/* it also tends to fail just after a request has */

/* Forget all disks. */
void disks_reset(void);

/* A blank disk, or NULL. Its paths are named d<number> and d<number>v. */
struct disk *disk_create(uint32_t logical_sectors, uint32_t physical_sectors);

/* Give all disks this size, and those that are made later. */
void disks_enlarge(uint64_t sectors);

/* All requests fail from now until power is back. Hung disks come back awake. */
void disks_cut_power(void);
void disks_restore_power(void);

void disk_lose_cache(struct disk *disk);
void disk_wake(struct disk *disk);

/* Fail the hung reads that belong to the volume's users, as a driver's timeout does. */
void disk_time_out_reads(struct disk *disk);

void disk_add_flaw(struct disk *disk, uint32_t sector, enum flaw flaw);
bool disk_is_bad(const struct disk *disk, uint32_t sector);
void disk_mend(struct disk *disk, enum flaw flaws);

/* Change what the disk holds behind the array's back. */
void disk_scramble(struct disk *disk, uint32_t sector, uint32_t sectors);
void disk_peek(struct disk *disk, uint32_t sector, uint32_t sectors, void *data);

#endif
