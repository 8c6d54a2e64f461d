/* SPDX-License-Identifier: GPL-2.0-only */
/* What the tool does about the host of a stopped array. The target listens for a heartbeat. */
#ifndef MESHRAID_OWNERSHIP_H
#define MESHRAID_OWNERSHIP_H

#include "lib/array/roster.h"
#include "lib/system/machine.h"

/* For an automatic start: whether the array is another host's. If so, it says that. */
bool ownership_passes_over(const struct meshr_super *super);

/* Refuses an array that another host has not stopped. */
int ownership_check(const struct meshr_super *super, const char *name);

/*
 * Refuses an array that another host has written since @roster's disks were read. They
 * were read in turn, so some may then look stale, and any other refusal would mislead.
 */
int ownership_check_still(const struct roster *roster, const char *name);

/* Makes a writable @table take the array for this host, if it has a host or is to be adopted. */
void ownership_claim(const struct meshr_super *super, bool adopt, struct meshr_table *table);

/* "this host (alpha)", "another host (beta)" or "none". The caller frees it. */
char *ownership_text(const struct meshr_owner *owner);

#endif
