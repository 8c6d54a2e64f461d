/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The one way a band is read, decoded, healed and written. The client holds the
 * stripe's lock. A band and its client's callbacks run on the runner of its grain.
 */
#ifndef MESHR_ENGINE_H
#define MESHR_ENGINE_H

#include "engine/band.h"

struct meshr_engine *meshr_engine_create(const struct meshr_spec *spec,
					 const struct meshr_engine_parts *parts,
					 unsigned int small_buffers);
void meshr_engine_destroy(struct meshr_engine *engine);

/*
 * Get a band, with no orders. @loan starts out zeroed. If this returns NULL,
 * @task will be queued: call it again then, with the same loan.
 */
struct meshr_band *meshr_band_get(struct meshr_engine *engine, struct meshr_loan *loan,
				  struct meshr_task *task);

/* Give back a band that was not started. */
void meshr_band_put(struct meshr_band *band);

/*
 * The range is whole write units, and crosses no multiple of the chunk or of
 * MESHR_BAND_SECTORS. meshr_band_run() is for that runner, and may call back
 * before it returns; meshr_band_queue() is for anyone.
 */
void meshr_band_run(struct meshr_band *band, const struct meshr_band_ops *ops, void *client,
		    u64 offset, u32 sectors);
void meshr_band_queue(struct meshr_band *band, const struct meshr_band_ops *ops, void *client,
		      u64 offset, u32 sectors);

#endif
