// SPDX-License-Identifier: GPL-2.0-only
/*
 * dm-testdisk: a disk in memory that fails in the ways real ones do. For tests only.
 *
 *	0 <sectors> testdisk <name> <logical block bytes> <physical block bytes>
 *
 * It is as unkind as the block layer's contract allows: a request takes effect at any time
 * between its arrival and its completion, a flush covers only the writes that had completed when
 * it arrived, and FUA covers only its own write. control.c lists the faults.
 */
#include <linux/device-mapper.h>
#include <linux/module.h>
#include <linux/slab.h>

#include "disk.h"

#define DM_MSG_PREFIX		"testdisk"
#define DEFAULT_ASYNC_PERCENT	10

struct td_request {
	struct delayed_work work;
	struct td_disk *disk;
	u64 writes_before;
	unsigned int boot;
	bool had_power;
};

atomic64_t td_fuse;
static struct workqueue_struct *td_queue;

static struct td_request *request_of(struct bio *bio)
{
	return dm_per_bio_data(bio, sizeof(struct td_request));
}

bool td_has_power(struct td_disk *disk)
{
	lockdep_assert_held(&disk->lock);
	if (disk->on_fuse && atomic64_read(&td_fuse) <= 0)
		disk->off = true;
	return !disk->off;
}

/* Nobody can look at a disk that is off, so the damage is done only now. */
void td_power_on(struct td_disk *disk)
{
	struct td_damage damage = {
		.random = &disk->random,
		.logical = disk->logical / SECTOR_SIZE,
		.physical = disk->physical / SECTOR_SIZE,
		.drop_all = disk->tear == TD_TEAR_DROP,
	};

	if (disk->tear == TD_TEAR_BLOCKS)
		damage.garbage_below = disk->sectors;
	else if (disk->tear == TD_TEAR_METADATA)
		damage.garbage_below = disk->split;
	if (!td_has_power(disk)) {
		td_store_lose_power(&disk->store, &damage);
		disk->boots++;
	}
	disk->off = false;
	disk->on_fuse = false;
}

void td_release(struct td_disk *disk)
{
	struct bio *bio;

	lockdep_assert_held(&disk->lock);
	disk->hung = false;
	while ((bio = bio_list_pop(&disk->held)))
		queue_delayed_work(td_queue, &request_of(bio)->work, 0);
}

static bool below_split(struct td_disk *disk, struct bio *bio)
{
	return bio->bi_iter.bi_sector < disk->split;
}

static bool meets(struct bio *bio, const struct td_range *range)
{
	return bio_sectors(bio) && bio->bi_iter.bi_sector < range->end &&
	       bio_end_sector(bio) > range->start;
}

static blk_status_t serve_flush(struct td_disk *disk, struct td_request *request)
{
	if (disk->faults.flush_errors)
		return BLK_STS_IOERR;
	if (!disk->faults.ignore_flush)
		td_store_flush(&disk->store, request->writes_before);
	return BLK_STS_OK;
}

static blk_status_t serve(struct td_disk *disk, struct bio *bio)
{
	struct td_request *request = request_of(bio);
	bool durable = bio->bi_opf & REQ_FUA;

	if (disk->faults.dead || !request->had_power || request->boot != disk->boots)
		return BLK_STS_IOERR;
	if (meets(bio, &disk->faults.errors[bio_data_dir(bio)]))
		return BLK_STS_IOERR;
	if (!td_has_power(disk)) {
		/* In flight at the cut: it shares the fate of the cache. */
		if (bio_data_dir(bio) == WRITE)
			td_store_write(&disk->store, bio, false);
		return BLK_STS_IOERR;
	}
	if (bio->bi_opf & REQ_PREFLUSH)
		return serve_flush(disk, request);
	if (bio_data_dir(bio) == READ)
		return td_store_read(&disk->store, bio) ? BLK_STS_OK : BLK_STS_MEDIUM;
	if (meets(bio, &disk->faults.ignore_fua))
		durable = false;
	td_store_write(&disk->store, bio, durable);
	return BLK_STS_OK;
}

static void set_result(struct td_disk *disk, struct bio *bio)
{
	bio->bi_status = serve(disk, bio);
	if (bio->bi_status)
		disk->counters.errors++;
}

static void serve_late(struct work_struct *work)
{
	struct td_request *request = container_of(work, struct td_request, work.work);
	struct bio *bio = dm_bio_from_per_bio_data(request, sizeof(*request));

	mutex_lock(&request->disk->lock);
	set_result(request->disk, bio);
	mutex_unlock(&request->disk->lock);

	/* As from a driver, where the completion must not sleep. */
	local_bh_disable();
	bio_endio(bio);
	local_bh_enable();
}

static void count(struct td_disk *disk, struct bio *bio)
{
	struct td_counters *counters = &disk->counters;

	if (bio->bi_opf & REQ_PREFLUSH) {
		counters->flushes++;
		return;
	}
	counters->requests[below_split(disk, bio)][bio_data_dir(bio)]++;
	counters->bytes[below_split(disk, bio)][bio_data_dir(bio)] += bio->bi_iter.bi_size;
	if (bio->bi_opf & REQ_FUA)
		counters->fuas++;
}

static void arrive(struct td_disk *disk, struct bio *bio)
{
	struct td_request *request = request_of(bio);

	request->disk = disk;
	request->writes_before = disk->store.writes;
	request->boot = disk->boots;
	request->had_power = td_has_power(disk);
	count(disk, bio);
	if (disk->faults.dead_after && !--disk->faults.dead_after)
		disk->faults.dead = true;
	if (disk->on_fuse && bio_data_dir(bio) == WRITE)
		atomic64_dec(&td_fuse);
}

static bool chance(struct td_disk *disk, unsigned int percent)
{
	return percent && prandom_u32_state(&disk->random) % 100 < percent;
}

static bool put_off(struct td_disk *disk, struct bio *bio)
{
	struct delayed_work *work = &request_of(bio)->work;
	bool stall = chance(disk, disk->stall_percent);
	bool hold = disk->hung && (disk->hang.end == U64_MAX || meets(bio, &disk->hang));

	if (!hold && !stall && !chance(disk, disk->async_percent))
		return false;
	INIT_DELAYED_WORK(work, serve_late);
	if (hold)
		bio_list_add(&disk->held, bio);
	else
		queue_delayed_work(td_queue, work, stall ? msecs_to_jiffies(disk->stall_ms) : 0);
	return true;
}

static int td_map(struct dm_target *ti, struct bio *bio)
{
	struct td_disk *disk = ti->private;
	bool later;

	if (bio_op(bio) != REQ_OP_READ && bio_op(bio) != REQ_OP_WRITE)
		return DM_MAPIO_KILL;
	if (bio_sectors(bio) &&
	    !IS_ALIGNED(bio->bi_iter.bi_sector << SECTOR_SHIFT | bio->bi_iter.bi_size,
			disk->logical)) {
		DMERR_LIMIT("%s: misaligned request", disk->name);
		return DM_MAPIO_KILL;
	}

	mutex_lock(&disk->lock);
	arrive(disk, bio);
	later = put_off(disk, bio);
	if (!later)
		set_result(disk, bio);
	mutex_unlock(&disk->lock);
	if (!later)
		bio_endio(bio);
	return DM_MAPIO_SUBMITTED;
}

static char *parse_table(struct td_disk *disk, unsigned int argc, char **argv)
{
	if (argc != 3)
		return "Expected a name, a logical and a physical block size";
	if (strscpy(disk->name, argv[0], sizeof(disk->name)) < 0 || strpbrk(disk->name, ",/."))
		return "The name is too long, or has a comma, slash or dot";
	if (kstrtouint(argv[1], 10, &disk->logical) || !is_power_of_2(disk->logical) ||
	    disk->logical < SECTOR_SIZE || disk->logical > PAGE_SIZE)
		return "The logical block size must be a power of two from 512 to a page";
	if (kstrtouint(argv[2], 10, &disk->physical) || !is_power_of_2(disk->physical) ||
	    disk->physical < disk->logical || disk->physical > SZ_1M)
		return "The physical block size must be a power of two from the logical to 1 MiB";
	return NULL;
}

static int td_ctr(struct dm_target *ti, unsigned int argc, char **argv)
{
	struct td_disk *disk = kzalloc(sizeof(*disk), GFP_KERNEL);
	char *error;

	if (!disk) {
		ti->error = "Out of memory";
		return -ENOMEM;
	}
	mutex_init(&disk->lock);
	td_store_init(&disk->store);
	disk->sectors = ti->len;
	disk->async_percent = DEFAULT_ASYNC_PERCENT;
	error = parse_table(disk, argc, argv);
	if (!error && td_control_add(disk))
		error = "The name is taken";
	if (error) {
		ti->error = error;
		kfree(disk);
		return -EINVAL;
	}
	ti->private = disk;
	ti->per_io_data_size = sizeof(struct td_request);
	ti->num_flush_bios = 1;
	ti->flush_supported = true;
	return 0;
}

static void td_dtr(struct dm_target *ti)
{
	struct td_disk *disk = ti->private;

	td_control_remove(disk);
	td_store_wipe(&disk->store);
	kfree(disk);
}

static void td_presuspend(struct dm_target *ti)
{
	struct td_disk *disk = ti->private;

	mutex_lock(&disk->lock);
	td_release(disk);
	mutex_unlock(&disk->lock);
}

static void td_status(struct dm_target *ti, status_type_t type, unsigned int flags, char *result,
		      unsigned int maxlen)
{
	struct td_disk *disk = ti->private;
	unsigned int sz = 0;

	result[0] = '\0';
	if (type == STATUSTYPE_TABLE)
		DMEMIT("%s %u %u", disk->name, disk->logical, disk->physical);
}

/* Without this hook 6.1 does not ask for the hints. */
static int td_iterate_devices(struct dm_target *ti, iterate_devices_callout_fn fn, void *data)
{
	return 0;
}

static void td_io_hints(struct dm_target *ti, struct queue_limits *limits)
{
	struct td_disk *disk = ti->private;

	limits->logical_block_size = disk->logical;
	limits->physical_block_size = disk->physical;
	limits->io_min = disk->physical;
}

static struct target_type td_target = {
	.name = "testdisk",
	.version = { 1, 0, 0 },
	.features = DM_TARGET_SINGLETON,
	.module = THIS_MODULE,
	.ctr = td_ctr,
	.dtr = td_dtr,
	.map = td_map,
	.presuspend = td_presuspend,
	.status = td_status,
	.iterate_devices = td_iterate_devices,
	.io_hints = td_io_hints,
};

static int __init td_init(void)
{
	int error;

	td_queue = alloc_workqueue("testdisk", WQ_UNBOUND | WQ_MEM_RECLAIM, 0);
	if (!td_queue)
		return -ENOMEM;
	td_control_init();
	error = dm_register_target(&td_target);
	if (error) {
		td_control_exit();
		destroy_workqueue(td_queue);
	}
	return error;
}

static void __exit td_exit(void)
{
	dm_unregister_target(&td_target);
	td_control_exit();
	destroy_workqueue(td_queue);
}

module_init(td_init);
module_exit(td_exit);

MODULE_DESCRIPTION("Device-mapper test disk with a volatile cache and faults");
MODULE_LICENSE("GPL");
