/* SPDX-License-Identifier: GPL-2.0-only */
/* The life of one array, from its format through many power cuts, all drawn from one seed. */
#ifndef SIM_STORY_H
#define SIM_STORY_H

#include <stdbool.h>

#include "array.h"

extern unsigned long story_cuts;

/* Allow only, or forbid, what a list of names with commas has. False if a name is unknown. */
bool story_restrict(const char *names, bool only);
void story_list(void);

void story_live(void *unused);

/* For cases.c, which tells stories of its own between these two. */
void story_begin(const struct plan *plan);
void story_end(void);

/* Cut the power, unless it has failed already, and boot with the array stopped. */
void story_cut(void);

/* Whatever is begun now must end within an hour of simulated time. */
void story_expect_progress(const char *what);

#endif
