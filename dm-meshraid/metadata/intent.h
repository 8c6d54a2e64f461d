/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The intent bitmap: regions in which unjournaled writes may be in flight. A crash
 * may leave their parity out of step with their data. So the regions that a start
 * finds set are stale: what is decoded there is checked, until they are resynced.
 * Process context; nothing here waits for I/O. Ranges are member offsets.
 */
#ifndef MESHR_INTENT_H
#define MESHR_INTENT_H

#include "metadata/mapblock.h"

/* Free with meshr_free(). */
struct meshr_intent *meshr_intent_create(const struct meshr_spec *spec,
					 struct meshr_mapblock *block, struct meshr_holds *holds);

/* After meshr_mapblock_adopt(): the regions that are set become stale. @out are not in sync. */
void meshr_intent_adopt(struct meshr_intent *intent, const struct meshr_set *out);

/*
 * The members that are out and accounted for: wherever stale parity could decode their
 * data wrongly, it is marked as in doubt. The control worker adds each after its marks.
 */
void meshr_intent_accounted(struct meshr_intent *intent, struct meshr_set *members);
void meshr_intent_account(struct meshr_intent *intent, const struct meshr_set *members);

/* As meshr_mapblock_set(). */
bool meshr_intent_set(struct meshr_intent *intent, u64 offset, u32 sectors);

/* As meshr_bits_sweep(). Stale regions keep their bits. */
void meshr_intent_sweep(struct meshr_intent *intent, unsigned long epoch);

/* No unjournaled write is in flight or unflushed: keep only the stale regions' bits. */
void meshr_intent_drop(struct meshr_intent *intent);

/* Whether any region is stale; whether that of @offset is. */
bool meshr_intent_any_stale(struct meshr_intent *intent);
bool meshr_intent_stale(struct meshr_intent *intent, u64 offset);

/* For whoever holds the map block's lock: whether a member is accounted for; the stale regions. */
bool meshr_intent_is_accounted(struct meshr_intent *intent, unsigned int member);
const u8 *meshr_intent_stale_bits(struct meshr_intent *intent);

/* The first run of stale regions from @start on. False if there is none. */
bool meshr_intent_next_stale(struct meshr_intent *intent, u64 *start, u64 *end);

/* The stale regions that end at or before @offset have been resynced and flushed. */
void meshr_intent_resynced(struct meshr_intent *intent, u64 offset);

#endif
