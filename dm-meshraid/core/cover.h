/* SPDX-License-Identifier: GPL-2.0-only */
/* A cover is a choice of lines that check every cell that a plan reads. */
#ifndef MESHR_CORE_COVER_H
#define MESHR_CORE_COVER_H

#include "plan.h"

struct meshr_cover {
	bool all;					/* every line; otherwise, by axis, */
	struct meshr_set through[MESHR_MAX_AXES];	/* those through these cells */
};

/*
 * These add to the plan's reads and buffers. The first takes few lines, and returns
 * false, with the plan unchanged, if some cell has none that is whole, or if few
 * are not enough for a plan that @stores.
 */
bool meshr_cover_lines(struct meshr_cover *cover, struct meshr_plan *plan,
		       const struct meshr_decoder *decoder, bool stores);
void meshr_cover_all(struct meshr_cover *cover, struct meshr_plan *plan,
		     const struct meshr_decoder *decoder);

/* Between the plan's reads and meshr_plan_decode(). @scratch holds @bytes. */
bool meshr_cover_agrees(const struct meshr_cover *cover, const struct meshr_plan *plan,
			const struct meshr_decoder *decoder, void *const *cells, size_t bytes,
			void *scratch);

#endif
