/* SPDX-License-Identifier: GPL-2.0-only */
/* How the rest of the simulator drives the stand-in: what dmsetup and a file system would do. */
#ifndef SIM_MACHINE_H
#define SIM_MACHINE_H

#include <stdbool.h>
#include <stdint.h>

#define KERNEL_ERROR_BYTES	512

extern char kernel_errors[KERNEL_ERROR_BYTES];	/* the last error that was logged */
extern unsigned long memory_blocks;		/* allocated and not freed */
extern unsigned long memory_fails_in;		/* if not 0: that allocation from now fails */
extern bool memory_short;			/* only reserves can be had */

struct block_device;
struct mapped_device;

/* For the disks to define. NULL if there is no such device. */
struct block_device *machine_find_device(const char *name);

void machine_boot(void);
void machine_halt(void);

/* Whether the module is release 1.0.0, which has no used map. */
bool machine_has_first_release(void);

struct mapped_device *dm_create(const char *name);
bool dm_load(struct mapped_device *md, uint64_t sectors, const char *line, bool read_only);
void dm_clear(struct mapped_device *md);
void dm_suspend(struct mapped_device *md);
void dm_resume(struct mapped_device *md);	/* suspends first, if a table is loaded */
void dm_remove(struct mapped_device *md);
void dm_status(struct mapped_device *md, bool table, char *reply, unsigned int size);
bool dm_message(struct mapped_device *md, const char *text, char *reply, unsigned int size);

struct dm_request {
	enum { DM_READ, DM_WRITE, DM_WRITE_FUA, DM_FLUSH, DM_DISCARD, DM_WRITE_ZEROES } kind;
	uint64_t sector;
	uint32_t sectors;
	void *data;
	void (*done)(struct dm_request *request);	/* any context */
	bool failed;
	unsigned int pending;
};

bool dm_can_discard(struct mapped_device *md);

/* Sleeps while the device is suspended. */
void dm_submit(struct mapped_device *md, struct dm_request *request);

#endif
