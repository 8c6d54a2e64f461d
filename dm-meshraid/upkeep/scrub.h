/* SPDX-License-Identifier: GPL-2.0-only */
/* Finding, naming and mending wrong members. */
#ifndef MESHR_SCRUB_H
#define MESHR_SCRUB_H

#include "upkeep/inspect.h"

enum meshr_scrub_kind {
	MESHR_SCRUB_NONE,
	MESHR_SCRUB_CHECK,
	MESHR_SCRUB_REPAIR,
	MESHR_SCRUB_REPAIR_PARITY,
};

#define MESHR_MOST_FINDINGS	256U

struct meshr_finding {
	int member;		/* or MESHR_AMBIGUOUS */
	u32 sectors;
	u64 offset;
};

/* What a scrub has found so far. It has one writer; readers may see it in mid-change. */
struct meshr_findings {
	atomic64_t mismatches;	/* sectors */
	atomic64_t unresolved;
	unsigned int count;
	bool overflow;
	bool partial;		/* some member was out */
	struct meshr_finding finding[MESHR_MOST_FINDINGS];
};

void meshr_findings_clear(struct meshr_findings *findings);

/*
 * Scrub the window that @inspection has begun. Returns false if it must be done again.
 * @parity_checked is as in struct meshr_settings.
 */
bool meshr_scrub_window(struct meshr_inspection *inspection, enum meshr_scrub_kind kind,
			bool parity_checked, struct meshr_findings *findings);

#endif
