// SPDX-License-Identifier: GPL-2.0-only
/*
 * Each request is reported to its group exactly once: when it ends, or when its
 * member becomes faulty, whichever comes first.
 *
 * Submitting a bio can sleep for as long as its device hangs: for a tag, on a frozen
 * queue, or in a driver's send. Nothing tells beforehand whether it will, least of
 * all of a device that is stacked on others. So each path has a work item that does
 * all submitting to it, and holds up nothing else when it sleeps.
 */
#include <linux/blkdev.h>
#include <linux/delay.h>
#include <linux/highmem.h>
#include <linux/list_sort.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "base/plug.h"
#include "member/heir.h"
#include "member/io.h"

#define STARVED_MS	1
#define MOST_PLUGGED	(128U << 10)	/* bytes */
#define FLUSH		(REQ_OP_WRITE | REQ_PREFLUSH | REQ_SYNC)

struct meshr_io {
	struct list_head link;		/* in its member's @in_flight */
	struct list_head queued;	/* in its path's @waiting */
	struct meshr_member *member;
	struct meshr_group *group;	/* NULL once abandoned */
	void *alias;			/* the vmalloc address of what it reads */
	unsigned long since;		/* when it was made */
	sector_t sector;
	unsigned int bytes;
	blk_opf_t opf;
	u8 path;
	bool may_retry;
	bool retried;
	struct bio bio;
};

static struct meshr_io *to_io(struct bio *bio)
{
	return container_of(bio, struct meshr_io, bio);
}

void meshr_group_begin(struct meshr_group *group)
{
	atomic_set(&group->pending, 1);
	group->patient = false;
	group->quiet = false;
	group->lenient = false;
	group->batched = false;
	group->any_failed = false;
}

bool meshr_group_end(struct meshr_group *group, struct meshr_task *task)
{
	group->task = task;
	return atomic_dec_and_test(&group->pending);
}

bool meshr_group_wait(struct meshr_group *group)
{
	struct meshr_waiter waiter;

	meshr_waiter_init(&waiter);
	if (!meshr_group_end(group, &waiter.task))
		meshr_wait(&waiter);
	return !group->any_failed;
}

static void note_failure(struct meshr_group *group, struct meshr_member *member)
{
	unsigned long flags;

	if (member->is_heir)
		return;
	spin_lock_irqsave(&member->members->lock, flags);
	if (!group->any_failed)
		meshr_set_clear(&group->failed);
	group->any_failed = true;
	meshr_set_add(&group->failed, member->index);
	spin_unlock_irqrestore(&member->members->lock, flags);
}

static void report(struct meshr_group *group, struct meshr_member *member, bool good)
{
	if (!good)
		note_failure(group, member);
	if (atomic_dec_and_test(&group->pending))
		meshr_task_queue(group->task);
}

static void abandon(struct meshr_member *member)
{
	for (;;) {
		struct meshr_group *group = NULL;
		unsigned long flags;
		struct meshr_io *io;

		spin_lock_irqsave(&member->lock, flags);
		WRITE_ONCE(member->faulty, true);
		io = list_first_entry_or_null(&member->in_flight, struct meshr_io, link);
		if (io) {
			list_del_init(&io->link);
			swap(group, io->group);
			atomic_inc(&member->abandoned);
			atomic_add(member->is_heir, &member->members->heirs_abandoned);
		}
		spin_unlock_irqrestore(&member->lock, flags);
		if (!group)
			return;
		report(group, member, false);
	}
}

void meshr_member_fail(struct meshr_member *member, const char *cause)
{
	if (meshr_member_set_faulty(member, cause))
		abandon(member);
}

/* Why @io may not be issued, or NULL. The block layer would only warn of a read-only device. */
static const char *forbidden(const struct meshr_io *io)
{
	if (!op_is_write(io->opf) || !io->bytes)
		return NULL;
	if (READ_ONCE(io->member->members->sealed))
		return "the array has been sealed";
	return meshr_member_read_only(io->member) ? "it is read-only" : NULL;
}

static void account(struct meshr_io *io, const struct meshr_group *group, bool good)
{
	struct meshr_member *member = io->member;

	if (op_is_write(io->opf)) {
		if (!good) {
			atomic_inc(&member->errors[MESHR_WRITE_ERRORS]);
			if (!group->lenient || member->is_heir || forbidden(io))
				meshr_member_fail(member, forbidden(io) ?:
						  io->bytes ? "a write failed" : "a flush failed");
		} else if (io->bytes && !(io->opf & REQ_FUA)) {
			/* An heir is flushed with its member, whose write may have ended long ago. */
			WRITE_ONCE(member->members->member[member->index].unflushed, true);
		}
	} else if (!good) {
		atomic_inc(&member->errors[MESHR_READ_ERRORS]);
		atomic_inc(&member->streak);
		atomic_inc(&member->strikes);
		member->members->notify(member->members->context, MESHR_MEMBER_READ_ERROR);
	} else {
		meshr_member_has_read(member);
	}
}

static void finish(struct meshr_io *io, bool good)
{
	struct meshr_member *member = io->member;
	struct meshr_members *members = member->members;
	struct meshr_group *group;
	unsigned long flags;

	if (io->alias)
		invalidate_kernel_vmap_range(io->alias, io->bytes);

	spin_lock_irqsave(&member->lock, flags);
	list_del(&io->link);
	group = io->group;
	spin_unlock_irqrestore(&member->lock, flags);

	if (group) {
		if (!group->quiet)
			account(io, group, good);
		report(group, member, good);
	} else {
		atomic_add(-member->is_heir, &members->heirs_abandoned);
		if (atomic_dec_and_test(&member->abandoned))
			members->notify(members->context, MESHR_MEMBER_RELEASED);
	}
	bio_put(&io->bio);
	/* Last, because the array may be freed once there is no load. */
	atomic_dec_return_release(&member->load);
}

static void retry(struct meshr_io *io)
{
	struct meshr_member *member = io->member;
	struct meshr_path *path = &member->path[!io->path];
	unsigned long flags;

	io->retried = true;
	io->path = !io->path;

	/* The work is queued under the lock, or the array might be gone by then. */
	spin_lock_irqsave(&member->lock, flags);
	list_add_tail(&io->queued, &path->waiting);
	queue_work(member->members->queue, &path->submit);
	spin_unlock_irqrestore(&member->lock, flags);
}

/* A path is blamed only if the other does better, so a bad sector blames neither. */
static void end_io(struct bio *bio)
{
	struct meshr_io *io = to_io(bio);
	struct meshr_member *member = io->member;
	enum meshr_path_state other = READ_ONCE(member->path[!io->path].state);

	if (bio->bi_status && io->may_retry && !io->retried &&
	    (other == MESHR_PATH_USABLE || other == MESHR_PATH_DEAD)) {
		retry(io);
		return;
	}
	if (!bio->bi_status && io->retried && !READ_ONCE(member->faulty)) {
		meshr_path_set(member, io->path, MESHR_PATH_USABLE);
		meshr_path_set(member, !io->path, MESHR_PATH_DEAD);
	}
	finish(io, !bio->bi_status);
}

static void issue(struct meshr_io *io)
{
	struct bio *bio = &io->bio;

	if (io->retried) {
		unsigned short vecs = bio->bi_vcnt;

		bio_reset(bio, io->member->path[io->path].dev->bdev, io->opf);
		bio->bi_vcnt = vecs;
		bio->bi_iter.bi_size = io->bytes;
	}
	bio->bi_iter.bi_sector = io->sector;
	bio->bi_end_io = end_io;
	submit_bio_noacct(bio);
}

static int by_sector(void *unused, const struct list_head *a, const struct list_head *b)
{
	return list_entry(a, struct meshr_io, queued)->sector >
	       list_entry(b, struct meshr_io, queued)->sector;
}

/* Neighbouring stripes come from different runners, and a plug merges only what is in order. */
static void issue_waiting(struct work_struct *work)
{
	struct meshr_path *path = container_of(work, struct meshr_path, submit);
	unsigned int flags = memalloc_noio_save();
	struct meshr_io *io, *next;
	struct blk_plug plug;
	LIST_HEAD(ios);

	spin_lock_irq(&path->member->lock);
	list_splice_init(&path->waiting, &ios);
	spin_unlock_irq(&path->member->lock);
	list_sort(NULL, &ios, by_sector);

	blk_start_plug(&plug);
	list_for_each_entry_safe(io, next, &ios, queued) {
		if (READ_ONCE(io->group) && !forbidden(io))
			issue(io);
		else
			finish(io, false);
	}
	blk_finish_plug(&plug);
	memalloc_noio_restore(flags);
}

/* The paths for which a thread under a plug has left requests, and has not yet woken. */
struct plugged {
	struct blk_plug_cb callback;
	struct meshr_set members[MESHR_PATHS];
	unsigned int bytes;
};

static void wake_plugged(struct plugged *plugged)
{
	struct meshr_members *members = plugged->callback.data;
	unsigned int i;

	for (unsigned int path = 0; path < MESHR_PATHS; path++) {
		meshr_set_for_each(i, &plugged->members[path])
			queue_work(members->queue, &members->member[i].path[path].submit);
		meshr_set_clear(&plugged->members[path]);
	}
	plugged->bytes = 0;
}

static void unplug(struct blk_plug_cb *callback, bool from_schedule)
{
	struct plugged *plugged = container_of(callback, struct plugged, callback);

	wake_plugged(plugged);
	kfree(plugged);
}

/*
 * Under a plug this is put off, so that a path is woken once for many small requests.
 * But the members must not idle while much data is copied and summed, so @bytes add up.
 */
static void wake_path(struct meshr_member *member, unsigned int path, unsigned int bytes)
{
	struct blk_plug_cb *callback = NULL;
	struct plugged *plugged;

	if (!member->is_heir)
		callback = meshr_check_plugged(unplug, member->members, sizeof(struct plugged));
	if (!callback) {
		queue_work(member->members->queue, &member->path[path].submit);
		return;
	}
	plugged = container_of(callback, struct plugged, callback);
	meshr_set_add(&plugged->members[path], member->index);
	plugged->bytes += bytes;
	if (plugged->bytes >= MOST_PLUGGED)
		wake_plugged(plugged);
}

static void submit(struct meshr_io *io)
{
	struct meshr_member *member = io->member;
	const unsigned int path = io->path;
	const unsigned int urgent = io->group->batched ? 0 : io->bio.bi_iter.bi_size;
	unsigned long flags;

	io->bytes = io->bio.bi_iter.bi_size;

	spin_lock_irqsave(&member->lock, flags);
	if (member->faulty) {
		spin_unlock_irqrestore(&member->lock, flags);
		note_failure(io->group, member);
		bio_put(&io->bio);
		return;
	}
	if (io->group->patient)
		INIT_LIST_HEAD(&io->link);
	else
		list_add_tail(&io->link, &member->in_flight);
	atomic_inc(&io->group->pending);
	atomic_inc(&member->load);
	list_add_tail(&io->queued, &member->path[path].waiting);
	spin_unlock_irqrestore(&member->lock, flags);

	wake_path(member, path, urgent);
}

static unsigned int reserved_bios(const struct meshr_members *members)
{
	return clamp(512 / members->count, 4U, 32U);
}

/*
 * While memory is short, bios come from a reserve. A member that hangs never gives its own
 * back, and nothing would wake a thread that slept on the reserve. So each member has one,
 * and we sleep on it only while it is far from empty. Returns NULL once the member is faulty.
 */
static struct bio *allocate_bio(struct meshr_member *member, unsigned int path, unsigned int vecs,
				blk_opf_t opf)
{
	for (; !READ_ONCE(member->faulty); msleep(STARVED_MS)) {
		const bool spare = atomic_read(&member->load) < reserved_bios(member->members) / 2;
		struct bio *bio = bio_alloc_bioset(member->path[path].dev->bdev,
						   min(vecs, BIO_MAX_VECS), opf,
						   spare ? GFP_NOIO : GFP_NOWAIT | __GFP_NOWARN,
						   &member->bios);

		if (bio)
			return bio;
	}
	return NULL;
}

/* Returns false, having noted the failure, if the member is out of use. */
static bool start_bio(struct meshr_transfer *transfer, unsigned int vecs)
{
	struct meshr_member *member = transfer->member;
	unsigned int path = transfer->only_path ? transfer->only_path - 1 :
						  meshr_member_path(member);
	struct meshr_io *io;

	if (member->path[path].dev)
		transfer->bio = allocate_bio(member, path, vecs, transfer->opf);
	if (!transfer->bio) {
		note_failure(transfer->group, member);
		return false;
	}
	io = to_io(transfer->bio);
	io->member = member;
	io->group = transfer->group;
	io->alias = NULL;
	io->since = jiffies;
	io->sector = transfer->sector;
	io->opf = transfer->opf;
	io->path = path;
	io->may_retry = !transfer->only_path;
	io->retried = false;
	return true;
}

static bool is_for_heirs(const struct meshr_layout_info *fixed, const struct meshr_io *io)
{
	if (io->opf & REQ_PREFLUSH)
		return true;
	return (io->opf & REQ_OP_MASK) == REQ_OP_WRITE && io->sector >= meshr_map_sector(0) &&
	       io->sector != meshr_super_sector(1) &&
	       (io->sector < fixed->ring_offset ||
		io->sector >= fixed->ring_offset + fixed->ring_sectors);
}

static void mirror(const struct meshr_io *io, struct meshr_member *heir)
{
	struct meshr_transfer copy = { heir, io->group, io->opf, io->sector };
	const struct bio_vec *vec = io->bio.bi_io_vec;

	if (!is_for_heirs(&heir->members->spec->fixed, io) || !start_bio(&copy, io->bio.bi_vcnt))
		return;
	for (; vec < io->bio.bi_io_vec + io->bio.bi_vcnt; vec++)
		__bio_add_page(copy.bio, vec->bv_page, vec->bv_len, vec->bv_offset);
	submit(to_io(copy.bio));
}

void meshr_transfer_end(struct meshr_transfer *transfer)
{
	if (!transfer->bio)
		return;
	if (transfer->member->heir)
		mirror(to_io(transfer->bio), transfer->member->heir);
	submit(to_io(transfer->bio));
	transfer->bio = NULL;
}

static bool add_page(struct meshr_transfer *transfer, struct page *page, void *data,
		     unsigned int bytes, unsigned int vecs)
{
	while (!transfer->bio || !bio_add_page(transfer->bio, page, bytes, offset_in_page(data))) {
		meshr_transfer_end(transfer);
		if (!start_bio(transfer, vecs))
			return false;
	}
	transfer->sector += bytes >> MESHR_SECTOR_SHIFT;
	return true;
}

/*
 * A read into such a buffer gets bios of its own, so that each can look after the CPU's
 * caches. Writes share theirs, since the block layer would not merge a record's FUA writes.
 */
static void add_vmalloc(struct meshr_transfer *transfer, void *data, size_t bytes)
{
	const bool read = !op_is_write(transfer->opf);
	const unsigned int vecs = (bytes / PAGE_SIZE + 2) * (read ? 1 : max(transfer->buffers, 1U));

	if (read)
		meshr_transfer_end(transfer);
	flush_kernel_vmap_range(data, bytes);
	while (bytes) {
		unsigned int step = min_t(size_t, bytes, PAGE_SIZE - offset_in_page(data));

		if (!add_page(transfer, vmalloc_to_page(data), data, step, vecs))
			return;
		if (read && !to_io(transfer->bio)->alias)
			to_io(transfer->bio)->alias = data;
		data += step;
		bytes -= step;
	}
	if (read)
		meshr_transfer_end(transfer);
}

/* How many of the transfer's next @sectors come before its member is void. */
static u32 before_void(const struct meshr_transfer *transfer, u32 sectors)
{
	const struct meshr_spec *spec = transfer->member->members->spec;
	const u64 offset = transfer->sector - spec->fixed.data_offset;

	if (!meshr_set_has(&spec->geo.added, transfer->member->index) ||
	    offset >= spec->fixed.data_limit)
		return sectors;
	return clamp(meshr_moved(&spec->geo), offset, offset + sectors) - offset;
}

void meshr_transfer_add(struct meshr_transfer *transfer, void *data, u32 sectors)
{
	const u32 real = before_void(transfer, sectors);

	if (real && is_vmalloc_addr(data))
		add_vmalloc(transfer, data, real * MESHR_SECTOR);
	else if (real)
		add_page(transfer, virt_to_page(data), data, real * MESHR_SECTOR,
			 max(transfer->buffers, 1U));
	if (real == sectors)
		return;
	meshr_transfer_end(transfer);
	transfer->sector += sectors - real;
	if (!op_is_write(transfer->opf))
		memset(data + real * MESHR_SECTOR, 0, (sectors - real) * MESHR_SECTOR);
}

void meshr_io(struct meshr_member *member, struct meshr_group *group, blk_opf_t opf,
	      sector_t sector, u32 sectors, void *data)
{
	struct meshr_transfer transfer = { member, group, opf, sector };

	meshr_transfer_add(&transfer, data, sectors);
	meshr_transfer_end(&transfer);
}

bool meshr_io_forsake(struct meshr_member *member, void *buffer)
{
	if (!atomic_read(&member->abandoned) && member->heir && !member->heir->forsaken)
		member = member->heir;
	if (!atomic_read(&member->abandoned))
		return false;
	/* The one before is free: a member is taken back only when it has nothing abandoned. */
	meshr_free(member->forsaken);
	member->forsaken = buffer;
	return true;
}

/* Without memory for a copy, the request is patient. */
int meshr_io_sync(struct meshr_member *member, blk_opf_t opf, sector_t sector, u32 sectors,
		  void *data)
{
	const size_t bytes = sectors * MESHR_SECTOR;
	struct meshr_group group;
	void *copy;
	bool good;

	if (READ_ONCE(member->faulty))
		return -EIO;
	copy = meshr_alloc(bytes);
	if (copy && op_is_write(opf))
		memcpy(copy, data, bytes);

	meshr_group_begin(&group);
	group.patient = !copy;
	group.quiet = !op_is_write(opf);
	meshr_io(member, &group, opf, sector, sectors, copy ?: data);
	good = meshr_group_wait(&group);

	if (good && copy && !op_is_write(opf))
		memcpy(data, copy, bytes);
	if (!meshr_io_forsake(member, copy))
		meshr_free(copy);
	return good ? 0 : -EIO;
}

unsigned long meshr_io_silence(struct meshr_member *member)
{
	unsigned long silence;
	struct meshr_io *oldest;

	spin_lock_irq(&member->lock);
	oldest = list_first_entry_or_null(&member->in_flight, struct meshr_io, link);
	silence = oldest ? jiffies - oldest->since : 0;
	spin_unlock_irq(&member->lock);
	return silence;
}

static int read_for_core(void *context, unsigned int index, u64 sector, u32 sectors, void *data)
{
	struct meshr_members *members = context;

	cond_resched();
	return meshr_io_sync(&members->member[index], REQ_OP_READ, sector, sectors, data);
}

struct meshr_reader meshr_io_reader(struct meshr_members *members)
{
	return (struct meshr_reader){ read_for_core, members };
}

void meshr_io_flush_one(struct meshr_member *member, struct meshr_group *group)
{
	struct meshr_transfer flush = { member, group, FLUSH };

	if (start_bio(&flush, 0))
		meshr_transfer_end(&flush);
}

unsigned long meshr_io_flush(struct meshr_members *members, struct meshr_group *group,
			     bool if_written)
{
	unsigned long epoch = atomic_long_inc_return(&members->epoch);
	struct meshr_member *member;

	meshr_for_each_member(member, members) {
		if (READ_ONCE(member->faulty) || (if_written && !READ_ONCE(member->unflushed)))
			continue;
		if (if_written)
			WRITE_ONCE(member->unflushed, false);
		meshr_io_flush_one(member, group);
	}
	return epoch;
}

void meshr_io_flushed(struct meshr_members *members, unsigned long epoch)
{
	struct meshr_member *member;

	spin_lock_irq(&members->lock);
	meshr_for_each_member(member, members)
		if (!meshr_set_has(&members->faulty, member->index) &&
		    time_after(epoch, member->flushed))
			WRITE_ONCE(member->flushed, epoch);
	spin_unlock_irq(&members->lock);
}

unsigned long meshr_io_flush_all(struct meshr_members *members)
{
	struct meshr_group group;
	unsigned long epoch;

	meshr_group_begin(&group);
	epoch = meshr_io_flush(members, &group, false);
	meshr_group_wait(&group);
	meshr_io_flushed(members, epoch);
	return epoch;
}

bool meshr_io_can_discard(const struct meshr_member *member)
{
	const struct dm_dev *dev = member->path[meshr_member_path(member)].dev;

	return dev && !READ_ONCE(member->faulty) && bdev_max_discard_sectors(dev->bdev);
}

/* A path that refuses a discard is not dead, so the other is not tried. */
void meshr_io_discard(struct meshr_member *member, struct meshr_group *group, sector_t sector,
		      u32 sectors)
{
	struct meshr_transfer discard = { member, group, REQ_OP_DISCARD, sector,
					  .only_path = meshr_member_path(member) + 1 };

	if (!meshr_io_can_discard(member) || !start_bio(&discard, 0))
		return;
	discard.bio->bi_iter.bi_size = sectors * MESHR_SECTOR;
	meshr_transfer_end(&discard);
}

int meshr_io_init(struct meshr_members *members)
{
	struct meshr_member *member;

	atomic_long_set(&members->epoch, 1);
	meshr_for_each_disk(member, members) {
		spin_lock_init(&member->lock);
		INIT_LIST_HEAD(&member->in_flight);
		for (unsigned int i = 0; i < MESHR_PATHS; i++) {
			member->path[i].member = member;
			INIT_LIST_HEAD(&member->path[i].waiting);
			INIT_WORK(&member->path[i].submit, issue_waiting);
		}
		member->flushed = 1;
	}
	members->queue = alloc_workqueue("meshraid-io/%s", WQ_UNBOUND | WQ_MEM_RECLAIM,
					 MESHR_MAX_MEMBERS, members->name);
	if (!members->queue)
		return -ENOMEM;
	meshr_for_each_disk(member, members)
		if (bioset_init(&member->bios, reserved_bios(members),
				offsetof(struct meshr_io, bio), BIOSET_NEED_BVECS))
			return -ENOMEM;
	return 0;
}

void meshr_io_exit(struct meshr_members *members)
{
	struct meshr_member *member;

	if (members->queue)
		destroy_workqueue(members->queue);
	meshr_for_each_disk(member, members)
		bioset_exit(&member->bios);
}
