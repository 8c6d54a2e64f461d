/* SPDX-License-Identifier: GPL-2.0-only */
/* A handle keeps a device open after dm_put_device(). These sleep. */
#ifndef MR_HANDLE_H
#define MR_HANDLE_H

#include <linux/device-mapper.h>

/* Or an ERR_PTR. */
struct mr_handle *mr_handle_get(struct dm_dev *dev);
void mr_handle_put(struct mr_handle *handle);

#endif
