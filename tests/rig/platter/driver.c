// SPDX-License-Identifier: GPL-2.0-only
/*
 * Sparse disks in memory, /dev/platter0 and up, that take as long as rotating ones: see drive.c.
 * An emulated CPU cannot keep up with those, so their time runs @slowdown times slower than
 * the clock. They are for the benchmark, on Linux 6.12.
 */
#include <linux/blk-mq.h>
#include <linux/highmem.h>
#include <linux/hrtimer.h>
#include <linux/module.h>

#include "drive.h"

#define QUEUE_DEPTH	32
#define MOST_SECTORS	2560

static unsigned int disks = 9, mib = 4 << 20, slowdown = 10;
module_param(disks, uint, 0444);
module_param(mib, uint, 0444);
module_param(slowdown, uint, 0444);

struct platter {
	struct list_head link;
	struct blk_mq_tag_set tags;
	struct gendisk *disk;

	struct mutex content_lock;
	struct xarray content;		/* pages, of which a missing one is zeros */

	spinlock_t lock;		/* guards @drive */
	struct drive drive;
	struct hrtimer timer;		/* is set while the drive is busy */
};

static LIST_HEAD(platters);

static void *add_page(struct platter *platter, unsigned long index)
{
	void *page = (void *)get_zeroed_page(GFP_NOIO);

	if (page && xa_insert(&platter->content, index, page, GFP_NOIO)) {
		free_page((unsigned long)page);
		return NULL;
	}
	return page;
}

/* Zeros need no page, so a reshape of an empty volume takes no memory. */
static bool needs_page(struct page *source, u32 from, u32 bytes)
{
	const char *data = kmap_local_page(source);
	const bool any = memchr_inv(data + from, 0, bytes);

	kunmap_local(data);
	return any;
}

/* Returns false if memory has run out. */
static bool move_data(struct platter *platter, struct request *rq)
{
	const bool write = req_op(rq) == REQ_OP_WRITE;
	u64 position = (u64)blk_rq_pos(rq) << SECTOR_SHIFT;
	struct req_iterator iter;
	struct bio_vec vec;

	guard(mutex)(&platter->content_lock);
	rq_for_each_segment(vec, rq, iter) {
		for (u32 done = 0, bytes; done < vec.bv_len; done += bytes, position += bytes) {
			const u32 within = offset_in_page(position), from = vec.bv_offset + done;
			char *page = xa_load(&platter->content, position >> PAGE_SHIFT);

			bytes = min_t(u32, vec.bv_len - done, PAGE_SIZE - within);
			if (write && !page && needs_page(vec.bv_page, from, bytes)) {
				page = add_page(platter, position >> PAGE_SHIFT);
				if (!page)
					return false;
			}
			if (write && page)
				memcpy_from_page(page + within, vec.bv_page, from, bytes);
			else if (page)
				memcpy_to_page(vec.bv_page, from, page + within, bytes);
			else if (!write)
				memzero_page(vec.bv_page, from, bytes);
		}
	}
	return true;
}

static void end_commands(struct list_head *ended)
{
	struct command *command, *next;

	list_for_each_entry_safe(command, next, ended, link)
		blk_mq_end_request(blk_mq_rq_from_pdu(command), BLK_STS_OK);
}

static void set_timer(struct platter *platter)
{
	if (platter->drive.busy)
		hrtimer_start(&platter->timer, platter->drive.until * slowdown, HRTIMER_MODE_ABS);
}

static enum hrtimer_restart transfer_ends(struct hrtimer *timer)
{
	struct platter *platter = container_of(timer, struct platter, timer);
	LIST_HEAD(ended);

	spin_lock(&platter->lock);
	drive_proceed(&platter->drive, &ended);
	set_timer(platter);
	spin_unlock(&platter->lock);
	end_commands(&ended);
	return HRTIMER_NORESTART;
}

static enum command_kind kind_of(struct request *rq)
{
	if (req_op(rq) == REQ_OP_FLUSH)
		return COMMAND_FLUSH;
	if (req_op(rq) == REQ_OP_READ)
		return COMMAND_READ;
	return rq->cmd_flags & REQ_FUA ? COMMAND_WRITE_THROUGH : COMMAND_WRITE;
}

static blk_status_t queue_rq(struct blk_mq_hw_ctx *hctx, const struct blk_mq_queue_data *queued)
{
	struct platter *platter = hctx->queue->queuedata;
	struct request *rq = queued->rq;
	struct command *command = blk_mq_rq_to_pdu(rq);
	LIST_HEAD(ended);
	bool was_busy;

	command->kind = kind_of(rq);
	command->extent = (struct extent){ blk_rq_pos(rq), blk_rq_pos(rq) + blk_rq_sectors(rq) };
	if (command->kind != COMMAND_FLUSH && !move_data(platter, rq))
		return BLK_STS_NOSPC;
	blk_mq_start_request(rq);

	spin_lock_irq(&platter->lock);
	was_busy = platter->drive.busy;
	drive_accept(&platter->drive, command, ktime_get_ns() / slowdown, &ended);
	if (!was_busy)
		set_timer(platter);
	spin_unlock_irq(&platter->lock);
	end_commands(&ended);
	return BLK_STS_OK;
}

/* Without a timeout handler, the block layer waits for as long as it takes. */
static const struct blk_mq_ops mq_ops = { .queue_rq = queue_rq };
static const struct block_device_operations fops = { .owner = THIS_MODULE };

static int add_disk_of(struct platter *platter, unsigned int number)
{
	struct queue_limits limits = {
		.features = BLK_FEAT_ROTATIONAL | BLK_FEAT_WRITE_CACHE | BLK_FEAT_FUA,
		.physical_block_size = SZ_4K,
		.max_hw_sectors = MOST_SECTORS,
		.max_segments = MOST_SECTORS >> (PAGE_SHIFT - SECTOR_SHIFT),
	};
	struct gendisk *disk = blk_mq_alloc_disk(&platter->tags, &limits, platter);
	int r;

	if (IS_ERR(disk))
		return PTR_ERR(disk);
	snprintf(disk->disk_name, sizeof(disk->disk_name), KBUILD_MODNAME "%u", number);
	disk->fops = &fops;
	disk->flags |= GENHD_FL_NO_PART;
	set_capacity(disk, platter->drive.sectors);
	r = add_disk(disk);
	if (r)
		put_disk(disk);
	else
		platter->disk = disk;
	return r;
}

static int add_platter(unsigned int number)
{
	struct platter *platter = kzalloc(sizeof(*platter), GFP_KERNEL);
	int r;

	if (!platter)
		return -ENOMEM;
	platter->tags.ops = &mq_ops;
	platter->tags.nr_hw_queues = 1;
	platter->tags.queue_depth = QUEUE_DEPTH;
	platter->tags.cmd_size = sizeof(struct command);
	platter->tags.numa_node = NUMA_NO_NODE;
	platter->tags.flags = BLK_MQ_F_BLOCKING | BLK_MQ_F_SHOULD_MERGE;
	r = blk_mq_alloc_tag_set(&platter->tags);
	if (r) {
		kfree(platter);
		return r;
	}
	mutex_init(&platter->content_lock);
	xa_init(&platter->content);
	spin_lock_init(&platter->lock);
	drive_init(&platter->drive, (sector_t)mib * (SZ_1M >> SECTOR_SHIFT));
	hrtimer_init(&platter->timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	platter->timer.function = transfer_ends;
	list_add(&platter->link, &platters);
	return add_disk_of(platter, number);
}

static void remove_platters(void)
{
	struct platter *platter, *next;
	unsigned long index;
	void *page;

	list_for_each_entry_safe(platter, next, &platters, link) {
		if (platter->disk) {
			del_gendisk(platter->disk);
			put_disk(platter->disk);
		}
		hrtimer_cancel(&platter->timer);
		blk_mq_free_tag_set(&platter->tags);
		xa_for_each(&platter->content, index, page) {
			free_page((unsigned long)page);
			cond_resched();
		}
		xa_destroy(&platter->content);
		kfree(platter);
	}
}

static int __init platter_init(void)
{
	int r = mib && slowdown ? 0 : -EINVAL;

	for (unsigned int number = 0; number < disks && !r; number++)
		r = add_platter(number);
	if (r)
		remove_platters();
	return r;
}

module_init(platter_init);
module_exit(remove_platters);

MODULE_DESCRIPTION("Disks in memory with the timing of rotating ones");
MODULE_LICENSE("GPL");
