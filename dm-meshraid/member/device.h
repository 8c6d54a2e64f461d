/* SPDX-License-Identifier: GPL-2.0-only */
/* Opening and closing the members' devices. These sleep. */
#ifndef MR_DEVICE_H
#define MR_DEVICE_H

#include "member/member.h"

/* Open the devices that @words name. Logs the cause of an error. */
struct mr_members *mr_members_open(struct dm_target *ti, const char *name, unsigned int count,
				   char **words);

/* Wait for all requests to end, abandoned ones too. */
void mr_members_drain(struct mr_members *members);

/*
 * Give the devices back to the table; no more requests are made. Those that hang stay
 * open until a later mr_members_close_idle(). Both return true if all are closed,
 * and then the members may be freed.
 */
bool mr_members_close(struct mr_members *members, struct dm_target *ti);
bool mr_members_close_idle(struct mr_members *members);
void mr_members_free(struct mr_members *members);

#endif
