/* SPDX-License-Identifier: GPL-2.0-only */
/* Following the chain of records in one member's ring, past sectors that cannot be read. */
#ifndef MR_CORE_RING_H
#define MR_CORE_RING_H

#include "format.h"

/* What all chains of one scan share. */
struct mr_ring_source {
	const struct mr_reader *reader;
	const struct mr_super *super;
	u8 *content;			/* room for a record */
};

struct mr_chain {
	u8 *header;			/* of the record; the caller gives room for 4 KiB */
	struct mr_record record;
	u32 at;
	u32 walked;
	unsigned int errors;
	bool open;			/* it is on a record */
	bool gap;			/* a record may be hidden before this point */
	bool flawed;			/* some extent of this one cannot be read: */
	struct mr_set unreadable;
};

/* With so many read errors a ring is given up. */
#define MR_RING_ERRORS	64U

void mr_chain_begin(struct mr_chain *chain, const struct mr_ring_source *source,
		    unsigned int member);
void mr_chain_advance(struct mr_chain *chain, const struct mr_ring_source *source);

/* Read from the member, and again if that fails. */
bool mr_chain_read(struct mr_chain *chain, const struct mr_ring_source *source, u64 sector,
		   u32 sectors, void *data);

#endif
