/* SPDX-License-Identifier: GPL-2.0-only */
/* Stories that are told step by step: faults that were once mishandled, with the right result. */
#ifndef SIM_CASES_H
#define SIM_CASES_H

struct sim_case {
	const char *name;
	void (*tell)(void *unused);
};

/* Ends with one that has no name. */
extern const struct sim_case sim_cases[];

#endif
