/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The cargo is the data that a reshape has read in the old shape, and is to write in the new.
 * It is named by the offsets that it is going to, which are whole bands. The caller keeps bios
 * away from it. These sleep, and are for the background worker.
 */
#ifndef MESHR_CARGO_H
#define MESHR_CARGO_H

#include "member/health.h"
#include "metadata/commit.h"
#include "metadata/fresh.h"
#include "upkeep/window.h"

struct meshr_cargo_parts {
	const struct meshr_window_parts *windows;
	struct meshr_health *health;
	struct meshr_used *used;
	struct meshr_fresh *fresh;
	struct meshr_marks *marks;
	struct meshr_progress *progress;
};

/* It takes as much memory as pays, or as it can get. NULL if that is too little. */
struct meshr_cargo *meshr_cargo_create(const struct meshr_cargo_parts *parts);
void meshr_cargo_destroy(struct meshr_cargo *cargo);

/* The most offsets that it has room for. */
u32 meshr_cargo_room(const struct meshr_cargo *cargo);

/* The first offset from @start on that gets anything from a used grain, or @end. */
u64 meshr_cargo_next(struct meshr_cargo *cargo, u64 start, u64 end);

/* Read. Returns false if it should be tried again only after a while. */
bool meshr_cargo_load(struct meshr_cargo *cargo, u64 start, u64 end);

/* Write it into the gap, which the watermark in memory has passed. False if any of that fails. */
bool meshr_cargo_unload(struct meshr_cargo *cargo);

/*
 * Write one band over data that still counts, and move the watermark past it in @geo and on
 * the members. A crash leaves both done, or neither. Returns which.
 */
bool meshr_cargo_exchange(struct meshr_cargo *cargo, struct meshr_geometry *geo);

#endif
