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

/* What is chosen at the format. */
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
	uint64_t grow;			/* if not 0: a length for which the array has to grow */
	unsigned int race_ms, max_rate;
	unsigned int host, heartbeat;	/* 0 for none */
	bool adopt;
	bool bitmap, read_only, upgrade, keep_discards, verify, reshape;
};

struct status {
	uint64_t not_in_sync, failed;	/* members */
	uint64_t two_paths;		/* those with both usable */
	uint64_t accused;		/* those with corruptions */
	uint64_t replacing, released;	/* members whose heir is in use, or has taken the slot */
	bool reshaping, stuck;
	bool parity_checked, checking;	/* the latter: it is complete */
	char action[16];
	uint64_t mismatches, lost, generation, used, unrepaired, scrub_ended, length, done, work;
};

struct shape {
	char text[16];
	unsigned int axes, side[MOST_AXES];
	unsigned int members, data_members;
};

/* Where a volume sector lies. */
struct place {
	unsigned int member;
	uint32_t offset;
};

extern struct array {
	struct plan plan;
	struct mesh mesh;
	struct shape shape;
	struct shape before;		/* where data may still lie after a reshape; or no axes */
	uint64_t sectors;
	struct disk *disk[MAX_MEMBERS];
	struct disk *heir[MAX_MEMBERS];	/* every table names them */
	unsigned int enlargements;
	struct table table;		/* the live one, or the next to be started */
	struct mapped_device *device;	/* NULL while it is stopped */
	char reply[REPLY_BYTES];	/* to the last message */
} array;

/* Make the disks. The first start formats them. */
void array_create(const struct plan *plan);

/* Put a blank disk in a slot, to be filled by the next table. False if there is none left. */
bool array_new_disk(unsigned int slot);

/* End the hang of every member and heir. */
void array_wake_all(void);

void shape_parse(struct shape *shape, const char *text);
/* The member of @to that has the coordinates of @member of @from, or NO_SLOT. */
unsigned int shape_renumber(const struct shape *from, const struct shape *to, unsigned int member);
uint64_t shape_renumber_set(const struct shape *from, const struct shape *to, uint64_t members);

/* Where a volume sector may lie: one place, or two with @array.before. Returns how many. */
unsigned int array_locate(uint64_t sector, struct place place[2]);
/* What a member holds at an offset in @array.shape. False for parity. */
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
