/* SPDX-License-Identifier: GPL-2.0-only */
/* All that differs between kernels. Each is told by what the headers hold, not by version. */
#ifndef MR_COMPAT_H
#define MR_COMPAT_H

#include <linux/blkdev.h>
#include <linux/crc32.h>	/* where later kernels declare crc32c() */
#include <linux/crc32c.h>
#include <linux/device-mapper.h>
#include <linux/raid/xor.h>

static inline bool mr_table_is_writable(struct dm_table *table)
{
#ifdef BLK_OPEN_WRITE
	return dm_table_get_mode(table) & BLK_OPEN_WRITE;
#else
	return dm_table_get_mode(table) & FMODE_WRITE;
#endif
}

/* xor_gen() replaced xor_blocks() and its limit. */
#ifdef MAX_XOR_BLOCKS
static inline void xor_gen(void *dest, void **sources, unsigned int count, unsigned int bytes)
{
	xor_blocks(count, bytes, dest, sources);
}
#endif

#endif
