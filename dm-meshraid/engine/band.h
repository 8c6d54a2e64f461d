/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A band is one range of offsets across the cells of a stripe, on its way through
 * the engine. Its client says which cells it wants, through the callbacks here.
 */
#ifndef MR_BAND_H
#define MR_BAND_H

#include "base/event.h"
#include "base/pool.h"
#include "core/plan.h"
#include "core/replay.h"
#include "member/io.h"
#include "metadata/journal.h"
#include "metadata/marks.h"

/* What the engine works with. Its clients do not look in here. */
struct mr_engine_parts {
	struct mr_events *events;
	struct mr_runners *runners;
	struct mr_pool *small, *large;		/* of a write unit, and of the widest band */
	struct mr_members *members;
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
	/* The write is durable, over marks of doubt that must now be removed. Optional. */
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
	bool once;		/* give up at the first error, and decode only @wrong */
	bool list_losses;	/* mark what can be neither read nor decoded */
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
	struct mr_set marked[MR_MARK_KINDS];
	bool any_marked;
	bool held;		/* its range: see metadata/holds.h */
	bool confirmed;		/* a commit has followed its read errors */
	unsigned long awaited;	/* a version of the map, or a commit */
	struct mr_pass pass;
	struct mr_item item;
	struct mr_plan plan;
};

static inline bool mr_band_writes(const struct mr_band *band)
{
	return !mr_set_empty(&band->request.write);
}

#endif
