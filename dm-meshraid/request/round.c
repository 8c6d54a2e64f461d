// SPDX-License-Identifier: GPL-2.0-only
/*
 * A round is cut into bands wherever the set of touched cells changes, so no
 * write unit is rewritten that no bio touches. Its bands run side by side, all on
 * one runner, so a round needs no lock of its own.
 */
#include <linux/highmem.h>
#include <linux/list_sort.h>

#include "request/round.h"

struct meshr_bio *meshr_bio_init(const struct meshr_rounds *rounds, const void *owner,
				 struct bio *bio)
{
	struct meshr_bio *mbio = meshr_bio_of(bio);
	struct meshr_place place;

	meshr_place_of(&rounds->spec->geo, bio->bi_iter.bi_sector - rounds->begin, &place);
	mbio->rounds = rounds;
	mbio->owner = owner;
	mbio->bio = bio;
	mbio->stream = NULL;
	mbio->status = BLK_STS_OK;
	mbio->ticket.stripe = place.stripe;
	mbio->width = place.width;
	mbio->start = place.start;
	mbio->end = min_t(u64, (u64)place.start + bio_sectors(bio), place.end);
	return mbio;
}

void meshr_bio_cut(struct meshr_bio *mbio, u32 end)
{
	mbio->end = min(mbio->end, end);
	if (mbio->end - mbio->start < bio_sectors(mbio->bio))
		dm_accept_partial_bio(mbio->bio, mbio->end - mbio->start);
	mbio->iter = mbio->bio->bi_iter;
}

bool meshr_round_lock(struct meshr_bio *mbio, void (*lead)(struct meshr_task *task))
{
	const struct meshr_rounds *rounds = mbio->rounds;

	INIT_LIST_HEAD(&mbio->bios);
	meshr_task_init(&mbio->task, rounds->runners,
			meshr_grain_of_stripe(rounds->spec, mbio->ticket.stripe), lead);
	mbio->ticket.kind = op_is_write(bio_op(mbio->bio)) ? MESHR_TICKET_WRITE : MESHR_TICKET_READ;
	mbio->ticket.task = &mbio->task;
	return meshr_stripe_lock(rounds->stripes, &mbio->ticket);
}

void meshr_round_join(struct meshr_bio *mbio, void (*lead)(struct meshr_task *task))
{
	if (meshr_round_lock(mbio, lead))
		meshr_task_queue(&mbio->task);
}

static int by_start(void *unused, const struct list_head *a, const struct list_head *b)
{
	return list_entry(a, struct meshr_bio, ticket.link)->start >
	       list_entry(b, struct meshr_bio, ticket.link)->start;
}

void meshr_round_gather(struct meshr_bio *leader)
{
	struct meshr_bio *mbio;

	if (list_empty(&leader->bios))
		list_add(&leader->ticket.link, &leader->bios);
	meshr_stripe_gather(leader->rounds->stripes, &leader->ticket, &leader->bios);
	if (!list_is_singular(&leader->bios))
		list_sort(NULL, &leader->bios, by_start);
	leader->fua = false;
	meshr_round_for_each(mbio, leader)
		leader->fua |= !!(mbio->bio->bi_opf & REQ_FUA);
}

/* A run is what a series of bios covers without a gap. */
struct run {
	struct list_head *next;
	u32 start, end;
};

static bool next_run(struct meshr_bio *leader, struct run *run)
{
	struct meshr_bio *mbio = list_entry(run->next, struct meshr_bio, ticket.link);

	if (run->next == &leader->bios)
		return false;
	run->start = mbio->start;
	run->end = mbio->end;
	list_for_each_entry_continue(mbio, &leader->bios, ticket.link) {
		if (mbio->start > run->end)
			break;
		run->end = max(run->end, mbio->end);
	}
	run->next = &mbio->ticket.link;
	return true;
}

#define for_each_run(r, leader)	for (struct run r = { (leader)->bios.next }; next_run(leader, &r);)

/* The first and last data cell in which [@start, @end) meets the columns [@from, @to). */
static bool cells_of(const struct meshr_geometry *geo, u32 start, u32 end, u32 from, u32 to,
		     u32 *first, u32 *last)
{
	if (end <= from)
		return false;
	*first = (start + geo->chunk - to) >> geo->chunk_shift;
	*last = (end - 1 - from) >> geo->chunk_shift;
	return *first <= *last;
}

/* Move the leader's column to the next that a bio touches. Returns the band's width, or 0. */
static u32 next_band(struct meshr_bio *leader)
{
	const struct meshr_geometry *geo = &leader->rounds->spec->geo;
	const u32 unit = leader->rounds->spec->fixed.unit;

	while (leader->column < geo->chunk) {
		const u32 from = leader->column;
		u32 to = geo->chunk, first, last;
		bool touched = false;

		for_each_run(run, leader) {
			const u32 start = round_down(run.start, unit) & (geo->chunk - 1);
			const u32 end = round_up(run.end, unit) & (geo->chunk - 1);

			if (start > from)
				to = min(to, start);
			if (end > from)
				to = min(to, end);
			touched |= cells_of(geo, run.start, run.end, from, from + unit, &first,
					    &last);
		}
		if (touched)
			return min(to, round_up(from + 1, MESHR_BAND_SECTORS)) - from;
		leader->column = to;
	}
	return 0;
}

void meshr_round_cells(struct meshr_band *band, struct meshr_set *touched,
		       struct meshr_set *partial)
{
	const struct meshr_geometry *geo = &band->spec->geo;
	const u32 from = band->offset & (geo->chunk - 1), to = from + band->sectors;
	struct meshr_bio *leader = band->client;
	u32 index, last;

	for_each_run(run, leader) {
		if (!cells_of(geo, run.start, run.end, from, to, &index, &last))
			continue;
		for (; index <= last; index++) {
			const unsigned int cell = meshr_data_cell(geo, &band->request.roles, index);
			const u32 base = index << geo->chunk_shift;

			meshr_set_add(touched, cell);
			if (run.start > base + from || run.end < base + to)
				meshr_set_add(partial, cell);
		}
	}
}

void meshr_round_pieces(struct meshr_band *band,
			void (*visit)(struct meshr_band *band, const struct meshr_piece *piece))
{
	const struct meshr_geometry *geo = &band->spec->geo;
	const u32 from = band->offset & (geo->chunk - 1), to = from + band->sectors;
	struct meshr_bio *leader = band->client, *mbio;
	u32 index, last;

	meshr_round_for_each(mbio, leader) {
		if (!cells_of(geo, mbio->start, mbio->end, from, to, &index, &last))
			continue;
		for (; index <= last; index++) {
			const u32 base = index << geo->chunk_shift;
			const u32 start = max(mbio->start, base + from);
			const struct meshr_piece piece = {
				.mbio = mbio,
				.cell = meshr_data_cell(geo, &band->request.roles, index),
				.offset = band->offset + start - (base + from),
				.sectors = min(mbio->end, base + to) - start,
				.skip = start - mbio->start,
			};

			visit(band, &piece);
		}
	}
}

void meshr_piece_copy(struct meshr_band *band, const struct meshr_piece *piece)
{
	char *data = band->cells[piece->cell] + (piece->offset - band->offset) * MESHR_SECTOR;
	struct bio *bio = piece->mbio->bio;
	struct bvec_iter part = piece->mbio->iter, iter;
	struct bio_vec vec;

	if (op_is_write(bio_op(bio)) && bio_op(bio) != REQ_OP_WRITE) {
		memset(data, 0, piece->sectors * MESHR_SECTOR);
		return;
	}
	bio_advance_iter(bio, &part, piece->skip * MESHR_SECTOR);
	part.bi_size = piece->sectors * MESHR_SECTOR;
	__bio_for_each_segment(vec, bio, iter, part) {
		if (op_is_write(bio_op(bio)))
			memcpy_from_bvec(data, &vec);
		else
			memcpy_to_bvec(&vec, data);
		data += vec.bv_len;
	}
}

void meshr_round_fail(struct meshr_bio *leader)
{
	struct meshr_bio *mbio;

	meshr_round_for_each(mbio, leader)
		mbio->status = BLK_STS_IOERR;
}

void meshr_round_end(struct meshr_bio *leader)
{
	struct meshr_bio *mbio, *next;
	LIST_HEAD(bios);

	meshr_stripe_unlock(leader->rounds->stripes, leader->ticket.stripe);
	list_splice(&leader->bios, &bios);
	list_for_each_entry_safe(mbio, next, &bios, ticket.link) {
		meshr_stream_leave(mbio->stream);
		mbio->bio->bi_status = mbio->status;
		bio_endio(mbio->bio);
	}
}

static void put_round(struct meshr_bio *leader)
{
	if (!--leader->bands)
		leader->ops->end(leader);
}

void meshr_round_band_done(struct meshr_band *band)
{
	put_round(band->client);
}

/* As next_band(), for a round that covers the grain at @base. */
static u32 next_band_of_grain(struct meshr_bio *leader, u64 base)
{
	const struct meshr_spec *spec = leader->rounds->spec;

	if (leader->status || leader->column >> spec->grain_shift ||
	    base + leader->column == spec->data_sectors)
		return 0;
	return meshr_band_width(spec);
}

static void start_bands(struct meshr_task *task)
{
	struct meshr_bio *leader = container_of(task, struct meshr_bio, task);
	const struct meshr_rounds *rounds = leader->rounds;
	const bool whole = leader->ops->whole_grain;
	u64 base = meshr_bio_base(leader);
	u32 sectors;

	if (whole)
		base = round_down(base, 1ULL << rounds->spec->grain_shift);
	while ((sectors = whole ? next_band_of_grain(leader, base) : next_band(leader))) {
		struct meshr_band *band = meshr_band_get(rounds->engine, &leader->loan, task);

		if (!band)
			return;
		band->orders.fua = leader->fua;
		band->orders.checked = leader->ticket.kind == MESHR_TICKET_READ;
		leader->bands++;
		leader->column += sectors;
		meshr_band_run(band, &leader->ops->band, leader, base + leader->column - sectors,
			       sectors);
	}
	put_round(leader);
}

void meshr_round_run(struct meshr_bio *leader, const struct meshr_round_ops *ops)
{
	leader->ops = ops;
	leader->loan.pool = NULL;
	leader->column = 0;
	leader->bands = 1;
	leader->task.run = start_bands;
	start_bands(&leader->task);
}
