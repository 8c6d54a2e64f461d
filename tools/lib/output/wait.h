/* SPDX-License-Identifier: GPL-2.0-only */
/* Waiting for background work. */
#ifndef MESHRAID_WAIT_H
#define MESHRAID_WAIT_H

#include <stdint.h>

enum wait_mode {
	WAIT_ONLY,
	WAIT_AND_SETTLE,	/* with array_settle(); a replacement that has failed is an error */
	WAIT_FOR_SPACE,		/* the same, for one who has begun a reshape */
};

/*
 * Until no background work is left, with a progress bar on a terminal.
 * Fails where that would be for ever: the array is paused, read-only or failed.
 */
int array_wait(const char *name, enum wait_mode mode);

/* Tells the user that the volume has this length now. */
void say_grown(const char *name, uint64_t sectors);

#endif
