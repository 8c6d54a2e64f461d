// SPDX-License-Identifier: GPL-2.0-only
/*
 * A chain ends at a block that can be read and is no record, or at a record whose
 * content can be read and is wrong. A block that cannot be read says nothing, so the
 * next record is looked for wherever one that began there could have ended.
 */
#include "ring.h"

_Static_assert(MESHR_RECORD_EXTENTS <= MESHR_MAX_MEMBERS, "a set has room for a record's extents");

bool meshr_chain_read(struct meshr_chain *chain, const struct meshr_ring_source *source, u64 sector,
		      u32 sectors, void *data)
{
	const struct meshr_reader *reader = source->reader;

	for (unsigned int tries = 0; tries < 2 && chain->errors < MESHR_RING_ERRORS; tries++)
		if (!reader->read(reader->context, chain->record.member, sector, sectors, data))
			return true;
	chain->errors++;
	return false;
}

static bool read_ring(struct meshr_chain *chain, const struct meshr_ring_source *source, u32 at,
		      u32 sectors, void *data)
{
	return meshr_chain_read(chain, source, source->super->fixed.ring_offset + at, sectors,
				data);
}

/* Returns false if it is torn. */
static bool check_content(struct meshr_chain *chain, const struct meshr_ring_source *source)
{
	const u32 unit = source->super->fixed.unit;
	u8 *content = source->content;
	struct meshr_extent extent;
	u32 at = chain->at + unit;
	bool whole;

	whole = read_ring(chain, source, at, chain->record.sectors - unit, content);
	meshr_set_clear(&chain->unreadable);
	for (unsigned int i = 0; i < chain->record.extents; i++) {
		meshr_record_get_extent(chain->header, i, &extent);
		if (!whole && !read_ring(chain, source, at, extent.sectors, content))
			meshr_set_add(&chain->unreadable, i);
		else if (meshr_xxh64(content, extent.sectors * MESHR_SECTOR) != extent.checksum)
			return false;
		content += extent.sectors * MESHR_SECTOR;
		at += extent.sectors;
	}
	chain->flawed = !meshr_set_empty(&chain->unreadable);
	return true;
}

/* Take the header that has been read from @at, if it is that of a later record. */
static bool accept(struct meshr_chain *chain, const struct meshr_super *super, u32 at)
{
	struct meshr_record record;

	if (meshr_record_decode(super, chain->header, at, &record) ||
	    record.nonce != super->nonce || record.member != chain->record.member ||
	    record.sequence <= chain->record.sequence ||
	    chain->walked + record.sectors > super->fixed.ring_sectors)
		return false;
	chain->record = record;
	chain->at = at;
	return true;
}

static bool find_header(struct meshr_chain *chain, const struct meshr_ring_source *source)
{
	const struct meshr_layout_info *fixed = &source->super->fixed;
	u32 at = chain->at, left = fixed->unit;

	chain->gap = false;
	for (; left; left -= fixed->unit, at = meshr_ring_next(source->super, at, fixed->unit)) {
		if (read_ring(chain, source, at, MESHR_MIN_UNIT, chain->header)) {
			if (accept(chain, source->super, at))
				return true;
			continue;
		}
		chain->gap = true;
		if (chain->errors >= MESHR_RING_ERRORS)
			break;
		left = meshr_record_limit(source->super) + fixed->unit;
	}
	return false;
}

static void load(struct meshr_chain *chain, const struct meshr_ring_source *source)
{
	chain->open = find_header(chain, source) && check_content(chain, source);
}

void meshr_chain_begin(struct meshr_chain *chain, const struct meshr_ring_source *source,
		       unsigned int member)
{
	chain->record.member = member;
	chain->record.sequence = source->super->checkpoint;
	chain->at = meshr_ring_first(source->super, member);
	load(chain, source);
}

void meshr_chain_advance(struct meshr_chain *chain, const struct meshr_ring_source *source)
{
	chain->walked += chain->record.sectors;
	chain->at = meshr_ring_next(source->super, chain->at, chain->record.sectors);
	load(chain, source);
}
