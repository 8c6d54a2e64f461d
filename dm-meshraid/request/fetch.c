// SPDX-License-Identifier: GPL-2.0-only
/* A fetch is patient: its memory is freed only when the member has really answered. */
#include <linux/highmem.h>
#include <linux/slab.h>

#include "request/fetch.h"

#define UNIT_BYTES	(MESHR_MIN_UNIT * MESHR_SECTOR)

/* A runner must not reclaim: that may wait for writes which need the runner. */
#define GFP_FETCH	(GFP_NOWAIT | __GFP_NOWARN)

struct meshr_fetch *meshr_fetch_alloc(u32 sectors)
{
	struct meshr_fetch *fetch = kzalloc(sizeof(*fetch), GFP_FETCH);

	while (fetch && fetch->units < sectors / MESHR_MIN_UNIT) {
		fetch->unit[fetch->units] = kmalloc(UNIT_BYTES, GFP_FETCH);
		if (!fetch->unit[fetch->units++]) {
			meshr_fetch_free(fetch);
			return NULL;
		}
	}
	return fetch;
}

void meshr_fetch_free(struct meshr_fetch *fetch)
{
	while (fetch && fetch->units)
		kfree(fetch->unit[--fetch->units]);
	kfree(fetch);
}

static void answered(struct meshr_task *task)
{
	struct meshr_fetch *fetch = container_of(task, struct meshr_fetch, task);
	struct meshr_backlog *backlog = fetch->backlog;

	if (fetch->owner) {
		fetch->done(fetch, !fetch->group.any_failed && !READ_ONCE(fetch->member->faulty));
	} else {
		atomic_dec(&backlog->unwanted);
		meshr_fetch_free(fetch);
	}
	/* Last, because the array may be freed once there is no backlog. */
	atomic_dec_return_release(&backlog->all);
}

void meshr_fetch_start(struct meshr_fetch *fetch, struct meshr_backlog *backlog,
		       struct meshr_runners *runners, u64 stripe, sector_t sector)
{
	struct meshr_transfer transfer = {
		.member = fetch->member,
		.group = &fetch->group,
		.opf = REQ_OP_READ,
		.sector = sector,
		.buffers = fetch->units,
	};

	fetch->backlog = backlog;
	atomic_inc(&backlog->all);
	meshr_task_init(&fetch->task, runners, stripe, answered);
	meshr_group_begin(&fetch->group);
	fetch->group.patient = true;
	for (unsigned int i = 0; i < fetch->units; i++)
		meshr_transfer_add(&transfer, fetch->unit[i], MESHR_MIN_UNIT);
	meshr_transfer_end(&transfer);
	if (meshr_group_end(&fetch->group, &fetch->task))
		meshr_task_queue(&fetch->task);
}

void meshr_fetch_disown(struct meshr_fetch *fetch)
{
	fetch->owner = NULL;
	atomic_inc(&fetch->backlog->unwanted);
}

void meshr_fetch_xor(struct meshr_fetch *sum, struct meshr_fetch *fetch)
{
	for (unsigned int i = 0; i < sum->units; i++)
		meshr_xor(sum->unit[i], &fetch->unit[i], 1, UNIT_BYTES);
}

void meshr_fetch_copy(const struct meshr_fetch *fetch, unsigned int skip, struct bio *bio,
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
