/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A round serves all the reads, or all the writes, that wait for one stripe,
 * under one hold of its lock. The first to get the lock leads it.
 */
#ifndef MR_ROUND_H
#define MR_ROUND_H

#include "engine/engine.h"
#include "engine/stripe.h"
#include "request/stream.h"

/* What rounds are run with. */
struct mr_rounds {
	const struct mr_spec *spec;
	sector_t begin;			/* of the target, in the mapped device */
	struct mr_runners *runners;
	struct mr_stripes *stripes;
	struct mr_engine *engine;
};

/* What the target keeps with each bio. A bio lies within one stripe. */
struct mr_bio {
	const struct mr_rounds *rounds;
	const void *owner;		/* its struct mr_reads or mr_writes */
	struct bio *bio;
	struct bvec_iter iter;		/* as it was mapped */
	struct mr_member *remapped;	/* a read that is with this member */
	struct mr_stream *stream;	/* a write that counts in this stream */
	unsigned int marks_seen;	/* mr_marks_additions() as a read was mapped */
	blk_status_t status;
	u32 start, end;			/* sectors of the stripe's data */
	struct mr_ticket ticket;
	struct mr_task task;

	/* The leader's: */
	const struct mr_band_ops *ops;
	struct list_head bios;		/* by their tickets; sorted once the round runs */
	struct mr_loan loan;
	struct mr_lingerer lingerer;
	u32 column;			/* no band before this offset of the chunk is left */
	unsigned int bands;		/* running, and one more until all have started */
	bool fua;
};

static inline struct mr_bio *mr_bio_of(struct bio *bio)
{
	return dm_per_bio_data(bio, sizeof(struct mr_bio));
}

#define mr_round_for_each(pos, leader)	list_for_each_entry(pos, &(leader)->bios, ticket.link)

/* In map: find the bio's place, then cut it at @end of the stripe's data, or sooner. */
struct mr_bio *mr_bio_init(const struct mr_rounds *rounds, const void *owner, struct bio *bio);
void mr_bio_cut(struct mr_bio *mbio, u32 end);

/* Queue for the stripe's lock. If the bio comes to lead a round, @lead is run with it. */
void mr_round_join(struct mr_bio *mbio, void (*lead)(struct mr_task *task));

/* For the leader: take in the bios that are waiting. */
void mr_round_gather(struct mr_bio *leader);

/* Run the round's bands, each with the leader as client; then end its bios. */
void mr_round_run(struct mr_bio *leader, const struct mr_band_ops *ops);

/* For those bands: the cells that the bios touch, and those that they leave partly untouched. */
void mr_round_cells(struct mr_band *band, struct mr_set *touched, struct mr_set *partial);

/* What one bio has in one cell of a band. */
struct mr_piece {
	struct mr_bio *mbio;
	unsigned int cell;
	u64 offset;
	u32 sectors;
	u32 skip;			/* sectors of the bio before it */
};

void mr_round_pieces(struct mr_band *band,
		     void (*visit)(struct mr_band *band, const struct mr_piece *piece));
void mr_piece_copy(struct mr_band *band, const struct mr_piece *piece);
void mr_round_band_done(struct mr_band *band);

#endif
