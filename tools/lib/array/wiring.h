/* SPDX-License-Identifier: GPL-2.0-only */
/* Which controller each path hangs on, and what losing one would do. */
#ifndef MESHRAID_WIRING_H
#define MESHRAID_WIRING_H

#include "lib/array/array.h"

struct controller {
	char name[32];
	struct meshr_set members;	/* with a path on it */
	struct meshr_set dependent;	/* with no working path elsewhere */
	bool survivable;		/* its loss, on top of what is unusable already */
};

/* The controllers that sysfs knows of. Returns their number; the caller frees them. */
int wiring_read(const struct meshr_geometry *geo, const struct member *members,
		const struct meshr_set *unusable, struct controller **controllers);

/*
 * Reorders the members so that any one controller may be lost. Returns false,
 * and changes nothing, if no order does that.
 */
bool wiring_arrange(const struct meshr_geometry *geo, struct member *members);

/* Where members have two paths, puts first the one whose controller serves the row. */
void wiring_orient(const struct meshr_geometry *geo, struct member *members);

/* How many others in the row of slot @index have a path on the controller of @dev. */
int wiring_row_affinity(const struct meshr_geometry *geo, const struct member *members,
			unsigned int index, dev_t dev);

#endif
