/* SPDX-License-Identifier: GPL-2.0-only */
/* Stories that are told step by step: faults that were once mishandled, with the right result. */
#ifndef SIM_CASES_H
#define SIM_CASES_H

#include <stdbool.h>
#include <stdint.h>

#include "disk.h"

#define UNIT		8
#define CHUNK		128

#define expect(condition) \
	((condition) ? (void)0 : sim_fail("case: line %d: not so: %s", __LINE__, #condition))

#define CASE(function)	{ #function, function }

struct sim_case {
	const char *name;
	void (*tell)(void *unused);
};

/* Each ends with one that has no name. */
extern const struct sim_case sim_cases[], sim_hang_cases[], sim_used_cases[], sim_batch_cases[],
	sim_verify_cases[], sim_notes_cases[], sim_heir_cases[], sim_reshape_cases[];

/* Steps that cases share. */
void begin_with(const char *shape, bool bitmap, uint32_t offsets);
void end_whole(void);
void spoil(uint64_t members, uint32_t sector, enum flaw flaw);
void lose(uint64_t members);
void replace(uint64_t members);
void eject(uint64_t members);
void crash_with_a_bitmap(bool tear);
void start_slowly(void);

#endif
