/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef RIG_SCENARIOS_H
#define RIG_SCENARIOS_H

#include "../util.h"

/* A round begins and ends with the array running, and has at least one cut or other event. */
struct scenario {
	const char *name;
	void (*begin)(void);
	void (*round)(void);
};

/* Ends with a NULL name. */
extern const struct scenario scenarios[];

void soak_round(void);

#endif
