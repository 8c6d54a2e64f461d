/* SPDX-License-Identifier: GPL-2.0-only */
/* New disks for several slots of a running array. All are checked before any is written. */
#ifndef MESHRAID_INTAKE_H
#define MESHRAID_INTAKE_H

#include "lib/array/distinct.h"
#include "lib/array/line.h"
#include "lib/array/newcomer.h"

struct intake {
	bool force;			/* the caller sets this; the rest starts as zero */
	struct listing listing;		/* of these two: */
	char *words[MESHR_MAX_MEMBERS];
	unsigned int slots[MESHR_MAX_MEMBERS];
	struct disks disks;
	const struct meshr_super *live;
	struct drive *drives;		/* one for each word */
	struct newcomer *newcomers;
};

#define autointake __cleanup(intake_free)

/* Refuses a second disk for one slot. */
int intake_add(struct intake *intake, const char *word, unsigned int slot);

/* Claims the disks, and reports every one that is refused. It only reads. */
int intake_check(struct intake *intake, const struct array *array);

/* Warns of the controllers and disks that would carry too much, were they in their slots of @line. */
void intake_warn_of_wiring(const struct intake *intake, const struct line *line);

/* After check_twins(): prepares the disks, and does line_reload() with a line that names them. */
int intake_load(struct intake *intake, struct line *line, const struct array *array, int lock);

void intake_free(struct intake *intake);

#endif
