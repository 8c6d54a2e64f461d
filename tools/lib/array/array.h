/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A running array: one snapshot of its table and status. Taking it reads no
 * member, so it is quick even when one hangs.
 */
#ifndef MESHRAID_ARRAY_H
#define MESHRAID_ARRAY_H

#include "core/table.h"
#include "lib/system/mapper.h"
#include "lib/system/nameplate.h"

#define TARGET_NAME "meshraid"
#define UUID_TEXT_SIZE 37

enum health {
	HEALTH_IN_SYNC = 'A',
	HEALTH_CATCHING_UP = 'a',
	HEALTH_FAILED = 'D',
	HEALTH_ABSENT = '-',
};

enum array_state {
	ARRAY_HEALTHY,
	ARRAY_DEGRADED,
	ARRAY_FAILED,
};

struct path {
	dev_t dev;		/* as in the table; 0 if absent */
	dev_t disk;		/* the same, or the device under its fault layer */
	char state;		/* A, D, U, X or -, as in the status line */
};

struct pace {
	bool slow;
	bool writes;		/* the times are of those, not of reads */
	double ms, peers_ms;	/* for a request */
	double since;		/* on the monotonic clock */
};

/* The disk that is being filled to take a member's place. */
struct heir {
	unsigned int nr_paths;	/* 0 if there is none */
	struct path paths[2];
	uint64_t copied;	/* a member offset */
	bool failed;
};

struct member {
	enum health health;
	unsigned int nr_paths;	/* 2 for HPATH,VPATH, else 1 */
	struct path paths[2];
	struct heir heir;
	uint64_t recovered;	/* sectors, while catching up */
	uint64_t read_errors, write_errors, corruptions;
	bool gone;		/* after array_observe(): it has devices, but none is there */
	bool unnoticed;		/* and it has failed for that, which the module does not know */
	struct pace pace;	/* after array_judge_pace() */
	struct nameplate plate;	/* after array_read_nameplates() */
};

struct array {
	struct mapper_device map;
	char uuid[UUID_TEXT_SIZE];
	struct meshr_table table;
	struct meshr_geometry geo;
	char shape[MESHR_SHAPE_TEXT];
	uint64_t sectors;
	char consistency[16];
	bool fault_layer;
	uint64_t used;		/* volume sectors */
	unsigned int grain_stripes;	/* for each bit of the used map; 0 without one */
	bool knows_used_map;	/* the module does */
	bool passdown;
	bool knows_verify, verify;
	bool checks_all;	/* and it has the redundancy to check every read */
	bool parity_checked;	/* so a scrub has one right answer */

	char action[16];
	char scrub[16];		/* none, check, repair or repair-parity */
	uint64_t done, total;	/* member offsets */
	uint64_t work_done, work;	/* of those sectors, the ones that the action must touch */
	uint64_t speed;		/* sectors a second, or 0 */
	uint64_t mismatches, unresolved, lost, scrubbed;
	uint64_t unrepaired;	/* of what scrubs have found; 0 if the module cannot tell */
	uint64_t scrub_ended;	/* the last complete one, in seconds since 1970, or 0 */
	bool stuck;		/* the action keeps failing at one place */
	bool unflushed;		/* writes may have ended that are not durable */
	bool knows_host;	/* the module does; it then also keeps tags and scrubs */
	char host[33];		/* 32 hex digits, or empty */
	char host_name[65];	/* or empty */
	unsigned int heartbeat;	/* seconds, or 0 for off */
	uint64_t data_offset;
	uint64_t generation;
	unsigned int tolerance;
	bool knows_growth;	/* the module does; it can then also replace */
	struct meshr_shape reshape_from;	/* no axes unless a reshape is under way */
	uint64_t length;	/* the longest table that needs no growing */
	struct meshr_set released;	/* slots whose former disks are open until the next reload */
	bool cut_off;		/* after array_observe(): a fatal set of members has gone */

	unsigned int nr_members;
	struct member members[];
};

/* NAME or /dev/mapper/NAME. The caller frees the snapshot. */
struct array *array_open(const char *name);

/* 1 and the snapshot if the array with this UUID is running, under any name; else 0. */
int array_find_uuid(const char *uuid, struct array **array);

/* Every running array, by name. Returns their number. */
int array_list(struct array ***arrays);
void array_list_free(struct array **arrays, int count);

enum array_state array_state(const struct array *array);
const char *array_state_name(enum array_state state);
const char *health_name(enum health health);

static inline bool member_is_vacant(const struct member *member)
{
	return member->health == HEALTH_FAILED || member->health == HEALTH_ABSENT;
}

static inline uint64_t member_errors(const struct member *member)
{
	return member->read_errors + member->write_errors + member->corruptions;
}

static inline bool member_has_heir(const struct member *member)
{
	return member->heir.nr_paths && !member->heir.failed;
}

static inline bool path_is_down(const struct path *path)
{
	return path->state == 'D' || path->state == 'X' || path->state == '-';
}

static inline bool member_lacks_a_path(const struct member *member)
{
	return member->nr_paths > 1 && (path_is_down(&member->paths[0]) || path_is_down(&member->paths[1]));
}

/* The members that are not in sync. */
void array_unusable(const struct array *array, struct meshr_set *unusable);

/* Whether a reshape cannot begin for want of new members, and which those are. */
bool array_awaits_members(const struct array *array, struct meshr_set *awaited);

/* Meanwhile no new member holds data, so this takes them all out of @members. */
void array_drop_unneeded(const struct array *array, struct meshr_set *members);

/* Whether it could do without the unusable members and @lost, if it had @back again. Either may be NULL. */
bool array_survives(const struct array *array, const struct meshr_set *lost,
		    const struct meshr_set *back);

/* Fails, saying that it cannot @verb, if the array is read-only or has failed. */
int array_need_writable(const struct array *array, const char *verb);

/* "reshape" or "replacement" while one is unfinished, else NULL. */
const char *array_change(const struct array *array);

/* The length that the volume gains at the end of its reshape, or by a reload after that. */
uint64_t array_coming_sectors(const struct array *array);

/* Whether such a change, a resync, a rebuild or a scrub is running or paused. */
bool array_has_work(const struct array *array);

/* Whether one is running. */
bool array_is_working(const struct array *array);

/* How long that will still take, or -1 if that is not known. */
int64_t array_seconds_left(const struct array *array);

/* The member that an index, D4 or a device names. */
int array_find_member(const struct array *array, const char *word);

/* The index in 4, D4 or d4. False, silently, for any other word. */
bool parse_member_index(const char *word, uint64_t *index);

/* The member that has a path on this device, or -1, silently. */
int array_member_on(const struct array *array, dev_t dev);

/* The same for the member whose heir has. */
int array_heir_on(const struct array *array, dev_t dev);

/* Whether the member is the disk that had these @paths in an earlier snapshot. */
bool array_slot_has(const struct array *array, unsigned int index, const struct path paths[2]);

/* "/dev/sdb", "/dev/sdb,/dev/sdk" or "-", without the fault layer. The caller frees it. */
char *member_devices(const struct member *member);
char *heir_devices(const struct heir *heir);

/* "D1, D4 and D7". The caller frees it. */
char *members_text(const struct meshr_set *members);

#endif
