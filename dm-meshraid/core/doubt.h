/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What may be believed of a decoded cell where the parity is suspect. The module and
 * the tool both ask here, so they read the same.
 */
#ifndef MESHR_CORE_DOUBT_H
#define MESHR_CORE_DOUBT_H

#include "format.h"

enum meshr_suspicion {
	MESHR_TRUSTED,
	/* A bad ring sector may have hidden a write. Only lines that are not zero count. */
	MESHR_RECHECK,
	/* Unjournaled writes were in flight in a crash. A cell needs two lines that agree. */
	MESHR_STALE_PARITY,
};

/* Whether any region, or that of @offset, awaits a resync. */
bool meshr_map_has_intent(const struct meshr_map *map);
bool meshr_map_intent_at(const struct meshr_map *map, const struct meshr_super *super, u64 offset);

/*
 * @members have left while the regions in the bitmap @stale await their resync. Put
 * MESHR_MARK_DOUBT on them there, from offset @from on. Regions that are many and scattered
 * share marks, so that the table keeps room.
 */
void meshr_lost_doubt(struct meshr_lost *lost, const struct meshr_super *super, const u8 *stale,
		      u64 from, const struct meshr_set *members);

/* Whether @more can leave beside @out without taking the second whole line from any data. */
bool meshr_stays_checkable(const struct meshr_geometry *geo, const struct meshr_set *out,
			   const struct meshr_set *more);

/*
 * Judge the @unusable cells of a range, given whether meshr_cross_check() found that the
 * lines @agree. @accounted are those of them whose marks of doubt say where they may be
 * wrong. Sets @distrust to the cells that must not be decoded, and @literal to those
 * that may be, but are lost wherever they have such a mark.
 */
void meshr_weigh_doubt(const struct meshr_geometry *geo, enum meshr_suspicion suspicion, bool agree,
		       const struct meshr_set *unusable, const struct meshr_set *accounted,
		       struct meshr_set *distrust, struct meshr_set *literal);

#endif
