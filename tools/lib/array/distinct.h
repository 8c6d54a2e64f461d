/* SPDX-License-Identifier: GPL-2.0-only */
/* Making sure that the devices given for several slots are so many disks. */
#ifndef MESHRAID_DISTINCT_H
#define MESHRAID_DISTINCT_H

#include "lib/array/disk.h"

struct listing {
	char *const *words;		/* each a path, or HPATH,VPATH */
	unsigned int count;
	const unsigned int *slots;	/* that they are for; NULL for 0, 1, 2... */
	bool has_twins;			/* check_listed_once() has found some with one identity */
};

/*
 * Claiming a device twice fails with a mere "in use", so this comes before the claims.
 * If one @may_write, twins with one identity are left to check_twins().
 */
int check_listed_once(struct listing *listing, bool may_write);

/* Blank disks hold the same bytes, so only a write can tell. All other checks come first. */
int check_twins(const struct listing *listing, const struct drive *drives);

#endif
