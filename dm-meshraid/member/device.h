/* SPDX-License-Identifier: GPL-2.0-only */
/* Opening and closing the members' devices. These sleep. */
#ifndef MESHR_DEVICE_H
#define MESHR_DEVICE_H

#include "core/table.h"
#include "member/member.h"

/* Open the devices that @table names among @words. Logs the cause of an error. */
struct meshr_members *meshr_members_open(struct dm_target *ti, const struct meshr_spec *spec,
					 const struct meshr_table *table, char **words);

/* Wait for all requests to end, abandoned ones too. */
void meshr_members_drain(struct meshr_members *members);

/*
 * Give the devices back to the table; no more requests are made. Those that hang stay
 * open until a later meshr_members_close_idle(). Both return true if all are closed,
 * and then the members may be freed.
 */
bool meshr_members_close(struct meshr_members *members, struct dm_target *ti);
bool meshr_members_close_idle(struct meshr_members *members);
void meshr_members_free(struct meshr_members *members);

#endif
