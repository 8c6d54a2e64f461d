/* SPDX-License-Identifier: GPL-2.0-only */
/* Following the chain of records in one member's ring, past sectors that cannot be read. */
#ifndef MESHR_CORE_RING_H
#define MESHR_CORE_RING_H

#include "format.h"

/* What all chains of one scan share. */
struct meshr_ring_source {
	const struct meshr_reader *reader;
	const struct meshr_super *super;
	u8 *content;			/* room for a record */
};

struct meshr_chain {
	u8 *header;			/* of the record; the caller gives room for 4 KiB */
	struct meshr_record record;
	u32 at;
	u32 walked;
	unsigned int errors;
	bool open;			/* it is on a record */
	bool gap;			/* a record may be hidden before this point */
	bool flawed;			/* some extent of this one cannot be read: */
	struct meshr_set unreadable;
};

/* With so many read errors a ring is given up. */
#define MESHR_RING_ERRORS	64U

void meshr_chain_begin(struct meshr_chain *chain, const struct meshr_ring_source *source,
		       unsigned int member);
void meshr_chain_advance(struct meshr_chain *chain, const struct meshr_ring_source *source);

/* Read from the member, and again if that fails. */
bool meshr_chain_read(struct meshr_chain *chain, const struct meshr_ring_source *source, u64 sector,
		      u32 sectors, void *data);

#endif
