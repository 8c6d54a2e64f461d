/* SPDX-License-Identifier: GPL-2.0-only */
/* What device-mapper offers a target. machine.h has the other side. */
#ifndef SIM_DM_H
#define SIM_DM_H

#include "block.h"

#define DM_NAME			"device-mapper"
#define DM_NAME_LEN		128
#define DM_TARGET_SINGLETON	1

#define DMERR(...)		sim_printk(true, __VA_ARGS__)
#define DMERR_LIMIT		DMERR
#define DMWARN(...)		sim_printk(false, __VA_ARGS__)
#define DMWARN_LIMIT		DMWARN
#define DMINFO			DMWARN

enum { DM_MAPIO_SUBMITTED, DM_MAPIO_REMAPPED, DM_MAPIO_KILL };
enum { DM_ENDIO_DONE, DM_ENDIO_INCOMPLETE };
typedef enum { STATUSTYPE_INFO, STATUSTYPE_TABLE, STATUSTYPE_IMA } status_type_t;

struct dm_table;
struct mapped_device;

/* Each reference to an open device is a block of memory, so one that is not dropped leaks. */
#define FMODE_WRITE_RESTRICTED
#define get_file(file)		((void)(file), kzalloc(1, GFP_KERNEL) ?: ERR_PTR(-ENOMEM))
#define fput			kfree

struct dm_dev {
	struct block_device *bdev;
	struct file *bdev_file;
	unsigned int mode;
	char name[16];
};

struct dm_target {
	struct dm_table *table;
	sector_t begin, len;
	unsigned int num_flush_bios, num_discard_bios, num_write_zeroes_bios, per_io_data_size;
	bool flush_supported, discards_supported;
	void *private;
	const char *error;
};

typedef int (*iterate_devices_callout_fn)(struct dm_target *ti, struct dm_dev *dev, sector_t start,
					  sector_t sectors, void *data);

struct target_type {
	const char *name;
	unsigned int version[3], features;
	void *module;
	int (*ctr)(struct dm_target *ti, unsigned int argc, char **argv);
	void (*dtr)(struct dm_target *ti);
	int (*map)(struct dm_target *ti, struct bio *bio);
	int (*end_io)(struct dm_target *ti, struct bio *bio, blk_status_t *status);
	int (*preresume)(struct dm_target *ti);
	void (*presuspend)(struct dm_target *ti);
	void (*presuspend_undo)(struct dm_target *ti);
	void (*postsuspend)(struct dm_target *ti);
	void (*status)(struct dm_target *ti, status_type_t type, unsigned int flags, char *result,
		       unsigned int maxlen);
	int (*message)(struct dm_target *ti, unsigned int argc, char **argv, char *result,
		       unsigned int maxlen);
	int (*iterate_devices)(struct dm_target *ti, iterate_devices_callout_fn fn, void *data);
	void (*io_hints)(struct dm_target *ti, struct queue_limits *limits);
};

#define dm_target_offset(ti, sector)	((sector) - (ti)->begin)

int dm_register_target(struct target_type *type);
void dm_unregister_target(struct target_type *type);
int dm_get_device(struct dm_target *ti, const char *path, unsigned int mode, struct dm_dev **dev);
void dm_put_device(struct dm_target *ti, struct dm_dev *dev);
unsigned int dm_table_get_mode(struct dm_table *table);
struct mapped_device *dm_table_get_md(struct dm_table *table);
const char *dm_table_device_name(struct dm_table *table);
int dm_copy_name_and_uuid(struct mapped_device *md, char *name, char *uuid);
void dm_table_event(struct dm_table *table);
void *dm_per_bio_data(struct bio *bio, size_t bytes);
void dm_accept_partial_bio(struct bio *bio, unsigned int sectors);

#endif
