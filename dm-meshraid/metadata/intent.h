/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The intent bitmap: regions in which unjournaled writes may be in flight. A crash
 * may leave their parity out of step with their data. So the regions that a start
 * finds set are stale: what is decoded there is checked, until they are resynced.
 * Process context; nothing here waits for I/O. Ranges are member offsets.
 */
#ifndef MR_INTENT_H
#define MR_INTENT_H

#include "metadata/mapblock.h"

/* Free with mr_free(). */
struct mr_intent *mr_intent_create(const struct mr_spec *spec, struct mr_mapblock *block,
				   struct mr_holds *holds);

/* After mr_mapblock_adopt(): the regions that are set become stale. @out are not in sync. */
void mr_intent_adopt(struct mr_intent *intent, const struct mr_set *out);

/*
 * The members that are out and accounted for: wherever stale parity could decode their
 * data wrongly, it is marked as in doubt. The control worker adds each after its marks.
 */
void mr_intent_accounted(struct mr_intent *intent, struct mr_set *members);
void mr_intent_account(struct mr_intent *intent, const struct mr_set *members);

/* As mr_mapblock_set(). */
bool mr_intent_set(struct mr_intent *intent, u64 offset, u32 sectors);

/* As mr_bits_sweep(). Stale regions keep their bits. */
void mr_intent_sweep(struct mr_intent *intent, unsigned long epoch);

/* No unjournaled write is in flight or unflushed: keep only the stale regions' bits. */
void mr_intent_drop(struct mr_intent *intent);

/* Whether any region is stale; whether that of @offset is. */
bool mr_intent_any_stale(struct mr_intent *intent);
bool mr_intent_stale(struct mr_intent *intent, u64 offset);

/* For whoever holds the map block's lock: whether a member is accounted for; the stale regions. */
bool mr_intent_is_accounted(struct mr_intent *intent, unsigned int member);
const u8 *mr_intent_stale_bits(struct mr_intent *intent);

/* The first run of stale regions from @start on. False if there is none. */
bool mr_intent_next_stale(struct mr_intent *intent, u64 *start, u64 *end);

/* The stale regions that end at or before @offset have been resynced and flushed. */
void mr_intent_resynced(struct mr_intent *intent, u64 offset);

#endif
