// SPDX-License-Identifier: GPL-2.0-only
#include "members.h"

struct test_member members[TEST_MEMBERS];

/* Only the metadata is kept. The data reads as zeros. */
static int read_member(void *context, unsigned int member, u64 sector, u32 sectors, void *data)
{
	check(member < TEST_MEMBERS && sector + sectors <= MESHR_MIN_MEMBER);
	check(sectors && !((sector | sectors) % 8));
	if (sector < members[member].bad_end && sector + sectors > members[member].bad_start)
		return -EIO;
	if (sector >= 4 * MESHR_MIB) {
		memset(data, 0, sectors * MESHR_SECTOR);
		return 0;
	}
	check(sector + sectors <= 4 * MESHR_MIB);
	memcpy(data, member_sector(member, sector), sectors * MESHR_SECTOR);
	return 0;
}

const struct meshr_reader member_reader = { .read = read_member };

void wipe_member(unsigned int member)
{
	memset(&members[member], 0, sizeof(members[member]));
}

struct meshr_super *empty_super(void)
{
	return meshr_alloc(meshr_super_size(MESHR_MAX_MEMBERS));
}

struct meshr_super *new_super(const struct meshr_geometry *geo, u64 member_sectors)
{
	struct meshr_super *super = empty_super();
	struct meshr_layout_info *fixed = &super->fixed;

	fixed->shape = geo->shape;
	fixed->layout = geo->layout;
	fixed->chunk = geo->chunk;
	fixed->block = 1;
	fixed->unit = MESHR_MIN_UNIT;
	meshr_lay_out(fixed, member_sectors);

	randomize(super->uuid, MESHR_UUID_BYTES);
	strcpy(super->name, "vol");
	super->members = geo->members;
	super->policy = MESHR_POLICY_JOURNAL;
	super->generation = 10;
	super->token = below(~0ULL);
	super->nonce = below(~0ULL);
	super->volume_sectors = meshr_capacity(fixed, member_sectors);
	super->synced = fixed->data_limit;
	for (unsigned int i = 0; i < geo->members; i++) {
		randomize(super->entry[i].uuid, MESHR_UUID_BYTES);
		super->entry[i].state = MESHR_IN_SYNC;
	}
	return super;
}

void copy_super(struct meshr_super *to, const struct meshr_super *from)
{
	memcpy(to, from, meshr_super_size(from->members));
}
