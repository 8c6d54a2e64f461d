/* SPDX-License-Identifier: GPL-2.0-only */
/* Leaving a running array clean when the system goes down. These sleep. */
#ifndef MESHR_REBOOT_H
#define MESHR_REBOOT_H

#include "target/array.h"

/* Once the array runs, and once it has stopped. The second is harmless without the first. */
void meshr_reboot_watch(struct meshr_array *array);
void meshr_reboot_unwatch(struct meshr_array *array);

#endif
