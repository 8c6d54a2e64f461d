/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Device-mapper. Only mapper.c knows libdevmapper. When a call that changes a
 * device returns, its node in /dev/mapper is as it should be, with or without udev.
 */
#ifndef MESHRAID_MAPPER_H
#define MESHRAID_MAPPER_H

#include <sys/types.h>

#include "lib/system/util.h"

#define MAPPER_NAME_SIZE 128
#define MAPPER_UUID_SIZE 129

/* Before the array's UUID, in that of its mapped device. */
#define DM_UUID_PREFIX "MESHRAID-"

enum mapper_flags {
	MAPPER_READONLY = 1 << 0,
	MAPPER_PRIVATE = 1 << 1,	/* udev neither probes it nor makes by-id links */
	MAPPER_NOFLUSH = 1 << 2,	/* suspend without waiting for I/O that the target holds */
};

struct mapper_device {
	char name[MAPPER_NAME_SIZE];
	char uuid[MAPPER_UUID_SIZE];
	dev_t dev;
	bool live;			/* has an active table */
	bool suspended;
	bool readonly;
	unsigned int open_count;
	uint32_t event_nr;
};

struct mapper_line {
	uint64_t start;
	uint64_t sectors;
	const char *type;
	const char *params;
};

/* Checks that device-mapper can be used, as every other call does first. */
int mapper_open(void);

/* Closes the library's descriptor, which the next call opens again. */
void mapper_close(void);

/* Checks, loading modules if need be, that the kernel has this target. */
int mapper_need_target(const char *type);

bool mapper_target_is_at_least(const char *type, unsigned int major, unsigned int minor);

/* 1 and the facts if there is such a device, else 0, silently. */
int mapper_find(const char *name, struct mapper_device *device);
int mapper_find_uuid(const char *uuid, struct mapper_device *device);
int mapper_find_dev(dev_t dev, struct mapper_device *device);

/* All devices, by name. Returns their number; the caller frees the list. */
int mapper_list(struct mapper_device **devices);

/*
 * The lines of the active table, or their status. Returns their number, which
 * is 0 if the device has gone. One free() releases the lines and their text.
 */
int mapper_table(const char *name, struct mapper_line **lines);
int mapper_status(const char *name, struct mapper_line **lines);

/* A refusal is reported in the words that the target left in the kernel log. */
int mapper_create(const char *name, const char *uuid, const struct mapper_line *lines,
		  unsigned int nr_lines, unsigned int flags);

/* Loads a table as the inactive one, which a resume makes active; and drops that again. */
int mapper_load(const char *name, const struct mapper_line *lines, unsigned int nr_lines,
		unsigned int flags);
void mapper_clear(const char *name);

/* Loads and resumes, with no file system frozen. A failure may leave the device suspended. */
int mapper_reload(const char *name, const struct mapper_line *lines, unsigned int nr_lines,
		  unsigned int flags);
int mapper_suspend(const char *name, unsigned int flags);
int mapper_resume(const char *name, unsigned int flags);
int mapper_remove(const char *name);
int mapper_rename(const char *name, const char *new_name);

/* With @reply, the caller frees the target's answer, which may be empty. */
int __printf(3, 4) mapper_message(const char *name, char **reply, const char *format, ...);

/*
 * A descriptor that polls readable once any device has raised an event, or has
 * come or gone, since it was opened or last armed. Arm it, read the state, then poll.
 */
int mapper_events_open(void);
int mapper_events_arm(int fd);

#endif
