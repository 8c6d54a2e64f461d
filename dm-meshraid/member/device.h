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
void mr_members_close(struct mr_members *members, struct dm_target *ti);

#endif
