/* SPDX-License-Identifier: GPL-2.0-only */
/* Reading a window of all members, to see whether its lines are zero. For resync and scrub. */
#ifndef MESHR_INSPECT_H
#define MESHR_INSPECT_H

#include "member/health.h"
#include "metadata/marks.h"
#include "upkeep/window.h"

struct meshr_inspection {
	const struct meshr_spec *spec;
	struct meshr_members *members;
	struct meshr_space *space;
	struct meshr_marks *marks;
	struct meshr_health *health;
	struct meshr_window *window;
	struct meshr_span span;
	u64 offset;
	u32 sectors;
	struct meshr_set readable;	/* the members that hold the range */
	struct meshr_set trouble;	/* those of them with a mark or a read error */
	struct meshr_set doubt;		/* members with such a mark */
	struct meshr_decoder *decoder;	/* for the cells that were not read */
	void *scratch;			/* as large as a piece */
	struct meshr_bands bands;
};

struct meshr_inspection *meshr_inspection_create(const struct meshr_window_parts *parts,
						 struct meshr_marks *marks,
						 struct meshr_health *health);
void meshr_inspection_destroy(struct meshr_inspection *inspection);

/*
 * Lock the first window from @offset up to @end that is taken in the sense of @kind. What
 * it passes over loses its marks. The window may turn out empty, and then this returns false;
 * either way, the next begins where it ends. Call meshr_inspection_end() in both cases.
 */
bool meshr_inspection_begin(struct meshr_inspection *inspection, enum meshr_taken kind, u64 offset,
			    u64 end);
void meshr_inspection_end(struct meshr_inspection *inspection);

/* Turn to a part of what is locked: whole pieces, or whole units of one. */
void meshr_inspection_focus(struct meshr_inspection *inspection, u64 offset, u32 sectors);

enum meshr_reading {
	MESHR_READ_WHOLE,	/* every cell of the window is read or decoded */
	MESHR_READ_TROUBLE,	/* not so, and @trouble says why */
	MESHR_READ_LATER,	/* a member does not answer at all */
};

/* Read the window. Unless @around is set, any trouble ends it; else it is decoded if it can be. */
enum meshr_reading meshr_inspection_read(struct meshr_inspection *inspection, bool around);

/*
 * Find the next run of write units, from sector @from of the window, whose lines are
 * not zero. A run lies within one stripe and piece. Returns its length, or 0.
 */
u32 meshr_inspection_next(struct meshr_inspection *inspection, u32 *from);

/* All cells are right from sector @from to @to of the window: take needless doubt off them. */
void meshr_inspection_tidy(struct meshr_inspection *inspection, u32 from, u32 to);

/* Run bands over the window, which read every cell. Returns false if any was given up. */
bool meshr_inspection_by_bands(struct meshr_inspection *inspection,
			       const struct meshr_band_orders *orders);

#endif
