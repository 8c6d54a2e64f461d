/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What becomes of a grain that is discarded. It reads as zeros at once, and then goes on:
 *
 *   discarded   The members' map may still say that it is used. A crash may bring its
 *               content back, so background work still looks after it.
 *   vacant      Their map says unused. But a replay could still write old blocks to it.
 *   free        No record names it. It may be trimmed, and be written without the journal.
 *
 * upkeep/release.c moves it along. Process context; nothing here waits for I/O. Ranges are
 * member offsets unless they say otherwise.
 */
#ifndef MESHR_SPACE_H
#define MESHR_SPACE_H

#include "base/runner.h"
#include "metadata/used.h"

/* Which grains count as taken. Each kind includes the ones before. */
enum meshr_taken {
	MESHR_USED,
	MESHR_NOT_VACANT,	/* also those that are being opened, or are merely discarded */
	MESHR_NOT_FREE,
};

/* Free with meshr_free(). */
struct meshr_space *meshr_space_create(struct meshr_used *used);

/* For a start: every unused grain is free. */
void meshr_space_reset(struct meshr_space *space);

/* The first offset from @start on that is taken, and the first that is not; or else @end. */
u64 meshr_space_skip(struct meshr_space *space, enum meshr_taken kind, u64 start, u64 end);
u64 meshr_space_run(struct meshr_space *space, enum meshr_taken kind, u64 start, u64 end);

/*
 * Move a member's cursor over vacant grains; returns false if there is none. A first
 * write either stops the cursor, or sees that it has passed.
 */
bool meshr_space_move_cursor(struct meshr_space *space, atomic64_t *cursor);

/* Discard the grains [@from, @to). */
void meshr_space_discard(struct meshr_space *space, u32 from, u32 to);

/* The same for grains that no crash can bring back, and no record names. They are free at once. */
void meshr_space_drop(struct meshr_space *space, u32 from, u32 to);

/* Have all free grains trimmed. */
void meshr_space_trim_later(struct meshr_space *space);

/*
 * The block layer cuts discards at any sector. So a part of a grain is remembered until
 * the grain is written, and parts that meet discard the grain once they have all @size of it.
 */
void meshr_space_discard_part(struct meshr_space *space, u32 grain, u64 from, u64 to, u64 size);

/* For fresh.c, which holds the map's lock. A write to @grain begins; it has failed. */
void meshr_space_written(struct meshr_space *space, u32 grain);
void meshr_space_spoilt(struct meshr_space *space, u32 grain);
bool meshr_space_is_free(struct meshr_space *space, u32 grain);

/* Likewise. Returns true if the members are trimming @grain; @task is queued when they have. */
bool meshr_space_await_trim(struct meshr_space *space, u32 grain, struct meshr_task *task);

/*
 * The rest is for release.c. Take all that has been discarded; false if there is none.
 * Then say when it is vacant, and when it is free.
 */
bool meshr_space_take(struct meshr_space *space);
void meshr_space_vacate(struct meshr_space *space);
void meshr_space_free(struct meshr_space *space);

bool meshr_space_has_untrimmed(struct meshr_space *space);

/* The first range from @start on that waits to be trimmed. False if there is none. */
bool meshr_space_next_untrimmed(struct meshr_space *space, u64 *start, u64 *end);

/* Keep writes off the next free run that waits to be trimmed, of about @most. It may be empty. */
void meshr_space_begin_trim(struct meshr_space *space, u32 most, u64 *start, u64 *end);
void meshr_space_end_trim(struct meshr_space *space);
void meshr_space_drop_untrimmed(struct meshr_space *space);

#endif
