// SPDX-License-Identifier: GPL-2.0-only
/* A fetch is patient: its memory is freed only when the member has really answered. */
#include <linux/highmem.h>
#include <linux/slab.h>

#include "request/fetch.h"

#define UNIT_BYTES	(MR_MIN_UNIT * MR_SECTOR)

/* A runner must not reclaim: that may wait for writes which need the runner. */
#define GFP_FETCH	(GFP_NOWAIT | __GFP_NOWARN)

struct mr_fetch *mr_fetch_alloc(u32 sectors)
{
	struct mr_fetch *fetch = kzalloc(sizeof(*fetch), GFP_FETCH);

	while (fetch && fetch->units < sectors / MR_MIN_UNIT) {
		fetch->unit[fetch->units] = kmalloc(UNIT_BYTES, GFP_FETCH);
		if (!fetch->unit[fetch->units++]) {
			mr_fetch_free(fetch);
			return NULL;
		}
	}
	return fetch;
}

void mr_fetch_free(struct mr_fetch *fetch)
{
	while (fetch && fetch->units)
		kfree(fetch->unit[--fetch->units]);
	kfree(fetch);
}

static void answered(struct mr_task *task)
{
	struct mr_fetch *fetch = container_of(task, struct mr_fetch, task);
	struct mr_backlog *backlog = fetch->backlog;

	if (fetch->owner) {
		fetch->done(fetch, !fetch->group.any_failed && !READ_ONCE(fetch->member->faulty));
	} else {
		atomic_dec(&backlog->unwanted);
		mr_fetch_free(fetch);
	}
	/* Last, because the array may be freed once there is no backlog. */
	atomic_dec_return_release(&backlog->all);
}

void mr_fetch_start(struct mr_fetch *fetch, struct mr_backlog *backlog, struct mr_runners *runners,
		    u64 stripe, sector_t sector)
{
	struct mr_transfer transfer = {
		.member = fetch->member,
		.group = &fetch->group,
		.opf = REQ_OP_READ,
		.sector = sector,
		.buffers = fetch->units,
	};

	fetch->backlog = backlog;
	atomic_inc(&backlog->all);
	mr_task_init(&fetch->task, runners, stripe, answered);
	mr_group_begin(&fetch->group);
	fetch->group.patient = true;
	for (unsigned int i = 0; i < fetch->units; i++)
		mr_transfer_add(&transfer, fetch->unit[i], MR_MIN_UNIT);
	mr_transfer_end(&transfer);
	if (mr_group_end(&fetch->group, &fetch->task))
		mr_task_queue(&fetch->task);
}

void mr_fetch_disown(struct mr_fetch *fetch)
{
	fetch->owner = NULL;
	atomic_inc(&fetch->backlog->unwanted);
}

void mr_fetch_xor(struct mr_fetch *sum, struct mr_fetch *fetch)
{
	for (unsigned int i = 0; i < sum->units; i++)
		mr_xor(sum->unit[i], &fetch->unit[i], 1, UNIT_BYTES);
}

void mr_fetch_copy(const struct mr_fetch *fetch, unsigned int skip, struct bio *bio,
		   struct bvec_iter iter)
{
	while (iter.bi_size) {
		struct bio_vec vec = bio_iter_iovec(bio, iter);

		vec.bv_len = min(vec.bv_len, UNIT_BYTES - skip % UNIT_BYTES);
		memcpy_to_bvec(&vec, fetch->unit[skip / UNIT_BYTES] + skip % UNIT_BYTES);
		bio_advance_iter(bio, &iter, vec.bv_len);
		skip += vec.bv_len;
	}
}
