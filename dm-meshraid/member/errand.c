// SPDX-License-Identifier: GPL-2.0-only
/*
 * An errand shares nothing with the member's other requests, so a path that hangs
 * it holds up none on the other path. While it runs it counts in its path, which
 * keeps the device open and the members in memory: see target/remnant.c.
 */
#include <linux/blkdev.h>
#include <linux/module.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>

#include "member/claim.h"
#include "member/errand.h"

#define UNIT_BYTES	(MESHR_MIN_UNIT * MESHR_SECTOR)
#define UNITS		(MESHR_SLOT_SECTORS / MESHR_MIN_UNIT)
#define MOST_PATIENCE	3600U

static unsigned int patience = 30;
module_param(patience, uint, 0644);
MODULE_PARM_DESC(patience, "Seconds for which a start or stop waits for a member that it can do without");

static struct workqueue_struct *queue;

unsigned long meshr_patience(void)
{
	return clamp(READ_ONCE(patience), 1U, MOST_PATIENCE) * HZ;
}

static int read_path(void *context, unsigned int member, u64 sector, u32 sectors, void *data)
{
	const unsigned int units = sectors / MESHR_MIN_UNIT;
	struct meshr_errand *errand = context;
	struct bio_vec vec[UNITS];
	struct bio bio;
	int r;

	if (atomic_read(&errand->users) == 1 || WARN_ON_ONCE(units > UNITS))
		return -EIO;

	bio_init(&bio, errand->path->dev->bdev, vec, UNITS, REQ_OP_READ);
	bio.bi_iter.bi_sector = sector;
	for (unsigned int i = 0; i < units; i++)
		__bio_add_page(&bio, virt_to_page(errand->unit[i]), UNIT_BYTES,
			       offset_in_page(errand->unit[i]));
	r = submit_bio_wait(&bio);
	bio_uninit(&bio);
	WRITE_ONCE(errand->path->asked, jiffies);

	for (unsigned int i = 0; !r && i < units; i++)
		memcpy(data + i * UNIT_BYTES, errand->unit[i], UNIT_BYTES);
	return r ? -EIO : 0;
}

static void run(struct work_struct *work)
{
	struct meshr_errand *errand = container_of(work, struct meshr_errand, work);
	const struct meshr_reader reader = { read_path, errand };
	unsigned int flags = memalloc_noio_save();

	errand->run(errand, &reader);
	memalloc_noio_restore(flags);

	/* The path may be freed from here on. */
	atomic_dec_return_release(&errand->path->errands);
	complete_all(&errand->ended);
	meshr_errand_put(errand);
}

int meshr_errand_init(struct meshr_errand *errand)
{
	atomic_set(&errand->users, 1);
	INIT_WORK(&errand->work, run);
	init_completion(&errand->ended);
	for (unsigned int i = 0; i < UNITS; i++) {
		errand->unit[i] = kzalloc(UNIT_BYTES, GFP_NOIO);
		if (!errand->unit[i]) {
			meshr_errand_put(errand);
			return -ENOMEM;
		}
	}
	return 0;
}

bool meshr_errand_wait(struct meshr_errand *errand, long timeout)
{
	struct meshr_path *path = errand->path;

	if (!errand->started && !meshr_claim_has_errand(path, &errand->blocked_since)) {
		errand->started = true;
		WRITE_ONCE(path->asked, jiffies);
		atomic_inc(&errand->users);
		atomic_inc_return(&path->errands);
		queue_work(queue, &errand->work);
	}
	if (!timeout)
		return completion_done(&errand->ended);
	return wait_for_completion_timeout(&errand->ended, timeout);
}

unsigned long meshr_errand_silence(const struct meshr_errand *errand)
{
	const unsigned long since = errand->started ? READ_ONCE(errand->path->asked) :
						      errand->blocked_since;

	return max_t(long, jiffies - since, 0);
}

void meshr_errand_put(struct meshr_errand *errand)
{
	if (!atomic_dec_and_test(&errand->users))
		return;
	for (unsigned int i = 0; i < UNITS; i++)
		kfree(errand->unit[i]);
	errand->release(errand);
}

int meshr_errands_init(void)
{
	queue = alloc_workqueue("meshraid-errand", WQ_UNBOUND | WQ_MEM_RECLAIM, MESHR_MAX_MEMBERS);
	return queue ? 0 : -ENOMEM;
}

void meshr_errands_exit(void)
{
	destroy_workqueue(queue);
}
