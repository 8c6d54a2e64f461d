/* SPDX-License-Identifier: GPL-2.0-only */
/* Going through the lost marks, to be rid of needless ones. For the background worker. */
#ifndef MR_REVIEW_H
#define MR_REVIEW_H

#include "upkeep/inspect.h"

/* Set @kind, and zero the rest. */
struct mr_review_pass {
	enum mr_review kind;
	bool running;
	bool crowded;
	bool incomplete;
	u64 position;
};

/* Any thread. */
bool mr_review_due(const struct mr_review_pass *pass, struct mr_marks *marks);

/* Review the next marked range, and return its width. It is 0 once the pass is at its end. */
u32 mr_review_step(struct mr_review_pass *pass, struct mr_inspection *inspection);

/* What the pass has changed is durable. */
void mr_review_end(struct mr_review_pass *pass);

#endif
