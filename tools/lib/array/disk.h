/* SPDX-License-Identifier: GPL-2.0-only */
/* An open block device or image, and what its superblock says. */
#ifndef MESHRAID_DISK_H
#define MESHRAID_DISK_H

#include <sys/types.h>

#include "lib/array/reuse.h"
#include "lib/system/stack.h"
#include "lib/system/util.h"

enum disk_flags {
	DISK_WRITE = 1 << 0,
	DISK_CLAIM = 1 << 1,	/* refuse it if it is in use, and keep others off */
	DISK_IMAGE = 1 << 2,	/* a regular file will do */
	DISK_QUIET = 1 << 3,	/* fail silently */
};

struct disk {
	char *path;
	int fd;
	dev_t dev;		/* 0 for an image */
	u64 sectors;
	unsigned int logical, physical;		/* bytes */
	struct meshr_probe probe;
	struct meshr_super *as_read;	/* if disk_align() has put another in @probe */
	bool admitted, heir;	/* disk_align() has found this spare listed as a member, or heir */
	enum reuse reuse;
	char *reused_for;	/* what has been made on it since; @probe then omits the superblock */
	struct meshr_probe former;	/* which is here */
	bool hung;		/* it did not answer, so it is unreadable and not open */
	bool no_signature;	/* disk_signature() has looked */
	struct disk *next;
};

/* Owns disks, in the order in which they were opened. Starts as zero. */
struct disks {
	struct disk *first, *last;
};

#define autodisks __cleanup(disks_free)
#define for_each_disk(disk, disks) for (disk = (disks)->first; disk; disk = disk->next)

/* One drive, as the user gave it: a device, or HPATH,VPATH of which one may be "-". */
struct drive {
	unsigned int nr_paths;
	struct disk *paths[2];
};

static inline struct disk *drive_disk(const struct drive *drive)
{
	return drive->paths[0] ?: drive->paths[1];
}

/*
 * Opens and probes. A disk that opens but cannot be read is MESHR_UNREADABLE, and
 * one that other software has taken over is MESHR_NO_SUPER. This never waits for a
 * hung device. One that is hung, read-only or zoned is refused for writing.
 */
struct disk *disk_open(struct disks *disks, const char *path, unsigned int flags);
int drive_open(struct disks *disks, const char *word, unsigned int flags, struct drive *drive);

/* Before several such words are opened, so that the hung among them cost one wait in all. */
void drives_knock(char *const *words, unsigned int count);

/* The devices that such a word names, 0 where there is none. Returns their number. */
unsigned int drive_lookup(const char *word, dev_t devs[2]);

/* Whether another device is stacked on it. */
bool disk_is_held(dev_t dev);

/* Adds every unused block device that has a superblock, or is hung. It claims none. */
void disks_scan(struct disks *disks);

/* The same with those that are in use. */
void disks_scan_all(struct disks *disks);
void disks_warn_of_hung(const struct disks *disks);

/* Closing keeps what is known about the disks. */
void disks_close(struct disks *disks);
void disks_free(struct disks *disks);

/* Whole 4 KiB blocks, into aligned memory, however long it takes. 0 or -errno, silently. */
int disk_read(const struct disk *disk, u64 sector, u32 sectors, void *data);

/* Reads member n from @by_member[n]. */
struct meshr_reader disk_reader(struct disk **by_member);

/* Whether it has a superblock that this release can use. */
static inline bool disk_is_member(const struct disk *disk)
{
	return disk->probe.super && !disk->probe.super->incompatible;
}

static inline bool disk_is_spare(const struct disk *disk)
{
	return disk_is_member(disk) && disk->probe.super->index == MESHR_SPARE && !disk->admitted;
}

/* The target leaves a disk that it has replaced with a superblock from which nothing can start. */
static inline bool disk_is_released(const struct disk *disk)
{
	const struct meshr_super *super = disk->probe.super;

	return disk_is_member(disk) && super->index != MESHR_SPARE && super->generation == 1 &&
	       super->entry[super->index].state == MESHR_FAILED;
}

/* The slot that a member has, or was promised; else MESHR_SPARE. */
static inline unsigned int disk_slot(const struct disk *disk)
{
	return meshr_own_slot(disk->probe.super);
}

/*
 * A superblock alone does not tell what its disk is: the array may have grown since, or kept
 * a promise. This puts it in the shape of @array, and looks it up there. Disks of other
 * arrays stay as they are, and the superblock that was read stays valid.
 */
void disk_align(struct disk *disk, const struct meshr_super *array);

/* The number that @slot of a mesh of the shape @from has in @to, or -1. */
int slot_in_shape(unsigned int slot, const struct meshr_shape *from, const struct meshr_shape *to);

/* Whether it is a member or a spare of the array with this UUID. */
bool disk_is_of(const struct disk *disk, const char *uuid);

/* A superblock may hold any bytes for the array's name. This is that name, safe to print. */
struct stored_name {
	char text[4 * sizeof(((struct meshr_super *)0)->name)];
};

struct stored_name super_name(const struct meshr_super *super);

/* How long a disk must be to take a slot of this array. */
u64 super_member_sectors(const struct meshr_super *super);

/* Whether it has a superblock of any kind, even a damaged one. */
bool disk_has_super(const struct disk *disk);

/* Completes "DEVICE ...": "is blank", "is D4 of the array 'vol' (UUID)". The caller frees it. */
char *disk_describe(const struct disk *disk);

/* Completes "DEVICE ..." if it cannot be in a table, or in a @writable one; else NULL. */
const char *disk_obstacle(const struct disk *disk, bool writable);

/* Warns if the array writes less than one of its physical blocks at a time. */
void disk_warn_of_blocks(const struct disk *disk, const struct meshr_layout_info *fixed);

/* As device_identity(), for images too; and whether two are one disk. */
struct device_text disk_identity(const struct disk *disk);
bool disk_same(const struct disk *a, const struct disk *b);

/* Whether this member, which is no spare, was last in a table as HPATH,VPATH. */
static inline bool disk_had_two_paths(const struct disk *disk)
{
	return disk->probe.super->entry[disk_slot(disk)].two_paths;
}

/* As signature_find(), but it reports a failure. */
int disk_signature(struct disk *disk, char **phrase);

/* Takes a disk that was put to other use for a member again. */
void disk_reinstate(struct disk *disk);

/* These need DISK_WRITE. The first leaves it in the disk's cache, until the second. */
int disk_write_cached(const struct disk *disk, u64 sector, u32 sectors, const void *data);
int disk_flush(const struct disk *disk);

/* So do these, which are durable when they return. */
int disk_write(const struct disk *disk, u64 sector, u32 sectors, const void *data);
int disk_erase_leftovers(const struct disk *disk);
int disk_make_blank(const struct disk *disk);
int disk_make_spare(const struct disk *disk, const struct meshr_super *array);

/* After the last two: have the kernel forget the partitions that the drive had. */
void drive_drop_partitions(const struct drive *drive);

#endif
