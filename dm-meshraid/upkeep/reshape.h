/* SPDX-License-Identifier: GPL-2.0-only */
/* Moving the data into a larger shape: see core/address.h. For the background worker. */
#ifndef MESHR_RESHAPE_H
#define MESHR_RESHAPE_H

#include "engine/cordon.h"
#include "upkeep/cargo.h"
#include "upkeep/release.h"

struct meshr_mover_parts {
	struct meshr_cargo_parts cargo;
	struct meshr_geometry *geo;	/* the spec's, whose watermark it moves */
	struct meshr_cordon *cordon;
	struct meshr_release *release;
};

/* Free with meshr_free(), after a stop. */
struct meshr_mover *meshr_mover_create(const struct meshr_mover_parts *parts);

/* For a writable start, before any background work; and once that has stopped. */
void meshr_mover_start(struct meshr_mover *mover);
void meshr_mover_stop(struct meshr_mover *mover);

/* How far the old shape has been moved out, and how much of it was used. Any thread. */
u64 meshr_mover_position(struct meshr_mover *mover);
u64 meshr_mover_work(struct meshr_mover *mover, bool left);

/*
 * As meshr_rebuild_step(), reading about @most sectors of each member at a time. No member
 * is recovering, and no parity is suspect.
 */
bool meshr_mover_step(struct meshr_mover *mover, u32 most,
		      bool (*moved)(void *context, u32 sectors), void *context);

#endif
