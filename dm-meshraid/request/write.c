// SPDX-License-Identifier: GPL-2.0-only
/*
 * The caller's data is copied once. Data, parity, record and checksum all come
 * from that copy, so they agree even if the caller changes its pages meanwhile.
 */
#include "request/write.h"

static void describe(struct mr_band *band)
{
	mr_round_cells(band, &band->request.write, &band->request.want);
}

static void copy_in(struct mr_band *band)
{
	mr_round_pieces(band, mr_piece_copy);
}

static void fail_piece(struct mr_band *band, const struct mr_piece *piece)
{
	piece->mbio->status = BLK_STS_IOERR;
}

static void fail(struct mr_band *band)
{
	mr_round_pieces(band, fail_piece);
}

/* A mark that cannot be removed does no harm, unless it is taken literally. */
static void end_doubt(struct mr_band *band, const struct mr_piece *piece)
{
	const struct mr_writes *writes = piece->mbio->owner;

	if (mr_set_has(&band->doubt, piece->cell) &&
	    !mr_marks_remove(writes->marks, piece->cell, MR_MARK_DOUBT, piece->offset,
			     piece->sectors) &&
	    mr_set_has(&band->literal, piece->cell))
		fail_piece(band, piece);
}

static void overwritten(struct mr_band *band)
{
	mr_round_pieces(band, end_doubt);
}

static const struct mr_band_ops write_ops = {
	.describe = describe,
	.transfer = copy_in,
	.overwritten = overwritten,
	.fail = fail,
	.done = mr_round_band_done,
};

/* Wait for more if the round is the start of a stripe, and a stream ends in it. */
static bool linger(struct mr_bio *leader)
{
	const struct mr_writes *writes = leader->owner;
	const struct mr_geometry *geo = &leader->rounds->spec->geo;
	struct mr_bio *last = list_last_entry(&leader->bios, struct mr_bio, ticket.link);
	struct mr_stream *stream = last->stream;
	unsigned int own = 0;
	struct mr_bio *mbio;
	u32 end = 0;

	mr_round_for_each(mbio, leader) {
		if (mbio->start != end || mbio->bio->bi_opf & REQ_FUA)
			return false;
		end = mbio->end;
		own += mbio->stream == stream;
	}
	return stream && end < geo->data_members << geo->chunk_shift &&
	       mr_stream_linger(writes->streams, &leader->lingerer, &leader->ticket, stream, own);
}

static void lead(struct mr_task *task)
{
	struct mr_bio *leader = container_of(task, struct mr_bio, task);
	const struct mr_writes *writes = leader->owner;

	mr_stream_awake(writes->streams, &leader->lingerer);
	mr_round_gather(leader);
	if (linger(leader))
		return;
	/* Someone may have come just as it was about to linger. */
	if (leader->lingerer.ticket)
		mr_round_gather(leader);
	mr_round_run(leader, &write_ops);
}

int mr_map_write(const struct mr_writes *writes, struct bio *bio)
{
	struct mr_bio *mbio = mr_bio_init(writes->rounds, writes, bio);
	const u32 sectors = mbio->end - mbio->start;

	mbio->stream = mr_stream_enter(writes->streams, bio->bi_iter.bi_sector, sectors,
				       sectors == bio_sectors(bio));
	mr_bio_cut(mbio, mbio->end);
	mr_lingerer_init(&mbio->lingerer);
	mr_round_join(mbio, lead);
	return DM_MAPIO_SUBMITTED;
}
