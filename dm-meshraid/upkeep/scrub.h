/* SPDX-License-Identifier: GPL-2.0-only */
/* Finding, naming and mending wrong members. */
#ifndef MR_SCRUB_H
#define MR_SCRUB_H

#include "upkeep/inspect.h"

enum mr_scrub_kind {
	MR_SCRUB_NONE,
	MR_SCRUB_CHECK,
	MR_SCRUB_REPAIR,
	MR_SCRUB_REPAIR_PARITY,
};

#define MR_MOST_FINDINGS	256U

struct mr_finding {
	int member;		/* or MR_AMBIGUOUS */
	u32 sectors;
	u64 offset;
};

/* What a scrub has found so far. It has one writer; readers may see it in mid-change. */
struct mr_findings {
	atomic64_t mismatches;	/* sectors */
	atomic64_t unresolved;
	unsigned int count;
	bool overflow;
	struct mr_finding finding[MR_MOST_FINDINGS];
};

void mr_findings_clear(struct mr_findings *findings);

/* Scrub the window that @inspection has begun. Returns false if it must be done again. */
bool mr_scrub_window(struct mr_inspection *inspection, enum mr_scrub_kind kind,
		     struct mr_findings *findings);

#endif
