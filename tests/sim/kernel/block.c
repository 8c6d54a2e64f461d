// SPDX-License-Identifier: GPL-2.0-only
/* A bio is checked as it is submitted, and its iterator is used up, as drivers may do. */
#include <stdlib.h>

#include "block.h"

int bioset_init(struct bio_set *set, unsigned int reserve, unsigned int front_pad, int flags)
{
	set->front_pad = front_pad;
	return mempool_init_kmalloc_pool(&set->pool, reserve, front_pad + sizeof(struct bio));
}

struct bio *bio_alloc_bioset(struct block_device *bdev, unsigned short vecs, blk_opf_t opf,
			     gfp_t gfp, struct bio_set *set)
{
	char *memory = mempool_alloc(&set->pool, gfp);
	struct bio *bio;

	if (!memory)
		return NULL;
	bio = (struct bio *)(memory + set->front_pad);
	bio->bi_max_vecs = vecs;
	bio->bi_io_vec = vecs ? malloc(vecs * sizeof(struct bio_vec)) : NULL;
	bio->bi_pool = set;
	bio_reset(bio, bdev, opf);
	return bio;
}

void bio_put(struct bio *bio)
{
	free(bio->bi_io_vec);
	mempool_free((char *)bio - bio->bi_pool->front_pad, &bio->bi_pool->pool);
}

void bio_init(struct bio *bio, struct block_device *bdev, struct bio_vec *vec, unsigned short vecs,
	      blk_opf_t opf)
{
	*bio = (struct bio){ .bi_bdev = bdev, .bi_opf = opf, .bi_max_vecs = vecs, .bi_io_vec = vec };
}

void bio_reset(struct bio *bio, struct block_device *bdev, blk_opf_t opf)
{
	*bio = (struct bio){
		.bi_bdev = bdev,
		.bi_opf = opf,
		.bi_max_vecs = bio->bi_max_vecs,
		.bi_io_vec = bio->bi_io_vec,
		.bi_pool = bio->bi_pool,
	};
}

int bio_add_page(struct bio *bio, struct page *page, unsigned int bytes, unsigned int offset)
{
	if (bio->bi_vcnt == bio->bi_max_vecs)
		return 0;
	bio->bi_io_vec[bio->bi_vcnt++] = (struct bio_vec){ page, bytes, offset };
	bio->bi_iter.bi_size += bytes;
	return bytes;
}

struct bio_vec sim_bio_segment(const struct bio *bio, struct bvec_iter iter)
{
	struct bio_vec vec = bio->bi_io_vec[iter.bi_idx];

	vec.bv_offset += iter.bi_bvec_done;
	vec.bv_len = min(vec.bv_len - iter.bi_bvec_done, iter.bi_size);
	return vec;
}

void bio_advance_iter(const struct bio *bio, struct bvec_iter *iter, unsigned int bytes)
{
	sim_assert(bytes <= iter->bi_size);
	iter->bi_sector += bytes / 512;
	iter->bi_size -= bytes;
	iter->bi_bvec_done += bio_op(bio) == REQ_OP_DISCARD ? 0 : bytes;
	while (iter->bi_bvec_done && iter->bi_bvec_done >= bio->bi_io_vec[iter->bi_idx].bv_len)
		iter->bi_bvec_done -= bio->bi_io_vec[iter->bi_idx++].bv_len;
}

void submit_bio_noacct(struct bio *bio)
{
	const struct block_device *bdev = bio->bi_bdev;

	cond_resched();
	sim_assert(!((bio->bi_iter.bi_sector * 512 | bio->bi_iter.bi_size) %
		     bdev_logical_block_size(bdev)));
	sim_assert(bio->bi_iter.bi_size || bio->bi_opf & REQ_PREFLUSH);
	bdev->submit(bio);
}

static void wake_submitter(struct bio *bio)
{
	complete(bio->bi_private);
}

int submit_bio_wait(struct bio *bio)
{
	struct completion ended = {};

	bio->bi_private = &ended;
	bio->bi_end_io = wake_submitter;
	submit_bio_noacct(bio);
	wait_for_completion(&ended);
	return bio->bi_status ? -EIO : 0;
}

void bio_endio(struct bio *bio)
{
	bio->bi_end_io(bio);
}

void bio_list_add(struct bio_list *list, struct bio *bio)
{
	bio->bi_next = NULL;
	*(list->head ? &list->tail->bi_next : &list->head) = bio;
	list->tail = bio;
}

struct bio *bio_list_pop(struct bio_list *list)
{
	struct bio *bio = list->head;

	if (bio)
		list->head = bio->bi_next;
	return bio;
}

static void flush_plug(struct task_struct *task, bool from_schedule)
{
	struct blk_plug_cb *callback;

	while ((callback = list_first_entry_or_null(&task->plug->cb_list, struct blk_plug_cb, list))) {
		list_del(&callback->list);
		callback->callback(callback, from_schedule);
	}
}

static void flush_before_sleep(struct task_struct *task)
{
	flush_plug(task, true);
}

/* An inner plug leaves it all to the outer one. */
void blk_start_plug(struct blk_plug *plug)
{
	struct task_struct *task = thread_task();

	INIT_LIST_HEAD(&plug->cb_list);
	if (task->plug)
		return;
	task->plug = plug;
	task->before_sleep = flush_before_sleep;
}

void blk_finish_plug(struct blk_plug *plug)
{
	struct task_struct *task = thread_task();

	thread_might_sleep();
	if (task->plug != plug)
		return;
	flush_plug(task, false);
	task->plug = NULL;
	task->before_sleep = NULL;
}
