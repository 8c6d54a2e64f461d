// SPDX-License-Identifier: GPL-2.0-only
/*
 * The caller's data is copied once. Data, parity, record and checksum all come
 * from that copy, so they agree even if the caller changes its pages meanwhile.
 */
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

static const struct meshr_band_ops write_ops = {
	.describe = describe,
	.transfer = copy_in,
	.overwritten = overwritten,
	.fail = fail,
	.done = meshr_round_band_done,
};

/* Wait for more if the round is the start of a stripe, and a stream ends in it. */
static bool linger(struct meshr_bio *leader)
{
	const struct meshr_writes *writes = leader->owner;
	const struct meshr_geometry *geo = &leader->rounds->spec->geo;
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
	return stream && end < geo->data_members << geo->chunk_shift &&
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
	meshr_round_run(leader, &write_ops);
}

int meshr_map_write(const struct meshr_writes *writes, struct bio *bio)
{
	struct meshr_bio *mbio = meshr_bio_init(writes->rounds, writes, bio);
	const u32 sectors = mbio->end - mbio->start;

	mbio->stream = meshr_stream_enter(writes->streams, bio->bi_iter.bi_sector, sectors,
					  sectors == bio_sectors(bio));
	meshr_bio_cut(mbio, mbio->end);
	meshr_lingerer_init(&mbio->lingerer);
	meshr_round_join(mbio, lead);
	return DM_MAPIO_SUBMITTED;
}
