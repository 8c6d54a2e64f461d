/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The one way a band is read, decoded, healed and written. The client holds the
 * stripe's lock. A band and its client's callbacks run on the stripe's runner.
 */
#ifndef MR_ENGINE_H
#define MR_ENGINE_H

#include "base/pool.h"
#include "core/plan.h"
#include "member/io.h"
#include "metadata/control.h"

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
	struct mr_array *array;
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
	struct mr_task task;
	void (*step)(struct mr_band *band);
	u64 end;
	struct mr_loan self, loan;
	struct mr_decoder *decoder;
	struct mr_group group;
	struct mr_set bad;	/* cells that failed to read */
	struct mr_set marked[MR_MARK_KINDS];
	bool any_marked;
	bool held;
	bool vetted;
	unsigned long awaited;
	struct mr_pass pass;
	struct mr_item item;
	struct mr_plan plan;
};

struct mr_engine *mr_engine_create(struct mr_array *array, unsigned int small_buffers);
void mr_engine_destroy(struct mr_engine *engine);

/*
 * Get a band, with no orders. @loan starts out zeroed. If this returns NULL,
 * @task will be queued: call it again then, with the same loan.
 */
struct mr_band *mr_band_get(struct mr_engine *engine, struct mr_loan *loan, struct mr_task *task);

/* Give back a band that was not started. */
void mr_band_put(struct mr_band *band);

/*
 * The range is whole write units, and crosses no multiple of the chunk or of
 * MR_BAND_SECTORS. mr_band_run() is for the stripe's runner, and may call back
 * before it returns; mr_band_queue() is for anyone.
 */
void mr_band_run(struct mr_band *band, const struct mr_band_ops *ops, void *client, u64 offset,
		 u32 sectors);
void mr_band_queue(struct mr_band *band, const struct mr_band_ops *ops, void *client, u64 offset,
		   u32 sectors);

#endif
