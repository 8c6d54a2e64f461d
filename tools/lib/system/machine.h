/* SPDX-License-Identifier: GPL-2.0-only */
/* This machine, as an array's host. Nothing here prints. */
#ifndef MESHRAID_MACHINE_H
#define MESHRAID_MACHINE_H

#include "core/table.h"

#define MACHINE_ID_FILE "/etc/machine-id"

/* Makes @table name this machine as the host. False if the machine has no ID. */
bool machine_sign(struct meshr_table *table);

enum whose {
	NOBODYS,
	OURS,
	ANOTHERS,	/* to a machine without an ID, every host is another */
};

enum whose machine_judge(const struct meshr_owner *owner);

/* "this", "other" or "none". */
const char *whose_name(enum whose whose);

#endif
