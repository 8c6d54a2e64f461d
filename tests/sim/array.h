/* SPDX-License-Identifier: GPL-2.0-only */
/* The array under test, as its admin sees it: disks, table lines, messages and the status. */
#ifndef SIM_ARRAY_H
#define SIM_ARRAY_H

#include "../rig/crash/mesh.h"
#include "disk.h"
#include "kernel/machine.h"

#define MOST_AXES	4
#define REPLY_BYTES	(128 << 10)

#define for_each_member(m, set) \
	for (uint64_t _left = (set), m; _left && (m = __builtin_ctzll(_left), true); \
	     _left &= _left - 1)

/* What is chosen once. */
struct plan {
	const char *shape;
	bool raid5, bitmap, two_paths;
	bool verify;			/* in the first table */
	bool dirty;			/* the disks are not zero, and get an initial sync */
	uint32_t chunk, unit, block;	/* sectors */
	uint32_t offsets;		/* in use on each member */
	uint32_t grain;			/* stripes for each bit of the used map, or 0 for no map */
	bool empty;			/* the disks are not zero, and that map starts as unused */
};

/* What may differ from one table to the next. */
struct table {
	uint64_t absent, hold, rebuild;
	uint64_t force;
	unsigned int race_ms, max_rate;
	unsigned int host, heartbeat;	/* 0 for none */
	bool adopt;
	bool bitmap, read_only, upgrade, keep_discards, verify;
};

struct status {
	uint64_t not_in_sync, failed;	/* members */
	uint64_t two_paths;		/* those with both usable */
	uint64_t accused;		/* those with corruptions */
	bool parity_checked, checking;	/* the latter: it is complete */
	char action[16];
	uint64_t mismatches, lost, generation, used, unrepaired, scrub_ended;
};

extern struct array {
	struct plan plan;
	struct mesh mesh;
	unsigned int axes, side[MOST_AXES];
	uint64_t sectors;
	struct disk *disk[MAX_MEMBERS];
	struct table table;		/* the live one, or the next to be started */
	struct mapped_device *device;	/* NULL while it is stopped */
	char reply[REPLY_BYTES];	/* to the last message */
} array;

/* Make the disks. The first start formats them. */
void array_create(const struct plan *plan);

/* Put a blank disk in a slot, to be filled by the next table. False if there is none left. */
bool array_new_disk(unsigned int slot);

/* Where a volume sector lies, and the reverse; that is false for parity. */
unsigned int array_locate(uint64_t sector, uint32_t *offset);
bool array_sector_at(unsigned int member, uint32_t offset, uint64_t *sector);

/* The volume sectors that one bit of the used map stands for, once there is one. */
uint64_t array_grain_sectors(void);

const char *array_line(const struct table *table);

/* These return false if the table is refused, and then change nothing. */
bool array_start(void);
bool array_load(const struct table *table);

/* Go on with the table that was loaded, or with the same one. */
void array_resume(const struct table *table);
void array_stop(void);

/* The generation that the last refusal asked force for, or 0. */
uint64_t array_force_wanted(void);

bool array_message(const char *format, ...) __printf(1, 2);
void array_status(struct status *status);

static inline bool status_is(const struct status *status, const char *action)
{
	return !strcmp(status->action, action);
}

#endif
