/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef MESHR_PLUG_H
#define MESHR_PLUG_H

#include <linux/blkdev.h>

/*
 * As blk_check_plugged(). But that takes the atomic reserves and warns if they are gone,
 * and we run while memory is being reclaimed, and can well do without.
 */
struct blk_plug_cb *meshr_check_plugged(blk_plug_cb_fn unplug, void *data, size_t bytes);

#endif
