/* SPDX-License-Identifier: GPL-2.0-only */
/* The metadata areas of a small array, in memory. */
#ifndef UNIT_MEMBERS_H
#define UNIT_MEMBERS_H

#include "core/format.h"
#include "reference.h"

#define TEST_MEMBERS 9

struct test_member {
	u8 bytes[4 * MESHR_MIB * MESHR_SECTOR];
	u64 bad_start, bad_end;		/* sectors that cannot be read */
};

extern struct test_member members[TEST_MEMBERS];
extern const struct meshr_reader member_reader;

void wipe_member(unsigned int member);

static inline void *member_sector(unsigned int member, u64 sector)
{
	return members[member].bytes + sector * MESHR_SECTOR;
}

/* Room for any superblock. Free both with meshr_free(). */
struct meshr_super *empty_super(void);
/* A healthy, synced array with random identities that fills its members. */
struct meshr_super *new_super(const struct meshr_geometry *geo, u64 member_sectors);
void copy_super(struct meshr_super *to, const struct meshr_super *from);

#endif
