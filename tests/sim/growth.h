/* SPDX-License-Identifier: GPL-2.0-only */
/* Heirs, larger disks and larger shapes, as the admin brings them about and keeps track of them. */
#ifndef SIM_GROWTH_H
#define SIM_GROWTH_H

#include "array.h"

void growth_reset(void);

/* These three act on a running array, and return false if they had to leave it as it was. */
bool growth_replace(uint64_t members);
bool growth_reshape(const char *shape);
/* Onto members with so many @offsets. The next table is as short as before. */
bool growth_enlarge(uint64_t offsets);

/* If set, growth_reshape() calls this between the load and the resume. */
extern void (*growth_before_resume)(void);

/* Learn from the status of a writable array that works. */
void growth_note(const struct status *status);

/* Change the next table as the last refusal says. False if that was about something else. */
bool growth_follow_advice(void);

/* From the beginning of a reshape until the table has been lengthened. */
bool growth_is_moving(void);

/* The members that the array is sure to depend on. A reshape may not have moved anything yet. */
uint64_t growth_voters(void);

/* Whether the action of @status may stand still until a member is back. */
bool growth_may_wait(const struct status *status);

/* The array is idle and whole: take up the space that a reshape has made. */
void growth_conclude(void);

#endif
