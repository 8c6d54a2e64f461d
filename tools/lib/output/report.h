/* SPDX-License-Identifier: GPL-2.0-only */
/* All that status says about an array: one set of facts, and three printers of it. */
#ifndef MESHRAID_REPORT_H
#define MESHRAID_REPORT_H

#include "lib/array/retired.h"
#include "lib/array/sharing.h"
#include "lib/array/spares.h"
#include "lib/array/unstarted.h"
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
	bool heir;			/* of that member */
};

struct report {
	struct array *array;
	enum array_state state;
	struct meshr_set critical;	/* the members that must not fail next */
	struct controller *controllers;
	struct shared_disk *shared;
	struct spares spares;
	struct retired *retired;
	struct hung_device *hung;
	struct lost_range *lost;
	struct suspect *suspects;
	int nr_controllers, nr_shared, nr_retired, nr_hung, nr_lost, nr_suspects;
	bool more_lost, more_suspects;	/* the target lists only so many */
};

#define autoreport __cleanup(report_free)

/* Takes over @array. NULL gives NULL. */
struct report *report_make(struct array *array);
void report_free(struct report **report);

uint64_t report_lost_sectors(const struct report *report);
const char *path_state_name(char state);

/* The members that the scrubs' findings name. */
void report_suspected(const struct array *array, struct meshr_set *members);

struct overview {
	struct report **reports;
	struct unstarted *unstarted;
	int nr_reports, nr_unstarted;
};

void report_print_text(const struct overview *overview);
void report_print_json(const struct overview *overview);
void report_print_metrics(const struct overview *overview);

/* What a scrub of this kind has just found, as text. */
void report_print_findings(const struct report *report, const char *kind);

#endif
