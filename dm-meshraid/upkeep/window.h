/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A window is the step by which background work moves along the members: a range
 * of offsets, far wider than a band, that each member sees as one request. These
 * sleep, and are for the background worker. It holds the range's stripe locks.
 */
#ifndef MESHR_WINDOW_H
#define MESHR_WINDOW_H

#include "engine/engine.h"
#include "engine/stripe.h"

#define MESHR_WINDOW_PIECES	16U

/* What windows, spans and bands work with. It outlives them. */
struct meshr_window_parts {
	const struct meshr_spec *spec;
	struct meshr_pool *large;
	struct meshr_members *members;
	struct meshr_space *space;
	struct meshr_gate *gate;
	struct meshr_stripes *stripes;
	struct meshr_engine *engine;
};

/* Each cell has a large buffer for each piece: MESHR_BAND_SECTORS of the range. */
struct meshr_window {
	const struct meshr_window_parts *parts;
	u64 offset;
	u32 sectors;
	struct meshr_loan loan;
	struct meshr_group group;
	void **piece[MESHR_WINDOW_PIECES];	/* each indexed by cell */
};

/* Free with meshr_free(). */
struct meshr_window *meshr_window_create(const struct meshr_window_parts *parts);

/* How wide a window from @offset may be if the worker is to hold @cells cells at once. */
u32 meshr_window_width(const struct meshr_window *window, u64 offset, u64 end, unsigned int cells);

/* Get buffers for @cells, and begin the group. */
void meshr_window_open(struct meshr_window *window, u64 offset, u32 sectors,
		       const struct meshr_set *cells);
void meshr_window_close(struct meshr_window *window);

static inline unsigned int meshr_window_pieces(const struct meshr_window *window)
{
	return DIV_ROUND_UP(window->sectors, MESHR_BAND_SECTORS);
}

static inline u32 meshr_piece_sectors(const struct meshr_window *window, unsigned int piece)
{
	return min(MESHR_BAND_SECTORS, window->sectors - piece * MESHR_BAND_SECTORS);
}

/* The memory of @cell's sector @at of the window. What follows is there to the end of its piece. */
static inline void *meshr_window_at(const struct meshr_window *window, unsigned int cell, u32 at)
{
	return window->piece[at / MESHR_BAND_SECTORS][cell] + at % MESHR_BAND_SECTORS * MESHR_SECTOR;
}

/* Read or write @cells from sector @from of the window, as part of its group. */
void meshr_window_io(struct meshr_window *window, blk_opf_t opf, const struct meshr_set *cells,
		     u32 from, u32 sectors);
/* The same for the cell of one member or heir. */
void meshr_window_transfer(struct meshr_window *window, blk_opf_t opf, struct meshr_member *disk,
			   u32 from, u32 sectors);

/* A span is the run of grains whose locks the worker holds. Set @parts, and zero the rest. */
struct meshr_span {
	const struct meshr_window_parts *parts;
	u64 first, end;
};

/*
 * Lock on to the end of a range that begins within the span or just after it. Returns how
 * much of it, from its start, is taken in the sense of @kind. The rest is to be left alone.
 */
u32 meshr_span_extend(struct meshr_span *span, enum meshr_taken kind, u64 offset, u32 sectors);

/* Unlock the grains that end at or before @offset. */
void meshr_span_release(struct meshr_span *span, u64 offset);

/* Where a window is not enough, bands do the work. Set @parts before the first use. */
struct meshr_bands {
	const struct meshr_window_parts *parts;
	const struct meshr_band_ops *ops;	/* may be changed after meshr_bands_begin() */
	struct meshr_set want;
	atomic_t running;
	bool failed;
	struct completion done;
};

/* The bands will read the cells in @want, besides what their orders call for. */
void meshr_bands_begin(struct meshr_bands *bands, const struct meshr_set *want);
void meshr_bands_add(struct meshr_bands *bands, u64 offset, u32 sectors,
		     const struct meshr_band_orders *orders);

/* For the fail and done of other ops. */
void meshr_bands_fail(struct meshr_band *band);
void meshr_bands_done(struct meshr_band *band);

/* Returns false if any was given up. */
bool meshr_bands_wait(struct meshr_bands *bands);

#endif
