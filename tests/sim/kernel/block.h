/* SPDX-License-Identifier: GPL-2.0-only */
/* Bios and block devices. */
#ifndef SIM_BLOCK_H
#define SIM_BLOCK_H

#include "sync.h"

typedef u32 blk_opf_t;
typedef u8 blk_status_t;

enum { REQ_OP_READ, REQ_OP_WRITE, REQ_OP_DISCARD = 3, REQ_OP_WRITE_ZEROES = 9 };
enum { BLK_STS_OK, BLK_STS_IOERR, BLK_STS_AGAIN };

#define REQ_OP_MASK		0xffU
#define REQ_SYNC		(1U << 8)
#define REQ_META		(1U << 9)
#define REQ_IDLE		(1U << 10)
#define REQ_FUA			(1U << 11)
#define REQ_PREFLUSH		(1U << 12)
#define REQ_RAHEAD		(1U << 13)
#define REQ_NOWAIT		(1U << 14)
#define REQ_PRIO		(1U << 15)
#define REQ_BACKGROUND		(1U << 16)
#define REQ_INTEGRITY		(1U << 17)
#define BIO_MAX_VECS		256U
#define BIOSET_NEED_BVECS	1
#define BLK_OPEN_WRITE		2U

struct queue_limits {
	unsigned int logical_block_size, physical_block_size, io_min, io_opt;
	unsigned int max_discard_sectors, max_hw_discard_sectors, max_write_zeroes_sectors;
	unsigned int discard_granularity, discard_alignment;
};

struct request_queue {
	unsigned long nr_requests;
	struct queue_limits limits;
};

struct bio;

struct block_device {
	struct request_queue queue;
	sector_t sectors;
	bool rotates;
	void (*submit)(struct bio *bio);	/* may sleep */
};

#define bdev_get_queue(bdev)		(&(bdev)->queue)
#define bdev_nr_sectors(bdev)		((bdev)->sectors)
#define bdev_rot(bdev)			((bdev)->rotates)
#define bdev_read_only(bdev)		((void)(bdev), false)
#define bdev_is_zoned(bdev)		((void)(bdev), false)
#define bdev_logical_block_size(bdev)	((bdev)->queue.limits.logical_block_size)
#define bdev_max_discard_sectors(bdev)	((bdev)->queue.limits.max_discard_sectors)
#define bdev_physical_block_size(bdev)	((bdev)->queue.limits.physical_block_size)

struct bio_vec {
	struct page *bv_page;
	unsigned int bv_len, bv_offset;
};

struct bvec_iter {
	sector_t bi_sector;
	unsigned int bi_size, bi_idx, bi_bvec_done;
};

struct bio {
	struct bio *bi_next;
	struct block_device *bi_bdev;
	blk_opf_t bi_opf;
	blk_status_t bi_status;
	struct bvec_iter bi_iter;
	void (*bi_end_io)(struct bio *bio);
	void *bi_private;
	unsigned short bi_vcnt, bi_max_vecs;
	struct bio_vec *bi_io_vec;
	struct bio_set *bi_pool;
};

struct bio_set {
	unsigned int front_pad;
	mempool_t pool;
};

#define bio_op(bio)		((bio)->bi_opf & REQ_OP_MASK)
#define op_is_write(opf)	((opf) & REQ_OP_WRITE)
#define bio_sectors(bio)	((bio)->bi_iter.bi_size / 512)
#define bio_set_dev(bio, bdev)	((bio)->bi_bdev = (bdev))
#define bioset_exit(set)	mempool_exit(&(set)->pool)

int bioset_init(struct bio_set *set, unsigned int reserve, unsigned int front_pad, int flags);
struct bio *bio_alloc_bioset(struct block_device *bdev, unsigned short vecs, blk_opf_t opf,
			     gfp_t gfp, struct bio_set *set);
void bio_put(struct bio *bio);
void bio_init(struct bio *bio, struct block_device *bdev, struct bio_vec *vec, unsigned short vecs,
	      blk_opf_t opf);
void bio_reset(struct bio *bio, struct block_device *bdev, blk_opf_t opf);
int bio_add_page(struct bio *bio, struct page *page, unsigned int bytes, unsigned int offset);
void bio_advance_iter(const struct bio *bio, struct bvec_iter *iter, unsigned int bytes);
void submit_bio_noacct(struct bio *bio);
int submit_bio_wait(struct bio *bio);
void bio_endio(struct bio *bio);

#define bio_uninit(bio)		((void)(bio))
#define __bio_add_page(...)	sim_assert(bio_add_page(__VA_ARGS__))

/* What is left of the vector at @iter. Unlike the kernel's, it may span pages. */
struct bio_vec sim_bio_segment(const struct bio *bio, struct bvec_iter iter);

#define __bio_for_each_segment(vec, bio, iter, start) \
	for (iter = (start); (iter).bi_size && ((vec) = sim_bio_segment(bio, iter), true); \
	     bio_advance_iter(bio, &(iter), (vec).bv_len))
#define bio_iter_iovec			sim_bio_segment
#define bvec_virt(vec)			((char *)(vec)->bv_page + (vec)->bv_offset)
#define memcpy_from_bvec(to, vec)	memcpy(to, bvec_virt(vec), (vec)->bv_len)
#define memzero_bvec(vec)		memset(bvec_virt(vec), 0, (vec)->bv_len)
#define memcpy_to_bvec(vec, from)	memcpy(bvec_virt(vec), from, (vec)->bv_len)

struct bio_list {
	struct bio *head, *tail;
};

#define bio_list_init(list)	(*(list) = (struct bio_list){})
#define bio_list_empty(list)	(!(list)->head)

void bio_list_add(struct bio_list *list, struct bio *bio);
struct bio *bio_list_pop(struct bio_list *list);

struct blk_plug_cb;
typedef void (*blk_plug_cb_fn)(struct blk_plug_cb *callback, bool from_schedule);

struct blk_plug_cb {
	struct list_head list;
	blk_plug_cb_fn callback;
	void *data;
};

/* It holds back no bio. */
struct blk_plug {
	struct list_head cb_list;
};

void blk_start_plug(struct blk_plug *plug);
void blk_finish_plug(struct blk_plug *plug);

#endif
