// SPDX-License-Identifier: GPL-2.0-only
/*
 * A read of a healthy cell is remapped to its member, with no copy, lock or thread
 * switch. Its caller submits it, so a full queue or a cgroup's limit holds up that
 * caller alone. Anything else, any such read that fails, and any under "verify on" goes by
 * a plan into private pages: nothing is ever decoded, checked or healed from the caller's.
 */
#include <linux/highmem.h>

#include "engine/hole.h"
#include "request/read.h"

/*
 * The flags of a caller's read that a member may see. Device-mapper leaves a private
 * one on a split bio, which NVMe takes for its own. A polled read could wait for a
 * tag that only its own thread's polling would free.
 */
#define REMAPPED_FLAGS	(REQ_SYNC | REQ_META | REQ_PRIO | REQ_IDLE | REQ_BACKGROUND | \
			 REQ_RAHEAD | REQ_INTEGRITY)

static void describe(struct meshr_band *band)
{
	meshr_round_cells(band, &band->request.want, &band->request.want);
}

static void answer(struct meshr_band *band, const struct meshr_piece *piece)
{
	if (meshr_set_has(&band->gone, piece->cell) ||
	    meshr_holes_meet(band, piece->cell, piece->offset, piece->sectors))
		piece->mbio->status = BLK_STS_IOERR;
	else
		meshr_piece_copy(band, piece);
}

static void copy_out(struct meshr_band *band)
{
	meshr_round_pieces(band, answer);
}

static const struct meshr_round_ops read_ops = {
	.band = {
		.describe = describe,
		.transfer = copy_out,
		.done = meshr_round_band_done,
	},
	.end = meshr_round_end,
};

static void give_zeros(struct meshr_bio *mbio)
{
	struct bvec_iter iter;
	struct bio_vec vec;

	__bio_for_each_segment(vec, mbio->bio, iter, mbio->iter)
		memzero_bvec(&vec);
}

static void lead(struct meshr_task *task)
{
	struct meshr_bio *leader = container_of(task, struct meshr_bio, task), *mbio;

	meshr_round_gather(leader);
	if (meshr_bio_is_used(leader)) {
		meshr_round_run(leader, &read_ops);
		return;
	}
	meshr_round_for_each(mbio, leader)
		give_zeros(mbio);
	meshr_round_end(leader);
}

/* Answer the read by a plan, under the stripe's lock. Process context. */
static void read_planned(struct meshr_bio *mbio)
{
	meshr_round_join(mbio, lead);
}

/*
 * Whether the bio meets a cell that is not simply to be read. If so the plan gets
 * its whole part of the stripe, so that no cell is read once more for decoding.
 */
static bool needs_plan(struct meshr_bio *mbio, const struct meshr_roles *roles, u64 base)
{
	const struct meshr_reads *reads = mbio->owner;
	const struct meshr_geometry *geo = &reads->rounds->spec->geo;
	struct meshr_marked marked;
	struct meshr_set absent;

	if (reads->rounds->spec->verify || reads->overlay->count ||
	    (meshr_marks_any(reads->marks) &&
	     meshr_marks_find(reads->marks, base, geo->chunk, &marked)))
		return true;
	if (!meshr_degraded(reads->members))
		return false;

	/* A bio that goes on into the next chunk meets its last column. */
	meshr_members_absent(reads->members,
			     base + min(geo->chunk, mbio->end - round_down(mbio->start, geo->chunk)) - 1,
			     &absent);
	for (u32 index = mbio->start >> geo->chunk_shift; index << geo->chunk_shift < mbio->end;
	     index++)
		if (meshr_set_has(&absent, meshr_data_cell(geo, roles, index)))
			return true;
	return false;
}

int meshr_map_read(const struct meshr_reads *reads, struct bio *bio)
{
	const struct meshr_geometry *geo = &reads->rounds->spec->geo;
	struct meshr_bio *mbio = meshr_bio_init(reads->rounds, reads, bio);
	const u64 base = meshr_bio_base(mbio);
	const u64 offset = base + (mbio->start & (geo->chunk - 1));
	const u32 index = mbio->start >> geo->chunk_shift;
	struct meshr_member *member;
	struct meshr_roles roles;

	/* Acquire: the count is from before the look at the bit. */
	mbio->steps_seen = smp_load_acquire(&reads->rounds->used->release_steps);
	if (!meshr_bio_is_used(mbio)) {
		meshr_bio_cut(mbio, mbio->end);
		give_zeros(mbio);
		bio_endio(bio);
		return DM_MAPIO_SUBMITTED;
	}
	mbio->marks_seen = meshr_marks_additions(reads->marks);
	meshr_roles_at(geo, offset, &roles);
	member = reads->members->member + meshr_data_cell(geo, &roles, index);
	if (reads->races && !reads->overlay->count && !reads->rounds->spec->verify) {
		meshr_bio_cut(mbio, round_up(mbio->start + 1, meshr_band_width(reads->rounds->spec)));
		meshr_race(reads->races, mbio, member, offset, read_planned);
		return DM_MAPIO_SUBMITTED;
	}
	if (needs_plan(mbio, &roles, base)) {
		meshr_bio_cut(mbio, mbio->end);
		read_planned(mbio);
		return DM_MAPIO_SUBMITTED;
	}

	meshr_bio_cut(mbio, round_up(mbio->start + 1, geo->chunk));
	mbio->remapped = member;
	bio_set_dev(bio, member->path[meshr_member_path(member)].dev->bdev);
	bio->bi_iter.bi_sector = reads->rounds->spec->fixed.data_offset + offset;
	bio->bi_opf &= REQ_OP_MASK | REMAPPED_FLAGS;
	return DM_MAPIO_REMAPPED;
}

static void fall_back(struct meshr_task *task)
{
	read_planned(container_of(task, struct meshr_bio, task));
}

/*
 * The error is not held against the member: it may be the path's, or the bio's,
 * as with read-ahead. The plan begins by reading the cell again. So it does if what
 * was read may be out of date.
 */
int meshr_read_end_io(struct bio *bio, blk_status_t status)
{
	struct meshr_bio *mbio = meshr_bio_of(bio);
	const struct meshr_reads *reads = mbio->owner;
	struct meshr_member *member = mbio->remapped;

	if (!member)
		return DM_ENDIO_DONE;
	mbio->remapped = NULL;
	if (!status && !READ_ONCE(member->faulty) && !meshr_bio_is_outdated(mbio, reads->marks)) {
		meshr_member_has_read(member);
		return DM_ENDIO_DONE;
	}

	meshr_task_init(&mbio->task, mbio->rounds->runners, mbio->ticket.stripe, fall_back);
	meshr_task_queue(&mbio->task);
	return DM_ENDIO_INCOMPLETE;
}
