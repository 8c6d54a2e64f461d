/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The one way a band is read, decoded, healed and written. The client holds the
 * stripe's lock. A band and its client's callbacks run on the stripe's runner.
 */
#ifndef MR_ENGINE_H
#define MR_ENGINE_H

#include "engine/band.h"

struct mr_engine *mr_engine_create(const struct mr_spec *spec, const struct mr_engine_parts *parts,
				   unsigned int small_buffers);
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
