/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * What each sector of the volume may hold. Stamps rise, and two writes to one sector are never in
 * flight together, so a higher stamp is a later write. One thread at a time.
 */
#ifndef RIG_MODEL_H
#define RIG_MODEL_H

#include "../util.h"

struct model_write {
	uint64_t sector;
	uint32_t sectors, stamp;
	bool zeros;		/* a discard of whole stripes, or write-zeroes */
};

/* Forgets all writes. Sectors are zero if @zeroed, and otherwise may hold anything. */
void model_reset(uint64_t sectors, bool zeroed);

/* The volume gains sectors, of the same two kinds. */
void model_lengthen(uint64_t sectors, bool zeroed);

/* Gives @write its stamp. */
void model_begin_write(struct model_write *write);
void model_end_write(const struct model_write *write, bool fua);

/* A discard that may be ignored: until they are written, the sectors may turn to zeros. */
void model_loosen(uint64_t sector, uint32_t sectors);

/* Whether all of a range may be zero, and so may be unused. */
bool model_may_be_zero(uint64_t sector, uint64_t sectors);

/* The array no longer knows what is unused: whatever may be zero may hold anything. */
void model_forget_zeros(void);

/* Take a ticket before sending a flush, and hand it in if the flush succeeds. */
uint64_t model_begin_flush(void);
void model_end_flush(uint64_t ticket);

/* From now on a sector may hold its last flushed content or any later write. */
void model_crash(void);

/*
 * Returns the number of wrong sectors in what was read, and describes the first few. With @settle,
 * whatever a crash has left in a sector must stay there until it is written again.
 */
unsigned int model_check(const void *buffer, uint64_t sector, unsigned int sectors, bool settle);

#endif
