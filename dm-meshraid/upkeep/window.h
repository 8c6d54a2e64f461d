/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A window is the step by which background work moves along the members: a range
 * of offsets, far wider than a band, that each member sees as one request. These
 * sleep, and are for the background worker. It holds the range's stripe locks.
 */
#ifndef MR_WINDOW_H
#define MR_WINDOW_H

#include "engine/engine.h"
#include "engine/stripe.h"

#define MR_WINDOW_PIECES	16U

/* What windows, spans and bands work with. It outlives them. */
struct mr_window_parts {
	const struct mr_spec *spec;
	struct mr_pool *large;
	struct mr_members *members;
	struct mr_stripes *stripes;
	struct mr_engine *engine;
};

/* Each cell has a large buffer for each piece: MR_BAND_SECTORS of the range. */
struct mr_window {
	const struct mr_window_parts *parts;
	u64 offset;
	u32 sectors;
	struct mr_loan loan;
	struct mr_group group;
	void **piece[MR_WINDOW_PIECES];		/* each indexed by cell */
};

/* Free with mr_free(). */
struct mr_window *mr_window_create(const struct mr_window_parts *parts);

/* How wide a window from @offset may be if the worker is to hold @cells cells at once. */
u32 mr_window_width(const struct mr_window *window, u64 offset, u64 end, unsigned int cells);

/* Get buffers for @cells, and begin the group. */
void mr_window_open(struct mr_window *window, u64 offset, u32 sectors, const struct mr_set *cells);
void mr_window_close(struct mr_window *window);

static inline unsigned int mr_window_pieces(const struct mr_window *window)
{
	return DIV_ROUND_UP(window->sectors, MR_BAND_SECTORS);
}

static inline u32 mr_piece_sectors(const struct mr_window *window, unsigned int piece)
{
	return min(MR_BAND_SECTORS, window->sectors - piece * MR_BAND_SECTORS);
}

/* Read or write @cells from sector @from of the window, as part of its group. */
void mr_window_io(struct mr_window *window, blk_opf_t opf, const struct mr_set *cells, u32 from,
		  u32 sectors);

/* A span is the run of stripes whose locks the worker holds. Set @parts, and zero the rest. */
struct mr_span {
	const struct mr_window_parts *parts;
	u64 first, end;
};

/* Lock on to the end of a range that begins within the span or just after it. */
void mr_span_extend(struct mr_span *span, u64 offset, u32 sectors);

/* Unlock the stripes that end at or before @offset. */
void mr_span_release(struct mr_span *span, u64 offset);

/* Where a window is not enough, bands do the work. Set @parts before the first use. */
struct mr_bands {
	const struct mr_window_parts *parts;
	const struct mr_band_ops *ops;	/* may be changed after mr_bands_begin() */
	struct mr_set want;
	atomic_t running;
	bool failed;
	struct completion done;
};

/* The bands will read the cells in @want, besides what their orders call for. */
void mr_bands_begin(struct mr_bands *bands, const struct mr_set *want);
void mr_bands_add(struct mr_bands *bands, u64 offset, u32 sectors,
		  const struct mr_band_orders *orders);

/* For the fail and done of other ops. */
void mr_bands_fail(struct mr_band *band);
void mr_bands_done(struct mr_band *band);

/* Returns false if any was given up. */
bool mr_bands_wait(struct mr_bands *bands);

#endif
