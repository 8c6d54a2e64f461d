// SPDX-License-Identifier: GPL-2.0-only
#include <setjmp.h>

#include "tap.h"

char tap_context[200];

static unsigned int cases, failures;
static uint64_t random_state;
static jmp_buf case_failed;

void run_case(const char *title, void (*body)(void))
{
	if (!cases++)
		puts("TAP version 13");
	fflush(stdout);
	random_state = parse_size(getenv("MESHRAID_SEED") ?: "1");
	tap_context[0] = '\0';
	if (setjmp(case_failed)) {
		failures++;
		printf("not ok %u %s\n", cases, title);
	} else {
		body();
		printf("ok %u %s\n", cases, title);
	}
}

int finish(void)
{
	printf("1..%u\n", cases);
	fflush(stdout);
	return failures > 0;
}

void check_that(bool holds, const char *text, const char *file, int line)
{
	if (holds)
		return;
	printf("# %s:%d: not true: %s\n", file, line, text);
	if (tap_context[0])
		printf("# with %s\n", tap_context);
	longjmp(case_failed, 1);
}

void check_values(long long got, long long wanted, const char *text, const char *file, int line)
{
	char claim[200];

	if (got == wanted)
		return;
	snprintf(claim, sizeof(claim), "%s is %lld (it is %lld)", text, wanted, got);
	check_that(false, claim, file, line);
}

bool full_run(void)
{
	return !strcmp(getenv("MESHRAID_FULL") ?: "", "1");
}

unsigned int rounds(unsigned int quick)
{
	return full_run() ? 20 * quick : quick;
}

u64 below(u64 limit)
{
	return random_below(&random_state, limit);
}

bool one_in(unsigned int odds)
{
	return random_one_in(&random_state, odds);
}

void randomize(void *data, size_t bytes)
{
	for (size_t at = 0; at < bytes; at += sizeof(u64)) {
		u64 word = random_next(&random_state);

		memcpy((u8 *)data + at, &word, MIN(sizeof(word), bytes - at));
	}
}
