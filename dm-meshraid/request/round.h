/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A round serves all the reads, or all the writes, that wait for one stripe,
 * under one hold of its lock. The first to get the lock leads it.
 */
#ifndef MESHR_ROUND_H
#define MESHR_ROUND_H

#include "engine/cordon.h"
#include "engine/engine.h"
#include "engine/stripe.h"
#include "request/stream.h"

/* What rounds are run with. */
struct meshr_rounds {
	const struct meshr_spec *spec;
	sector_t begin;			/* of the target, in the mapped device */
	struct meshr_runners *runners;
	struct meshr_stripes *stripes;
	struct meshr_engine *engine;
	struct meshr_used *used;
};

struct meshr_bio;

struct meshr_round_ops {
	struct meshr_band_ops band;	/* each band has the leader as its client */
	bool whole_grain;		/* run bands over all of it, and not only where bios are */
	/* The last band is done. This must come to call meshr_round_end(). */
	void (*end)(struct meshr_bio *leader);
};

/* What the target keeps with each bio. A bio lies within one stripe. */
struct meshr_bio {
	const struct meshr_rounds *rounds;
	const void *owner;		/* its struct meshr_reads or meshr_writes */
	struct bio *bio;
	struct bvec_iter iter;		/* as it was mapped */
	struct meshr_member *remapped;	/* a read that is with this member */
	struct meshr_stream *stream;	/* a write that counts in this stream */
	unsigned int marks_seen;	/* meshr_marks_additions() as a read was mapped */
	unsigned int steps_seen;	/* likewise, for meshr_used_may_have_trimmed() */
	blk_status_t status;
	u32 width;			/* of the stripe's data */
	struct meshr_visit visit;
	u32 start, end;			/* sectors of the stripe's data */
	struct meshr_ticket ticket;
	struct meshr_task task;

	/* The leader's: */
	const struct meshr_round_ops *ops;
	struct list_head bios;		/* by their tickets; sorted once the round runs */
	struct meshr_loan loan;
	struct meshr_lingerer lingerer;
	struct meshr_opening opening;
	u64 awaited;			/* a version of the used map */
	u32 column;			/* no band before this offset of the chunk or grain is left */
	unsigned int bands;		/* running, and one more until all have started */
	bool fua;
};

static inline struct meshr_bio *meshr_bio_of(struct bio *bio)
{
	return dm_per_bio_data(bio, sizeof(struct meshr_bio));
}

/* The member offset at which the bio's stripe begins. */
static inline u64 meshr_bio_base(const struct meshr_bio *mbio)
{
	return mbio->ticket.stripe << mbio->rounds->spec->geo.chunk_shift;
}

static inline bool meshr_bio_is_used(const struct meshr_bio *mbio)
{
	return meshr_used_has(mbio->rounds->used, meshr_bio_base(mbio));
}

/* A read without the lock may have met a hole that was made meanwhile, or what a trim left. */
static inline bool meshr_bio_is_outdated(const struct meshr_bio *mbio, struct meshr_marks *marks)
{
	return mbio->marks_seen != meshr_marks_additions(marks) ||
	       meshr_used_may_have_trimmed(mbio->rounds->used, mbio->steps_seen);
}

#define meshr_round_for_each(pos, leader) \
	list_for_each_entry(pos, &(leader)->bios, ticket.link)

/* In map: find the bio's place, then cut it at @end of the stripe's data, or sooner. */
struct meshr_bio *meshr_bio_init(const struct meshr_rounds *rounds, const void *owner,
				 struct bio *bio);
void meshr_bio_cut(struct meshr_bio *mbio, u32 end);

/* Queue for the stripe's lock. If the bio comes to lead a round, @lead is run with it. */
void meshr_round_join(struct meshr_bio *mbio, void (*lead)(struct meshr_task *task));

/* The same, but if it has the lock at once, this returns true and the caller queues its task. */
bool meshr_round_lock(struct meshr_bio *mbio, void (*lead)(struct meshr_task *task));

/* For the leader: take in the bios that are waiting. */
void meshr_round_gather(struct meshr_bio *leader);

void meshr_round_run(struct meshr_bio *leader, const struct meshr_round_ops *ops);

/* Fail all the round's bios; unlock the stripe, and end them. */
void meshr_round_fail(struct meshr_bio *leader);
void meshr_round_end(struct meshr_bio *leader);

/* For bands in its stripe: the cells that the bios touch, and those partly untouched. */
void meshr_round_cells(struct meshr_band *band, struct meshr_set *touched,
		       struct meshr_set *partial);

/* What one bio has in one cell of a band. */
struct meshr_piece {
	struct meshr_bio *mbio;
	unsigned int cell;
	u64 offset;
	u32 sectors;
	u32 skip;			/* sectors of the bio before it */
};

void meshr_round_pieces(struct meshr_band *band,
			void (*visit)(struct meshr_band *band, const struct meshr_piece *piece));

/* A bio that writes and has no data gives zeros. */
void meshr_piece_copy(struct meshr_band *band, const struct meshr_piece *piece);
void meshr_round_band_done(struct meshr_band *band);

#endif
