/* SPDX-License-Identifier: GPL-2.0-only */
/* Chance, the trace, and how a run fails. */
#ifndef SIM_RUN_H
#define SIM_RUN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

extern uint64_t run_seed;	/* of the present life */
extern uint64_t run_random;	/* every choice comes from here */
extern const char *run_options;	/* what else it takes to replay the life */
extern int tracing;		/* 1: events and the kernel log; 2: every request too */

void run_begin(uint64_t seed);

uint64_t draw(uint64_t limit);		/* below @limit */
uint64_t draw_scale(uint64_t limit);	/* from 1 to @limit, each magnitude as likely */
bool one_in(unsigned int odds);

/* One member of a set that is not empty. */
unsigned int draw_member(uint64_t members);

#define draw_from(array)	((array)[draw(sizeof(array) / sizeof(*(array)))])

void trace_line(const char *format, ...) __attribute__((format(printf, 1, 2)));
#define trace(...)		(tracing ? trace_line(__VA_ARGS__) : (void)0)
#define trace_request(...)	(tracing > 1 ? trace_line(__VA_ARGS__) : (void)0)

/* The first word of the message says which question the module has failed. */
void sim_fail(const char *format, ...) __attribute__((format(printf, 1, 2), noreturn));

void *allocate(size_t bytes);

#endif
