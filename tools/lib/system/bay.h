/* SPDX-License-Identifier: GPL-2.0-only */
/* The bays that sysfs knows: the slots of SCSI enclosures, and the PCIe slots of NVMe disks. */
#ifndef MESHRAID_BAY_H
#define MESHRAID_BAY_H

#include <limits.h>

#include "lib/system/device.h"

struct bay {
	struct device_text enclosure;	/* its ID, which outlasts a restart, or "PCIe" */
	struct device_text slot;
	char light[PATH_MAX];		/* the file that switches it, which need not exist */
};

bool bay_of_disk(dev_t disk, struct bay *bay);

/* All of them, empty or not. The caller frees the list. */
int bay_list(struct bay **bays);

#endif
