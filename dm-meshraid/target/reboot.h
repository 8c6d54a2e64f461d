/* SPDX-License-Identifier: GPL-2.0-only */
/* Leaving a running array clean when the system goes down. These sleep. */
#ifndef MR_REBOOT_H
#define MR_REBOOT_H

#include "target/array.h"

/* Once the array runs, and once it has stopped. The second is harmless without the first. */
void mr_reboot_watch(struct mr_array *array);
void mr_reboot_unwatch(struct mr_array *array);

#endif
