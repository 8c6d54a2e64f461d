/* SPDX-License-Identifier: GPL-2.0-only */
/* Disks that carry several members, as partitions or mappings, and so fail them together. */
#ifndef MESHRAID_SHARING_H
#define MESHRAID_SHARING_H

#include "lib/array/array.h"

struct shared_disk {
	dev_t dev;
	struct meshr_set members;
	bool survivable;		/* its loss, on top of what is unusable already */
};

/* Returns their number; the caller frees them. */
int shared_disks(const struct array *array, struct shared_disk **disks);

/* A sentence on what the loss of @disk costs. The caller frees it. */
char *shared_disk_text(const struct shared_disk *disk);

/* Those sentences, as warnings. */
void warn_of_shared_disks(const struct array *array);

#endif
