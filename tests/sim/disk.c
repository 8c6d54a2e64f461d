// SPDX-License-Identifier: GPL-2.0-only
/*
 * A request takes effect when it ends, after a random time. So requests overtake
 * each other, and a buffer that is changed or freed too early shows. A flush makes
 * durable only what was in the cache when it was submitted.
 *
 * The judge is told of every fault that strikes, and of nothing else.
 */
#include <stdlib.h>
#include <sys/mman.h>

#include "disk.h"
#include "judge.h"
#include "kernel/machine.h"
#include "run.h"

#define TOUCHED		0x80	/* beside the flaws of a block: it may not be zero */
#define MOST_CACHED	48
#define SLOW_DISCARD	100	/* times as long as other requests */
#define LONGEST_RECORD	1408

struct request {
	struct list_head link;
	struct timer timer;
	struct bio *bio;
	struct path *path;
	unsigned long serial;		/* of the last write that was cached before it */
};

struct cached {
	struct list_head link;
	unsigned long serial;
	uint32_t sector, sectors;
	char data[];
};

bool disks_have_power;
unsigned int disks_tear;
unsigned long disks_fuse;
bool disks_spite;

static struct disk disks[MOST_DISKS];
static unsigned int disk_count;
static uint64_t disk_sectors;

#define for_each_block(n, sector, sectors) \
	for (uint32_t n = (sector) / BLOCK_SECTORS; n * BLOCK_SECTORS < (sector) + (sectors); n++)

/* Copy what two ranges have in common. */
static void overlay(char *to, uint32_t to_sector, uint32_t to_sectors, const struct cached *from)
{
	const uint32_t start = max(to_sector, from->sector);
	const uint32_t end = min(to_sector + to_sectors, from->sector + from->sectors);

	if (start < end)
		memcpy(to + (start - to_sector) * 512, from->data + (start - from->sector) * 512,
		       (end - start) * 512);
}

void disk_peek(struct disk *disk, uint32_t sector, uint32_t sectors, void *data)
{
	struct cached *cached;

	memcpy(data, disk->medium + sector * 512, sectors * 512);
	list_for_each_entry(cached, &disk->cache, link)
		overlay(data, sector, sectors, cached);
}

static void store(struct disk *disk, const struct cached *write, uint32_t from, uint32_t sectors)
{
	memcpy(disk->medium + (write->sector + from) * 512, write->data + from * 512, sectors * 512);
	for_each_block(n, write->sector + from, sectors)
		disk->block[n] |= TOUCHED;
}

static void destage(struct disk *disk, unsigned long serial)
{
	struct cached *cached, *next;

	list_for_each_entry_safe(cached, next, &disk->cache, link) {
		if (cached->serial > serial)
			break;
		store(disk, cached, 0, cached->sectors);
		list_del(&cached->link);
		disk->cached--;
		free(cached);
	}
}

static void garble(struct disk *disk, uint32_t sector, uint32_t sectors)
{
	uint64_t *word = (uint64_t *)(disk->medium + sector * 512), noise = draw(UINT64_MAX);

	for (uint32_t i = 0; i < sectors * 64; i++)
		word[i] ^= noise = noise * 6364136223846793005 + 1;
	for_each_block(n, sector, sectors)
		disk->block[n] |= TOUCHED;
}

void disk_scramble(struct disk *disk, uint32_t sector, uint32_t sectors)
{
	destage(disk, disk->serial);
	garble(disk, sector, sectors);
}

void disk_add_flaw(struct disk *disk, uint32_t sector, enum flaw flaw)
{
	disk->block[sector / BLOCK_SECTORS] |= flaw;
}

bool disk_is_bad(const struct disk *disk, uint32_t sector)
{
	return disk->block[sector / BLOCK_SECTORS] & BAD;
}

void disk_mend(struct disk *disk, enum flaw flaws)
{
	for_each_block(n, 0, DISK_SECTORS)
		disk->block[n] &= ~flaws;
}

/* Whether a range has a flaw that lasts, or one that now passes. */
static bool meets_flaw(struct disk *disk, uint32_t sector, uint32_t sectors, enum flaw lasting,
		       enum flaw passing)
{
	bool met = false;

	for_each_block(n, sector, sectors) {
		if (!(disk->block[n] & (lasting | passing)))
			continue;
		judge_error(disk, n * BLOCK_SECTORS, disk->block[n] & (lasting | passing));
		disk->block[n] &= ~passing;
		met = true;
	}
	return met;
}

/* Whether a range has a flaw that strikes once, and gives no error. */
static bool meets_lie(struct disk *disk, uint32_t sector, uint32_t sectors, enum flaw flaw)
{
	for_each_block(n, sector, sectors) {
		if (disk->block[n] & flaw) {
			disk->block[n] &= ~flaw;
			return true;
		}
	}
	return false;
}

static struct cached *gather(struct bio *bio)
{
	struct cached *write = malloc(sizeof(*write) + bio->bi_iter.bi_size);
	char *data = write->data;
	struct bvec_iter iter;
	struct bio_vec vec;

	write->sector = bio->bi_iter.bi_sector;
	write->sectors = bio_sectors(bio);
	__bio_for_each_segment(vec, bio, iter, bio->bi_iter) {
		memcpy_from_bvec(data, &vec);
		data += vec.bv_len;
	}
	return write;
}

/* A record may come as several writes, in any order. */
static void follow_ring(struct disk *disk, const struct cached *write)
{
	const uint32_t end = write->sector + write->sectors;

	if (write->sector < RING_START || write->sector >= RING_END)
		return;
	disk->ring_first = write->sector;
	if (end > disk->ring_next || end + LONGEST_RECORD < disk->ring_next)
		disk->ring_next = end;
}

static void destroy_block(struct disk *disk, const struct cached *write)
{
	const uint32_t size = bdev_physical_block_size(&disk->path[0].bdev) / 512;
	const uint32_t sector = round_down(write->sector + (one_in(2) ? 0 : draw(write->sectors)),
					   size);

	if (disks_tear & TEARS_TO_BAD && one_in(2)) {
		trace("  d%u: sector %u tears and is bad", disk->number, sector);
		disk_add_flaw(disk, sector, BAD);
		judge_bad_sector(disk, sector);
	} else if (disks_tear & (sector < DATA_START ? TEARS_METADATA_TO_GARBAGE :
						       TEARS_DATA_TO_GARBAGE)) {
		trace("  d%u: sector %u tears into garbage", disk->number, sector);
		garble(disk, sector, size);
	}
}

/* Of a write that was not durable, keep @share parts in 4, whole or torn. */
static void interrupt_write(struct disk *disk, const struct cached *write, unsigned int share)
{
	const bool torn = disks_tear && one_in(6), kept = draw(4) < share;

	trace_request("  d%u: %u+%u is %s", disk->number, write->sector, write->sectors,
		      torn ? "torn" : kept ? "kept" : "dropped");
	judge_write_interrupted(write->sector, write->sectors);
	for (uint32_t i = 0; i < write->sectors; i++)
		if ((torn ? one_in(2) : kept) &&
		    !(disk->block[(write->sector + i) / BLOCK_SECTORS] & UNWRITABLE))
			store(disk, write, i, 1);
	if (torn)
		destroy_block(disk, write);
}

void disk_lose_cache(struct disk *disk)
{
	const unsigned int share = draw(5);
	struct cached *cached, *next;

	list_for_each_entry_safe(cached, next, &disk->cache, link) {
		interrupt_write(disk, cached, share);
		free(cached);
	}
	INIT_LIST_HEAD(&disk->cache);
	disk->cached = 0;
}

static bool serve_read(struct disk *disk, struct bio *bio)
{
	const bool good = !meets_flaw(disk, bio->bi_iter.bi_sector, bio_sectors(bio), BAD,
				      FAILS_ONE_READ);
	struct bvec_iter iter;
	struct bio_vec vec;

	__bio_for_each_segment(vec, bio, iter, bio->bi_iter) {
		if (!good) {
			memset(bvec_virt(&vec), 0xee, vec.bv_len);
			continue;
		}
		disk_peek(disk, iter.bi_sector, vec.bv_len / 512, bvec_virt(&vec));
		if (meets_lie(disk, iter.bi_sector, 1, GARBLES_ONE_READ)) {
			trace("  d%u: sector %llu reads wrong, once", disk->number, iter.bi_sector);
			*(uint64_t *)bvec_virt(&vec) ^= 1 + draw(UINT64_MAX - 1);
			judge_wrong_bytes(disk, iter.bi_sector, 1, LIE_AT_RANDOM);
		}
	}
	return good;
}

static bool fails_commit(struct disk *disk)
{
	if (!disk->fails_a_commit)
		return false;
	disk->fails_a_commit = false;
	judge_member_out(disk->slot);
	if (disk->slot != NO_SLOT)
		judge_member_back(disk->slot);
	return true;
}

static bool is_deaf(const struct disk *disk, uint32_t sector)
{
	return sector >= disk->deaf_from && sector < disk->deaf_to;
}

/* Returns false if the write is dropped. It may be sent elsewhere. */
static bool arrives(struct disk *disk, struct cached *write)
{
	if (is_deaf(disk, write->sector)) {
		if (write->sector >= DATA_START)
			judge_wrong_bytes(disk, write->sector, write->sectors, LIE_WITH_DATA);
		return false;
	}
	if (meets_lie(disk, write->sector, write->sectors, LOSES_ONE_WRITE)) {
		trace("  d%u: loses the write %u+%u", disk->number, write->sector, write->sectors);
		judge_wrong_bytes(disk, write->sector, write->sectors, LIE_WITH_DATA);
		return false;
	}
	if (meets_lie(disk, write->sector, write->sectors, MISDIRECTS_ONE_WRITE)) {
		trace("  d%u: misdirects the write %u+%u", disk->number, write->sector, write->sectors);
		judge_wrong_bytes(disk, write->sector, write->sectors, LIE_WITH_DATA);
		write->sector = DATA_START + round_down(draw(array.plan.offsets), BLOCK_SECTORS);
		judge_wrong_bytes(disk, write->sector, write->sectors, LIE_WITH_DATA);
	}
	return true;
}

static bool serve_write(struct disk *disk, struct bio *bio)
{
	const uint32_t sector = bio->bi_iter.bi_sector;
	struct cached *write, *older;

	if ((sector < RING_START && fails_commit(disk)) ||
	    meets_flaw(disk, sector, bio_sectors(bio), UNWRITABLE, FAILS_ONE_WRITE))
		return false;
	write = gather(bio);
	if (!arrives(disk, write)) {
		free(write);
		return true;
	}
	for_each_block(n, write->sector, write->sectors)
		disk->block[n] &= ~BAD;
	follow_ring(disk, write);
	if (sector >= RING_START && sector < RING_END)
		disk->logged += write->sectors;

	if (bio->bi_opf & REQ_FUA || !disk->has_cache) {
		store(disk, write, 0, write->sectors);
		list_for_each_entry(older, &disk->cache, link)
			overlay(older->data, older->sector, older->sectors, write);
		free(write);
		return true;
	}
	write->serial = ++disk->serial;
	list_add_tail(&write->link, &disk->cache);
	if (++disk->cached > MOST_CACHED)
		destage(disk, disk->serial - MOST_CACHED);
	return true;
}

/* What is discarded has no defined content. */
static bool serve_discard(struct disk *disk, struct bio *bio)
{
	sim_assert(bio->bi_iter.bi_sector >= DATA_START && bdev_max_discard_sectors(bio->bi_bdev));
	disk_scramble(disk, bio->bi_iter.bi_sector, bio_sectors(bio));
	disk->discarded += bio_sectors(bio);
	return !one_in(50);
}

static bool serve(struct request *request)
{
	struct disk *disk = request->path->disk;
	struct bio *bio = request->bio;

	if (!disks_have_power || request->path->down)
		return false;
	if (bio_op(bio) == REQ_OP_DISCARD)
		return !disk->dead && serve_discard(disk, bio);
	if (bio->bi_iter.bi_size)
		return !disk->dead && (op_is_write(bio_op(bio)) ? serve_write : serve_read)(disk, bio);
	if (disk->dead || fails_commit(disk))
		return false;
	destage(disk, request->serial);
	return true;
}

static void end(struct request *request, bool good)
{
	struct disk *disk = request->path->disk;
	struct bio *bio = request->bio;

	trace_request("  d%u%s: %s %llu+%u%s%s", disk->number, request->path == disk->path ? "" : "v",
		      bio_op(bio) == REQ_OP_DISCARD ? "discard" :
		      !bio->bi_iter.bi_size ? "flush" : op_is_write(bio_op(bio)) ? "write" : "read",
		      bio->bi_iter.bi_sector, bio_sectors(bio), bio->bi_opf & REQ_FUA ? " FUA" : "",
		      good ? "" : " FAILS");
	if (!good && disks_spite && disks_have_power && one_in(4))
		disks_fuse = disks_fuse && disks_fuse < 100 ? disks_fuse : draw_scale(100);
	list_del(&request->link);
	free(request);
	disk->depth--;
	waiters_wake(&disk->room);
	bio_advance_iter(bio, &bio->bi_iter, bio->bi_iter.bi_size);
	bio->bi_status = good ? BLK_STS_OK : BLK_STS_IOERR;
	bio_endio(bio);
}

static void time_up(struct timer *timer)
{
	struct request *request = container_of(timer, struct request, timer);

	if (request->path->disk->hung)
		return;
	if (op_is_write(bio_op(request->bio)) && disks_fuse && !--disks_fuse)
		disks_cut_power();	/* which sets the timer again */
	else
		end(request, serve(request));
}

static void time_out(struct timer *timer)
{
	end(container_of(timer, struct request, timer), false);
}

void disk_time_out_reads(struct disk *disk)
{
	struct request *request;

	list_for_each_entry(request, &disk->requests, link) {
		if (request->bio->bi_pool)
			continue;
		timer_cancel(&request->timer);
		timer_set(&request->timer, 1, time_out);
	}
}

void disk_wake(struct disk *disk)
{
	struct request *request;

	disk->hung = false;
	list_for_each_entry(request, &disk->requests, link)
		if (!request->timer.place)
			timer_set(&request->timer, draw_scale(disk->latency), time_up);
}

static void submit(struct bio *bio)
{
	struct path *path = container_of(bio->bi_bdev, struct path, bdev);
	struct disk *disk = path->disk;
	struct request *request;

	sim_assert(bio->bi_iter.bi_sector + bio_sectors(bio) <= disk_sectors);
	if (bio->bi_iter.bi_sector >= DISK_SECTORS)
		bio->bi_iter.bi_sector = FAR_START + bio->bi_iter.bi_sector % FAR_SECTORS;
	sim_assert(bio->bi_iter.bi_sector + bio_sectors(bio) <= DISK_SECTORS);
	while (disk->depth >= path->bdev.queue.nr_requests) {
		if (bio->bi_opf & REQ_NOWAIT) {
			bio->bi_status = BLK_STS_AGAIN;
			bio_endio(bio);
			return;
		}
		thread_wait(&disk->room, 0);
	}
	if (disk->hangs_from && op_is_write(bio_op(bio)) &&
	    bio->bi_iter.bi_sector >= disk->hangs_from) {
		disk->hangs_from = 0;
		disk->hung = true;
	}
	disk->depth++;
	disk->discards += bio_op(bio) == REQ_OP_DISCARD;
	request = malloc(sizeof(*request));
	*request = (struct request){ .bio = bio, .path = path, .serial = disk->serial };
	list_add_tail(&request->link, &disk->requests);
	timer_set(&request->timer,
		  draw_scale(disk->latency) * (bio_op(bio) == REQ_OP_DISCARD ? SLOW_DISCARD : 1),
		  time_up);
}

static void cut_power(struct disk *disk)
{
	struct request *request;

	disk_lose_cache(disk);
	list_for_each_entry(request, &disk->requests, link) {
		struct cached *write;

		if (disk->dead || request->path->down || bio_op(request->bio) != REQ_OP_WRITE ||
		    !request->bio->bi_iter.bi_size || is_deaf(disk, request->bio->bi_iter.bi_sector))
			continue;
		write = gather(request->bio);
		follow_ring(disk, write);
		interrupt_write(disk, write, 2);
		free(write);
	}
	disk_wake(disk);
}

void disks_cut_power(void)
{
	if (!disks_have_power)
		return;
	trace("power fails");
	disks_have_power = false;
	disks_fuse = 0;
	for (unsigned int i = 0; i < disk_count; i++)
		cut_power(&disks[i]);
}

void disks_restore_power(void)
{
	for (unsigned int i = 0; i < disk_count; i++)
		while (disks[i].depth)
			thread_wait(&disks[i].room, 0);
	disks_have_power = true;
}

struct block_device *machine_find_device(const char *name)
{
	char *end;
	const unsigned long number = strtoul(name + 1, &end, 10);

	return *name == 'd' && number < disk_count ? &disks[number].path[*end == 'v'].bdev : NULL;
}

struct disk *disk_create(uint32_t logical_sectors, uint32_t physical_sectors)
{
	static const unsigned int depths[] = { 2, 8, 32, 128, 128, 128 };
	const struct block_device bdev = {
		.queue.nr_requests = draw_from(depths),
		.queue.limits = { logical_sectors * 512, physical_sectors * 512,
				  .max_discard_sectors = one_in(4) ? 0 : DISK_SECTORS },
		.sectors = disk_sectors,
		.rotates = one_in(12),
		.submit = submit,
	};
	struct disk *disk = &disks[disk_count];

	if (disk_count == MOST_DISKS)
		return NULL;
	for_each_block(n, 0, DISK_SECTORS)
		if (disk->block[n] & TOUCHED)
			memset(disk->medium + n * BLOCK_SECTORS * 512, 0, BLOCK_SECTORS * 512);
	*disk = (struct disk){
		.path = { { bdev, disk }, { bdev, disk } },
		.number = disk_count++,
		.slot = NO_SLOT,
		.has_cache = !one_in(8),
		.latency = 10 * MICROSECOND * draw_scale(1000),
		.ring_first = RING_START,
		.ring_next = RING_START,
		.medium = disk->medium ?: mmap(NULL, DISK_SECTORS * 512, PROT_READ | PROT_WRITE,
					       MAP_PRIVATE | MAP_ANONYMOUS, -1, 0),
	};
	sim_assert(disk->medium != MAP_FAILED);
	INIT_LIST_HEAD(&disk->requests);
	INIT_LIST_HEAD(&disk->cache);
	return disk;
}

void disks_enlarge(uint64_t sectors)
{
	disk_sectors = sectors;
	for (unsigned int i = 0; i < disk_count; i++)
		disks[i].path[0].bdev.sectors = disks[i].path[1].bdev.sectors = sectors;
}

void disks_reset(void)
{
	disk_sectors = DISK_SECTORS;
	for (; disk_count; disk_count--)
		destage(&disks[disk_count - 1], disks[disk_count - 1].serial);
	disks_have_power = true;
	disks_fuse = 0;
	disks_tear = 0;
	disks_spite = false;
}
