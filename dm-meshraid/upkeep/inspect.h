/* SPDX-License-Identifier: GPL-2.0-only */
/* Reading a window of all members, to see whether its lines are zero. For resync and scrub. */
#ifndef MR_INSPECT_H
#define MR_INSPECT_H

#include "member/health.h"
#include "metadata/marks.h"
#include "upkeep/window.h"

struct mr_inspection {
	const struct mr_spec *spec;
	struct mr_members *members;
	struct mr_marks *marks;
	struct mr_health *health;
	struct mr_window *window;
	struct mr_span span;
	u64 offset;
	u32 sectors;
	struct mr_set readable;		/* the members that hold the range */
	struct mr_set trouble;		/* those of them with a mark or a read error */
	struct mr_set doubt;		/* members with such a mark */
	struct mr_decoder *decoder;	/* for the cells that were not read */
	void *scratch;			/* as large as a piece */
	struct mr_bands bands;
};

struct mr_inspection *mr_inspection_create(const struct mr_window_parts *parts,
					   struct mr_marks *marks, struct mr_health *health);
void mr_inspection_destroy(struct mr_inspection *inspection);

/* Lock one window's width from @offset, up to @end. */
void mr_inspection_begin(struct mr_inspection *inspection, u64 offset, u64 end);
void mr_inspection_end(struct mr_inspection *inspection);

/* Turn to a part of what is locked: whole pieces, or whole units of one. */
void mr_inspection_focus(struct mr_inspection *inspection, u64 offset, u32 sectors);

enum mr_reading {
	MR_READ_WHOLE,		/* every cell of the window is read or decoded */
	MR_READ_TROUBLE,	/* not so, and @trouble says why */
	MR_READ_LATER,		/* a member does not answer at all */
};

/* Read the window. Unless @around is set, any trouble ends it; else it is decoded if it can be. */
enum mr_reading mr_inspection_read(struct mr_inspection *inspection, bool around);

/*
 * Find the next run of write units, from sector @from of the window, whose lines are
 * not zero. A run lies within one stripe and piece. Returns its length, or 0.
 */
u32 mr_inspection_next(struct mr_inspection *inspection, u32 *from);

/* All cells are right from sector @from to @to of the window: take needless doubt off them. */
void mr_inspection_tidy(struct mr_inspection *inspection, u32 from, u32 to);

/* Run bands over the window, which read every cell. Returns false if any was given up. */
bool mr_inspection_by_bands(struct mr_inspection *inspection, const struct mr_band_orders *orders);

#endif
