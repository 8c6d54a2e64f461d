/* SPDX-License-Identifier: GPL-2.0-only */
/* Waiting for background work. */
#ifndef MESHRAID_WAIT_H
#define MESHRAID_WAIT_H

/*
 * Until no resync, rebuild or scrub is left, with a progress bar on a terminal.
 * Fails where that would be for ever: the array is paused, read-only or failed.
 */
int array_wait(const char *name);

#endif
