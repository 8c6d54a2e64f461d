// SPDX-License-Identifier: GPL-2.0-only
/* The header of a record in the journal's ring. */
#include "format-head.h"

#define EXTENT_MOVES	0x1U

struct disk_extent {
	__le64 offset;
	__le64 checksum;
	__le32 sectors;
	__le32 flags;
};

struct disk_record {
	struct meshr_head head;
	__le64 nonce;
	__le64 sequence;
	__le64 participants[MESHR_SET_WORDS];
	__le32 member;
	__le32 extents;
	struct disk_extent extent[];
};

_Static_assert(sizeof(struct disk_record) + MESHR_RECORD_EXTENTS * sizeof(struct disk_extent) <=
	       MESHR_MIN_UNIT * MESHR_SECTOR, "record header");

void meshr_record_put_extent(void *block, unsigned int index, const struct meshr_extent *extent)
{
	struct disk_extent *disk = &((struct disk_record *)block)->extent[index];

	disk->offset = __cpu_to_le64(extent->offset);
	disk->checksum = __cpu_to_le64(extent->checksum);
	disk->sectors = __cpu_to_le32(extent->sectors);
	disk->flags = __cpu_to_le32(extent->moves ? EXTENT_MOVES : 0);
}

void meshr_record_get_extent(const void *block, unsigned int index, struct meshr_extent *extent)
{
	const struct disk_extent *disk = &((const struct disk_record *)block)->extent[index];

	extent->offset = __le64_to_cpu(disk->offset);
	extent->checksum = __le64_to_cpu(disk->checksum);
	extent->sectors = __le32_to_cpu(disk->sectors);
	extent->moves = __le32_to_cpu(disk->flags) & EXTENT_MOVES;
}

static u32 record_bytes(u32 extents)
{
	return sizeof(struct disk_record) + extents * sizeof(struct disk_extent);
}

void meshr_record_encode(const struct meshr_super *super, const struct meshr_record *record, u32 at,
			 void *block)
{
	struct disk_record *disk = block;

	disk->nonce = __cpu_to_le64(record->nonce);
	disk->sequence = __cpu_to_le64(record->sequence);
	for (unsigned int i = 0; i < MESHR_SET_WORDS; i++)
		disk->participants[i] = __cpu_to_le64(record->participants.word[i]);
	disk->member = __cpu_to_le32(record->member);
	disk->extents = __cpu_to_le32(record->extents);
	meshr_head_seal(&disk->head, super, MESHR_TYPE_RECORD, super->fixed.ring_offset + at,
			record_bytes(record->extents));
}

static bool measure_record(const struct meshr_super *super, const void *block,
			   struct meshr_record *record)
{
	const u64 end = meshr_data_sectors(&super->fixed, super->volume_sectors);
	const u32 limit = meshr_record_limit(super);
	struct meshr_extent extent;

	record->sectors = super->fixed.unit;
	for (unsigned int i = 0; i < record->extents; i++) {
		meshr_record_get_extent(block, i, &extent);
		if (!extent.sectors || extent.sectors > limit - record->sectors ||
		    extent.offset > end || extent.sectors > end - extent.offset ||
		    (extent.offset | extent.sectors) & (super->fixed.unit - 1))
			return false;
		record->sectors += extent.sectors;
	}
	return true;
}

enum meshr_flaw meshr_record_decode(const struct meshr_super *super, const void *block, u32 at,
				    struct meshr_record *record)
{
	const struct disk_record *disk = block;
	enum meshr_flaw flaw;

	flaw = meshr_head_check(&disk->head, super, MESHR_TYPE_RECORD,
				super->fixed.ring_offset + at, MESHR_MIN_UNIT * MESHR_SECTOR);
	if (flaw)
		return flaw;

	record->nonce = __le64_to_cpu(disk->nonce);
	record->sequence = __le64_to_cpu(disk->sequence);
	for (unsigned int i = 0; i < MESHR_SET_WORDS; i++)
		record->participants.word[i] = __le64_to_cpu(disk->participants[i]);
	record->member = __le32_to_cpu(disk->member);
	record->extents = __le32_to_cpu(disk->extents);

	if (!record->extents || record->extents > MESHR_RECORD_EXTENTS ||
	    __le32_to_cpu(disk->head.bytes) != record_bytes(record->extents) ||
	    record->member >= super->members || record->sequence >> 63 ||
	    !meshr_set_has(&record->participants, record->member) ||
	    meshr_set_next(&record->participants, super->members) != MESHR_MAX_MEMBERS ||
	    !measure_record(super, block, record))
		return MESHR_FLAW_FIELD;
	return MESHR_SOUND;
}
