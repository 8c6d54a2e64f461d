/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A band is one range of offsets across the cells of a stripe, on its way through
 * the engine. Its client says which cells it wants, through the callbacks here.
 */
#ifndef MR_BAND_H
#define MR_BAND_H

#include "base/event.h"
#include "base/pool.h"
#include "core/doubt.h"
#include "core/plan.h"
#include "core/replay.h"
#include "engine/refusal.h"
#include "metadata/journal.h"

/* What the engine works with. Its clients do not look in here. */
struct mr_engine_parts {
	struct mr_events *events;
	struct mr_runners *runners;
	struct mr_pool *small, *large;		/* of a write unit, and of the widest band */
	struct mr_members *members;
	struct mr_health *health;
	const struct mr_super *super;
	const struct mr_replay *overlay;	/* newer content that lies in the journal */
	struct mr_holds *holds;
	struct mr_mapblock *block;
	struct mr_intent *intent;
	struct mr_changed *changed;
	struct mr_marks *marks;
	struct mr_gate *gate;
	struct mr_journal *journal;
};

struct mr_band;

/* The first four concern the band's present range: @offset and @sectors. */
struct mr_band_ops {
	/* Add to the request's want and write, which are empty. */
	void (*describe)(struct mr_band *band);
	/* Take the wanted cells but those in @gone, or fill in the written ones. Optional. */
	void (*transfer)(struct mr_band *band);
	/* The write is durable, over doubt that must now be removed. Optional, but needs @fail. */
	void (*overwritten)(struct mr_band *band);
	/* The write did not happen, or is not safe. Optional. */
	void (*fail)(struct mr_band *band);
	/* The whole band is over, and is the engine's again on return. */
	void (*done)(struct mr_band *band);
};

/* What the client asks for besides. */
struct mr_band_orders {
	struct mr_set wrong;	/* do not read these, and heal them */
	struct mr_set targets;	/* rebuild these, though their cursors have not passed */
	bool all_parity;
	bool fua;
	bool look_only;		/* heal nothing */
	bool checked;		/* heal only if all lines agree */
	bool unannex;		/* try again to write annexed units in place */
	bool punch;		/* put holes where doubt is to be taken literally */
	bool forfeit;		/* put holes in data that no member's return can mend */
	bool intact;		/* give up if a wanted cell can be neither read nor decoded */
};

struct mr_band {
	const struct mr_spec *spec;
	const struct mr_band_ops *ops;
	void *client;
	struct mr_band_orders orders;

	/* A band that is in trouble goes on one write unit at a time. */
	u64 offset;
	u32 sectors;
	struct mr_request request;
	struct mr_set gone;	/* cells whose content is not to be had */
	struct mr_set doubt;	/* cells with a mark of doubt somewhere in the range */
	struct mr_set literal;	/* those of them whose lost sectors need not hold holes */
	void **cells;

	/* The rest is the engine's. */
	const struct mr_engine_parts *parts;
	unsigned int small_cells;	/* the most that it takes from the small pool */
	struct mr_task task;
	void (*step)(struct mr_band *band);
	u64 end;
	struct mr_loan self, loan;
	struct mr_decoder *decoder;
	struct mr_group group;
	struct mr_set bad;	/* cells that failed to read */
	struct mr_marked marked;
	bool any_marked;
	bool held;		/* its range: see metadata/holds.h */

	/* check.c: */
	enum mr_suspicion suspicion;
	struct mr_set accounted;
	struct mr_set examined;	/* the cells that were unusable in the last check, if any */
	bool agreed;		/* all lines were zero then */

	/* hole.c: */
	struct mr_set forfeited;	/* data cells that become holes throughout */
	struct mr_set punched;		/* those that do where they are marked */

	/* loss.c: */
	enum { MR_UNVETTED, MR_READ_AGAIN, MR_ANSWERING, MR_SILENT } vetting;
	bool committed;		/* a commit has followed its first read errors */
	unsigned int probed;

	void (*then)(struct mr_band *band);	/* after a check or a probe */
	struct mr_set refused;	/* cells whose write in place failed */
	struct mr_refusal refusal;
	unsigned long awaited;	/* a version of the map, or a commit */
	struct mr_pass pass;
	struct mr_item item;
	struct mr_plan plan;
};

static inline bool mr_band_writes(const struct mr_band *band)
{
	return !mr_set_empty(&band->request.write);
}

/* For the engine's files. Each calls @step when it is done, perhaps before it returns. */
void mr_band_borrow(struct mr_band *band, unsigned int buffers, void (*step)(struct mr_band *band));
void mr_band_await_group(struct mr_band *band, void (*step)(struct mr_band *band));

/* Give a borrowed buffer to each of @cells, and read those in @read. */
void mr_band_read(struct mr_band *band, const struct mr_set *cells, const struct mr_set *read,
		  void (*step)(struct mr_band *band));

/* Go on one write unit at a time. Returns false if it does already. */
bool mr_band_narrow(struct mr_band *band);

static inline struct mr_member *mr_band_member(const struct mr_band *band, unsigned int cell)
{
	return &band->parts->members->member[cell];
}

#endif
