/* SPDX-License-Identifier: GPL-2.0-only */
/* All that status says about an array: one set of facts, and three printers of it. */
#ifndef MESHRAID_REPORT_H
#define MESHRAID_REPORT_H

#include "lib/array/sharing.h"
#include "lib/array/spares.h"
#include "lib/array/wiring.h"

struct lost_range {
	uint64_t sector, sectors;	/* of the volume */
};

struct suspect {
	int member;			/* -1 where the evidence is ambiguous */
	uint64_t member_sector, sectors;
	int64_t volume_sector;		/* -1 for parity, or without a member */
};

struct hung_device {
	dev_t dev;
	int member;			/* -1 for a spare */
};

struct report {
	struct array *array;
	enum array_state state;
	struct meshr_set critical;	/* the members that must not fail next */
	struct controller *controllers;
	struct shared_disk *shared;
	struct candidate *spares;
	struct hung_device *hung;
	struct lost_range *lost;
	struct suspect *suspects;
	int nr_controllers, nr_shared, nr_spares, nr_hung, nr_lost, nr_suspects;
	bool more_lost, more_suspects;	/* the target lists only so many */
};

#define autoreport __cleanup(report_free)

/* Takes over @array. NULL gives NULL. */
struct report *report_make(struct array *array);
void report_free(struct report **report);

uint64_t report_lost_sectors(const struct report *report);
const char *path_state_name(char state);

void report_print_text(struct report *const *reports, int count);
void report_print_json(struct report *const *reports, int count);
void report_print_metrics(struct report *const *reports, int count);

/* What a scrub of this kind has just found, as text. */
void report_print_findings(const struct report *report, const char *kind);

#endif
