/* SPDX-License-Identifier: GPL-2.0-only */
/* All that differs between kernels. Each is told by what the headers hold, not by version. */
#ifndef MESHR_COMPAT_H
#define MESHR_COMPAT_H

#include <linux/blkdev.h>
#include <linux/crc32.h>	/* where later kernels declare crc32c() */
#include <linux/crc32c.h>
#include <linux/device-mapper.h>
#include <linux/falloc.h>
#include <linux/file.h>
#include <linux/raid/xor.h>

static inline bool meshr_table_is_writable(struct dm_table *table)
{
#ifdef BLK_OPEN_WRITE
	return dm_table_get_mode(table) & BLK_OPEN_WRITE;
#else
	return dm_table_get_mode(table) & FMODE_WRITE;
#endif
}

/* A second reference to an open device, which outlasts dm_put_device(). Or an ERR_PTR. */
#if defined(FMODE_WRITE_RESTRICTED)
static inline void *meshr_device_keep(struct dm_dev *dev)
{
	return get_file(dev->bdev_file);
}

static inline void meshr_device_drop(struct dm_dev *dev, void *kept)
{
	fput(kept);
}
#elif defined(BLK_OPEN_RESTRICT_WRITES)
static inline void *meshr_device_keep(struct dm_dev *dev)
{
	return bdev_open_by_dev(dev->bdev->bd_dev, dev->mode, dev->bdev->bd_holder, NULL);
}

static inline void meshr_device_drop(struct dm_dev *dev, void *kept)
{
	bdev_release(kept);
}
#elif defined(BLK_OPEN_WRITE)
static inline void *meshr_device_keep(struct dm_dev *dev)
{
	return blkdev_get_by_dev(dev->bdev->bd_dev, dev->mode, dev->bdev->bd_holder, NULL);
}

static inline void meshr_device_drop(struct dm_dev *dev, void *kept)
{
	blkdev_put(kept, dev->bdev->bd_holder);
}
#else
static inline void *meshr_device_keep(struct dm_dev *dev)
{
	return blkdev_get_by_dev(dev->bdev->bd_dev, dev->mode | FMODE_EXCL, dev->bdev->bd_holder);
}

static inline void meshr_device_drop(struct dm_dev *dev, void *kept)
{
	blkdev_put(kept, dev->mode | FMODE_EXCL);
}
#endif

static inline bool meshr_device_rotates(struct block_device *bdev)
{
#ifdef blk_queue_nonrot
	return !bdev_nonrot(bdev);
#else
	return bdev_rot(bdev);
#endif
}

/* Later kernels have a second limit, for zeroing by unmapping. It must be the same, or 0. */
static inline void meshr_limit_write_zeroes(struct queue_limits *limits, unsigned int sectors)
{
	limits->max_write_zeroes_sectors = sectors;
#ifdef FALLOC_FL_WRITE_ZEROES
	limits->max_hw_wzeroes_unmap_sectors = 0;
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
