/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A band is one range of offsets across the cells of a stripe, on its way through
 * the engine. Its client says which cells it wants, through the callbacks here.
 */
#ifndef MESHR_BAND_H
#define MESHR_BAND_H

#include "base/event.h"
#include "base/pool.h"
#include "core/cover.h"
#include "core/doubt.h"
#include "core/replay.h"
#include "engine/refusal.h"
#include "metadata/journal.h"

/* What the engine works with. Its clients do not look in here. */
struct meshr_engine_parts {
	struct meshr_events *events;
	struct meshr_runners *runners;
	struct meshr_pool *small, *large;	/* of a write unit, and of the widest band */
	void *zeros;				/* as wide as that; the engine's own */
	struct meshr_members *members;
	struct meshr_health *health;
	const struct meshr_super *super;
	const struct meshr_replay *overlay;	/* newer content that lies in the journal */
	struct meshr_holds *holds;
	struct meshr_mapblock *block;
	struct meshr_intent *intent;
	struct meshr_changed *changed;
	struct meshr_marks *marks;
	struct meshr_gate *gate;
	struct meshr_journal *journal;
};

struct meshr_band;

/* The first four concern the band's present range: @offset and @sectors. */
struct meshr_band_ops {
	/* Add to the request's want, write and zero, which are empty. */
	void (*describe)(struct meshr_band *band);
	/* Take the wanted cells but those in @gone, or fill in the written ones. Optional. */
	void (*transfer)(struct meshr_band *band);
	/* The write is durable, over doubt that must now be removed. Optional, but needs @fail. */
	void (*overwritten)(struct meshr_band *band);
	/* With @orders.moves: it is logged, and goes in place after the next commit. */
	void (*logged)(struct meshr_band *band);
	/* The write did not happen, or is not safe. Optional. */
	void (*fail)(struct meshr_band *band);
	/* The whole band is over, and is the engine's again on return. */
	void (*done)(struct meshr_band *band);
};

/* What the client asks for besides. */
struct meshr_band_orders {
	struct meshr_set wrong;		/* do not read these, and heal them */
	struct meshr_set targets;	/* rebuild these, though their cursors have not passed */
	bool all_parity;
	bool fua;
	bool look_only;			/* heal nothing */
	bool checked;			/* heal only if all lines agree */
	bool unverified;		/* believe what is read, even under "verify on" */
	bool unannex;			/* try again to write annexed units in place */
	bool punch;			/* put holes where doubt is to be taken literally */
	bool forfeit;			/* put holes in data that no member's return can mend */
	bool intact;			/* give up if a wanted cell cannot be had */
	bool moves;			/* it writes all cells, as one item that moves data */
};

struct meshr_band {
	const struct meshr_spec *spec;
	const struct meshr_band_ops *ops;
	void *client;
	struct meshr_band_orders orders;

	/* A band that is in trouble goes on one write unit at a time. */
	u64 offset;
	u32 sectors;
	struct meshr_request request;
	struct meshr_set gone;		/* cells whose content is not to be had */
	struct meshr_set doubt;		/* cells with a mark of doubt somewhere in the range */
	struct meshr_set literal;	/* those of them whose lost sectors need not hold holes */
	void **cells;
	bool placed;			/* it has begun to write in place */

	/* The rest is the engine's. */
	const struct meshr_engine_parts *parts;
	unsigned int small_cells;	/* the most that it takes from the small pool */
	struct meshr_task task;
	void (*step)(struct meshr_band *band);
	u64 end;
	struct meshr_loan self, loan;
	struct meshr_decoder *decoder;
	struct meshr_group group;
	struct meshr_set bad;	/* cells that failed to read, and the suspects */
	struct meshr_marked marked;
	bool any_marked;
	bool held;		/* its range: see metadata/holds.h */

	/* check.c: */
	enum meshr_suspicion suspicion;
	struct meshr_set accounted;
	struct meshr_set examined;	/* the cells that were unusable in the last check, if any */
	bool agreed;			/* all lines were zero then */

	/* verify.c: */
	bool verifying;
	bool wary;			/* some line of the band was not zero */
	bool reread;			/* the range has had its second try */
	struct meshr_cover cover;
	struct meshr_set suspects;	/* cells that were read, and are not believed */
	struct meshr_set answered;	/* cells whose first answer has its checksum in @item */
	struct meshr_set accused;

	/* hole.c: */
	struct meshr_set forfeited;	/* data cells that become holes throughout */
	struct meshr_set punched;	/* those that do where they are marked */

	/* loss.c: */
	enum { MESHR_UNVETTED, MESHR_READ_AGAIN, MESHR_ANSWERING, MESHR_SILENT } vetting;
	bool committed;		/* a commit has followed its first read errors */
	unsigned int probed;

	void (*then)(struct meshr_band *band);	/* after a check or a probe */
	struct meshr_set refused;	/* cells whose write in place failed */
	struct meshr_refusal refusal;
	unsigned long awaited;		/* a version of the map, or a commit */
	struct meshr_pass pass;
	struct meshr_item item;
	struct meshr_plan plan;
};

static inline bool meshr_band_writes(const struct meshr_band *band)
{
	return !meshr_set_empty(&band->request.write);
}

/* For the engine's files. Each calls @step when it is done, perhaps before it returns. */
void meshr_band_borrow(struct meshr_band *band, unsigned int buffers,
		       void (*step)(struct meshr_band *band));
void meshr_band_await_group(struct meshr_band *band, void (*step)(struct meshr_band *band));

/* Give a borrowed buffer to each of @cells, and read those in @read. */
void meshr_band_read(struct meshr_band *band, const struct meshr_set *cells,
		     const struct meshr_set *read, void (*step)(struct meshr_band *band));

/* The last buffer that was borrowed, for a band that has one more than cells. */
static inline void *meshr_band_spare(const struct meshr_band *band)
{
	return list_last_entry(&band->loan.buffers, struct meshr_buffer, link)->data;
}

/* Forget what reading the range has shown. */
void meshr_band_forget(struct meshr_band *band);

/* Go on one write unit at a time. Returns false if it does already. */
bool meshr_band_narrow(struct meshr_band *band);

static inline struct meshr_member *meshr_band_member(const struct meshr_band *band,
						     unsigned int cell)
{
	return &band->parts->members->member[cell];
}

#endif
