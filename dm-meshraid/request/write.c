// SPDX-License-Identifier: GPL-2.0-only
/*
 * The caller's data is copied once. Data, parity, record and checksum all come
 * from that copy, so they agree even if the caller changes its pages meanwhile.
 */
#include "request/pad.h"
#include "request/write.h"

static void describe(struct meshr_band *band)
{
	meshr_round_cells(band, &band->request.write, &band->request.want);
}

static void copy_in(struct meshr_band *band)
{
	meshr_round_pieces(band, meshr_piece_copy);
}

static void fail_piece(struct meshr_band *band, const struct meshr_piece *piece)
{
	piece->mbio->status = BLK_STS_IOERR;
}

static void fail(struct meshr_band *band)
{
	meshr_round_pieces(band, fail_piece);
}

/* A mark that cannot be removed does no harm, unless it is taken literally. */
static void end_doubt(struct meshr_band *band, const struct meshr_piece *piece)
{
	const struct meshr_writes *writes = piece->mbio->owner;

	if (meshr_set_has(&band->doubt, piece->cell) &&
	    !meshr_marks_remove(writes->marks, piece->cell, MESHR_MARK_DOUBT, piece->offset,
				piece->sectors) &&
	    meshr_set_has(&band->literal, piece->cell))
		fail_piece(band, piece);
}

static void overwritten(struct meshr_band *band)
{
	meshr_round_pieces(band, end_doubt);
}

static void await_bit(struct meshr_task *task)
{
	struct meshr_bio *leader = container_of(task, struct meshr_bio, task);
	const struct meshr_writes *writes = leader->owner;
	const enum meshr_go go = meshr_gate_await_used(writes->gate, leader->awaited, task);

	if (go == MESHR_REFUSE)
		meshr_round_fail(leader);
	if (go != MESHR_WAIT)
		meshr_round_end(leader);
}

/* However durable the data, a crash would lose it while the members' map says unused. */
static void end(struct meshr_bio *leader)
{
	if (!leader->fua) {
		meshr_round_end(leader);
		return;
	}
	leader->awaited = meshr_used_version_at(leader->rounds->used, meshr_bio_base(leader));
	leader->task.run = await_bit;
	await_bit(&leader->task);
}

static const struct meshr_round_ops write_ops = {
	.band = {
		.describe = describe,
		.transfer = copy_in,
		.overwritten = overwritten,
		.fail = fail,
		.done = meshr_round_band_done,
	},
	.end = end,
};

static void end_opening(struct meshr_bio *leader)
{
	const struct meshr_writes *writes = leader->owner;

	meshr_fresh_opened(writes->fresh, &leader->opening, !leader->status);
	end(leader);
}

static void opening_overwritten(struct meshr_band *band)
{
	const struct meshr_writes *writes = ((struct meshr_bio *)band->client)->owner;

	meshr_pad_overwritten(band, writes->marks);
}

static const struct meshr_round_ops opening_ops = {
	.band = {
		.describe = meshr_pad_describe,
		.transfer = meshr_pad_transfer,
		.overwritten = opening_overwritten,
		.fail = meshr_pad_fail,
		.done = meshr_round_band_done,
	},
	.whole_grain = true,
	.end = end_opening,
};

static bool has_data(struct meshr_bio *leader)
{
	struct meshr_bio *mbio;

	meshr_round_for_each(mbio, leader)
		if (bio_op(mbio->bio) == REQ_OP_WRITE)
			return true;
	return false;
}

static void serve(struct meshr_task *task)
{
	struct meshr_bio *leader = container_of(task, struct meshr_bio, task);
	const struct meshr_writes *writes = leader->owner;

	if (!has_data(leader)) {
		if (meshr_bio_is_used(leader))
			meshr_round_run(leader, &write_ops);
		else
			end(leader);
		return;
	}
	task->run = serve;
	switch (meshr_fresh_prepare(writes->fresh, meshr_bio_base(leader), &leader->opening, task)) {
	case MESHR_IN_USE:
		meshr_round_run(leader, &write_ops);
		break;
	case MESHR_TO_OPEN:
		meshr_round_run(leader, &opening_ops);
		break;
	case MESHR_BEING_TRIMMED:
		break;
	}
}

/* Wait for more if the round is the start of a stripe, and a stream ends in it. */
static bool linger(struct meshr_bio *leader)
{
	const struct meshr_writes *writes = leader->owner;
	struct meshr_bio *last = list_last_entry(&leader->bios, struct meshr_bio, ticket.link);
	struct meshr_stream *stream = last->stream;
	unsigned int own = 0;
	struct meshr_bio *mbio;
	u32 end = 0;

	meshr_round_for_each(mbio, leader) {
		if (mbio->start != end || mbio->bio->bi_opf & REQ_FUA)
			return false;
		end = mbio->end;
		own += mbio->stream == stream;
	}
	return stream && end < leader->width &&
	       meshr_stream_linger(writes->streams, &leader->lingerer, &leader->ticket, stream,
				   own);
}

static void lead(struct meshr_task *task)
{
	struct meshr_bio *leader = container_of(task, struct meshr_bio, task);
	const struct meshr_writes *writes = leader->owner;

	meshr_stream_awake(writes->streams, &leader->lingerer);
	meshr_round_gather(leader);
	if (linger(leader))
		return;
	/* Someone may have come just as it was about to linger. */
	if (leader->lingerer.ticket)
		meshr_round_gather(leader);
	serve(task);
}

void meshr_write_join(struct meshr_bio *mbio)
{
	const struct meshr_writes *writes = mbio->owner;

	meshr_lingerer_init(&mbio->lingerer);
	if (mbio->start || mbio->end == mbio->width || mbio->bio->bi_opf & REQ_FUA)
		meshr_round_join(mbio, lead);
	else if (meshr_round_lock(mbio, lead))
		meshr_stream_await_unplug(writes->streams, &mbio->task);
}

int meshr_map_write(const struct meshr_writes *writes, struct bio *bio)
{
	struct meshr_bio *mbio = meshr_bio_init(writes->rounds, writes, bio);
	const u32 sectors = mbio->end - mbio->start;

	mbio->stream = meshr_stream_enter(writes->streams, bio->bi_iter.bi_sector, sectors,
					  sectors == bio_sectors(bio));
	meshr_bio_cut(mbio, mbio->end);
	meshr_write_join(mbio);
	return DM_MAPIO_SUBMITTED;
}
