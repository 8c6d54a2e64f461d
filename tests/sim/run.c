// SPDX-License-Identifier: GPL-2.0-only
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "../rig/util.h"
#include "kernel/threads.h"
#include "run.h"

uint64_t run_seed, run_random;
const char *run_options = "";
int tracing;

void run_begin(uint64_t seed)
{
	run_seed = seed;
	run_random = random_next(&seed);
}

uint64_t draw(uint64_t limit)
{
	return random_below(&run_random, limit);
}

uint64_t draw_scale(uint64_t limit)
{
	return random_scale(&run_random, limit);
}

bool one_in(unsigned int odds)
{
	return !draw(odds);
}

unsigned int draw_member(uint64_t members)
{
	for (unsigned int skip = draw(__builtin_popcountll(members)); skip; skip--)
		members &= members - 1;
	return __builtin_ctzll(members);
}

void trace_line(const char *format, ...)
{
	va_list arguments;

	printf("%11.6f ", (double)threads_now / SECOND);
	va_start(arguments, format);
	vprintf(format, arguments);
	va_end(arguments);
	putchar('\n');
}

static void say_how_to_replay(void)
{
	printf("replay with: --seed %" PRIu64 " --lives 1 --trace%s\n", run_seed, run_options);
	fflush(stdout);
}

void sim_fail(const char *format, ...)
{
	va_list arguments;

	printf("FAILED ");
	va_start(arguments, format);
	vprintf(format, arguments);
	va_end(arguments);
	putchar('\n');
	say_how_to_replay();
	if (tracing)
		threads_show();
	_exit(EXIT_WRONG);
}

#ifdef SIM_SANITIZED
/* The threads switch stacks by themselves, and the stand-in counts leaks. */
const char *__asan_default_options(void)
{
	return "detect_stack_use_after_return=0:detect_leaks=0:quarantine_size_mb=4:malloc_context_size=0";
}

void __asan_on_error(void)
{
	say_how_to_replay();
}

void __ubsan_on_report(void)
{
	say_how_to_replay();
}
#endif
