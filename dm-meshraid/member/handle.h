/* SPDX-License-Identifier: GPL-2.0-only */
/* A handle keeps a device open after dm_put_device(). These sleep. */
#ifndef MESHR_HANDLE_H
#define MESHR_HANDLE_H

#include <linux/device-mapper.h>

/* Or an ERR_PTR. */
struct meshr_handle *meshr_handle_get(struct dm_dev *dev);
void meshr_handle_put(struct meshr_handle *handle);

#endif
