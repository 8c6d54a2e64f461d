/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What may be believed of a decoded cell where the parity is suspect. The module and
 * the tool both ask here, so they read the same.
 */
#ifndef MR_CORE_DOUBT_H
#define MR_CORE_DOUBT_H

#include "format.h"

enum mr_suspicion {
	MR_TRUSTED,
	/* A bad ring sector may have hidden a write. Only lines that are not zero count. */
	MR_RECHECK,
	/* Unjournaled writes were in flight in a crash. A cell needs two lines that agree. */
	MR_STALE_PARITY,
};

/* Whether any region, or that of @offset, awaits a resync. */
bool mr_map_has_intent(const struct mr_map *map);
bool mr_map_intent_at(const struct mr_map *map, const struct mr_super *super, u64 offset);

/*
 * @members have left while the regions in the bitmap @stale await their resync. Put
 * MR_MARK_DOUBT on them there, from offset @from on. Regions that are many and scattered
 * share marks, so that the table keeps room.
 */
void mr_lost_doubt(struct mr_lost *lost, const struct mr_super *super, const u8 *stale, u64 from,
		   const struct mr_set *members);

/* Whether @more can leave beside @out without taking the second whole line from any data. */
bool mr_stays_checkable(const struct mr_geometry *geo, const struct mr_set *out,
			const struct mr_set *more);

/*
 * Judge the @unusable cells of a range, given whether mr_cross_check() found that the
 * lines @agree. @accounted are those of them whose marks of doubt say where they may be
 * wrong. Sets @distrust to the cells that must not be decoded, and @literal to those
 * that may be, but are lost wherever they have such a mark.
 */
void mr_weigh_doubt(const struct mr_geometry *geo, enum mr_suspicion suspicion, bool agree,
		    const struct mr_set *unusable, const struct mr_set *accounted,
		    struct mr_set *distrust, struct mr_set *literal);

#endif
