/* SPDX-License-Identifier: GPL-2.0-only */
/* Going through the lost marks, to be rid of needless ones. For the background worker. */
#ifndef MESHR_REVIEW_H
#define MESHR_REVIEW_H

#include "upkeep/inspect.h"

/* Set @kind, and zero the rest. */
struct meshr_review_pass {
	enum meshr_review kind;
	bool running;
	bool crowded;
	bool incomplete;
	u64 position;
};

/* Any thread. */
bool meshr_review_due(const struct meshr_review_pass *pass, struct meshr_marks *marks);

/* Review the next marked range, and return its width. It is 0 once the pass is at its end. */
u32 meshr_review_step(struct meshr_review_pass *pass, struct meshr_inspection *inspection);

/* What the pass has changed is durable. */
void meshr_review_end(struct meshr_review_pass *pass);

#endif
