/* SPDX-License-Identifier: GPL-2.0-only */
/* What a command says before it changes an array. */
#ifndef MESHRAID_FORECAST_H
#define MESHRAID_FORECAST_H

#include "lib/array/array.h"

/* How long it takes to go through the used space, if each member makes so many @passes over it. */
void forecast_duration(const struct array *array, unsigned int passes);

/* Whether release 1.0.0 can open the array, after a change that leaves its format as it is. */
void forecast_same_format(const struct array *array);

/* That the array is about to get a used map. */
void forecast_upgrade(const struct array *array);

/* On a terminal, unless @yes, asks "VERB NAME?". A script cannot be asked, and has chosen already. */
int ask_consent(const char *verb, const char *name, bool yes);

#endif
