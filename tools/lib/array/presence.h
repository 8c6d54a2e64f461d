/* SPDX-License-Identifier: GPL-2.0-only */
/* Whether a device is still there, and still the same. No disk is woken, and nothing prints. */
#ifndef MESHRAID_PRESENCE_H
#define MESHRAID_PRESENCE_H

#include "lib/system/device.h"

/* It, or a device that it cannot do without, is unplugged, offline, disconnected or empty. */
bool device_is_gone(dev_t dev);

/* Device numbers are used again, but this is not: a later disk has a higher one. 0 if gone. */
uint64_t device_sequence(dev_t dev);

/* Changes when the device is written, resized, remapped or exchanged, or changes its state. */
uint64_t device_stamp(dev_t dev);

#endif
