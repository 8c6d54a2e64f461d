/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Asking a block device that may hang. A worker process opens and reads it. If that
 * makes no progress for hang_limit(), the device is hung and the worker is left behind.
 *
 * For as long as that worker waits, every meshraid process of root knows the device as
 * hung, and asks it nothing. So a hang costs one wait and one process, however often
 * the device is met.
 */
#ifndef MESHRAID_HANG_H
#define MESHRAID_HANG_H

#include <stdbool.h>
#include <sys/types.h>

/* In seconds. Reads MESHRAID_DISK_TIMEOUT, and refuses a bad value. */
int hang_setup(void);
unsigned int hang_limit(void);

/* Unless the variable is set: a longer limit, even for disks that others have given up on. */
void hang_allow_spin_up(void);

struct question {
	/* Runs in the worker. Fills @answer and returns its size; may give a descriptor. */
	size_t (*work)(const char *path, unsigned int flags, void *answer, int *fd);
	const char *path;
	unsigned int flags;
	dev_t dev;
	void *answer;
	size_t room;	/* of @answer */
	int fd;		/* what @work gave, or -1 */
};

/* 1 if it is answered, 0 if the device is hung, -1 if there is no worker to be had. */
int hang_ask(struct question *question);

/* Reads a block of each device, all within one limit. An error counts as an answer. */
void hang_knock(const dev_t *devs, unsigned int count);

/* The same, but only for those that sysfs shows to sit on a request. */
void hang_knock_stalled(const dev_t *devs, unsigned int count);

/* As hang_knock(), for disks that may have to spin up. */
void hang_wake(const dev_t *devs, unsigned int count);

/* Reads a block of one, and says whether that worked in time. */
bool hang_can_read(dev_t dev);

/* Whether this or another process has found it hung. Reads nothing from it. */
bool is_hung(dev_t dev);

/* The hung devices that this process has met. Returns their number. */
unsigned int hang_list(const dev_t **devs);

/* For a process that lives long: any of them may have answered since. */
void hang_forget(void);

#endif
