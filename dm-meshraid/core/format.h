/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Format 1, as Documentation/format.md specifies it. The decoders trust nothing:
 * what they accept can be used without further checks. Sizes and places count
 * sectors. Blocks are aligned to 8 bytes in memory.
 */
#ifndef MR_CORE_FORMAT_H
#define MR_CORE_FORMAT_H

#include "lost.h"

#define MR_FORMAT_VERSION	1U
#define MR_UUID_BYTES		16
#define MR_NAME_BYTES		128
#define MR_FEATURE_NAME_BYTES	64

#define MR_MIB			2048U
#define MR_MIN_MEMBER		(16 * MR_MIB)
#define MR_MAX_MEMBER		(1ULL << 52)
#define MR_MIN_UNIT		8U
#define MR_MAX_UNIT		128U

/* The fixed places. Each has room for MR_SLOT_SECTORS; superblock and map have two. */
#define MR_SLOT_SECTORS		128U
#define MR_SLOT_BYTES		(MR_SLOT_SECTORS * MR_SECTOR)
#define MR_PROOF_SECTOR		128U
#define MR_ANNEX_SECTOR		1024U	/* up to the end of the first MiB */

static inline u64 mr_super_sector(unsigned int slot)
{
	return slot ? 4 * MR_MIB - MR_SLOT_SECTORS : 0;
}

static inline u64 mr_map_sector(unsigned int slot)
{
	return (2 + slot) * MR_SLOT_SECTORS;
}

/* Why a block was not accepted. */
enum mr_flaw {
	MR_SOUND,
	MR_FLAW_MAGIC,
	MR_FLAW_CHECKSUM,
	MR_FLAW_VERSION,
	MR_FLAW_PLACE,
	MR_FLAW_FIELD,
};

/* Completes "the superblock ...". */
const char *mr_flaw_text(enum mr_flaw flaw);

/* The superblock */

#define MR_SUPER_FORMATTING	0x1U	/* not all members may have a superblock yet */
#define MR_SUPER_ACTIVE		0x2U	/* being written: the journal may hold records */
#define MR_SPARE		0xffffU	/* the index in a spare's superblock */

enum mr_policy {
	MR_POLICY_JOURNAL = 1,
	MR_POLICY_BITMAP = 2,
};

enum mr_member_state {
	MR_IN_SYNC = 1,
	MR_RECOVERING = 2,
	MR_FAILED = 3,
};

enum mr_counter {
	MR_READ_ERRORS,
	MR_WRITE_ERRORS,
	MR_CORRUPTIONS,
	MR_COUNTERS
};

/* What the array knows of one member. */
struct mr_entry {
	u8 uuid[MR_UUID_BYTES];
	enum mr_member_state state;
	u32 ring_tail;		/* where its first record after the checkpoint lies */
	u64 progress;		/* recovering: it is right below this offset */
	u64 filled;		/* not in sync: below this, only changed regions are wrong */
	u64 left;		/* failed: it has at least this generation, unless it is a copy */
	u32 errors[MR_COUNTERS];
	bool two_paths;		/* it was last in a table as HPATH,VPATH */
};

/* What is fixed when the array is formatted. */
struct mr_layout_info {
	struct mr_shape shape;
	enum mr_layout layout;
	u32 chunk;
	u32 block;		/* the volume's logical block */
	u32 unit;		/* the write unit */
	u32 region_shift;	/* of the changed bitmap */
	u32 intent_shift;	/* of the intent bitmap; at least @region_shift */
	u32 ring_sectors;
	u64 ring_offset;
	u64 data_offset;
	u64 data_limit;		/* how much of a member the bitmaps cover */
};

struct mr_super {
	u8 uuid[MR_UUID_BYTES];
	char name[MR_NAME_BYTES];	/* terminated, but any bytes */
	u64 compatible, incompatible;	/* feature flags; none is defined */
	char feature_names[MR_FEATURE_NAME_BYTES];	/* of the incompatible ones; printable */
	struct mr_layout_info fixed;
	u32 members;		/* follows from the shape */
	u32 index;		/* of the member that holds this copy, or MR_SPARE */
	u32 flags;
	enum mr_policy policy;
	u64 created;		/* seconds since 1970 */
	u64 updated;
	u64 generation;
	u64 token;		/* random, new with each generation */
	u64 volume_sectors;
	u64 synced;		/* the initial sync's watermark */
	u64 recheck;		/* from @synced to here, only a hidden write can be torn */
	u64 checkpoint;		/* batches up to this number are in place */
	u64 nonce;		/* random; only records that carry it count */
	struct mr_entry entry[];
};

static inline size_t mr_super_size(unsigned int members)
{
	return sizeof(struct mr_super) + members * sizeof(struct mr_entry);
}

/* All rings together take at most 2 GiB, which bounds a replay's time and memory. */
static inline u32 mr_ring_limit(unsigned int members)
{
	return 2048 * MR_MIB / members;
}

/*
 * Lay out members of @member_sectors, from MR_MIN_MEMBER up. The shape, layout,
 * chunk, block and unit of @fixed are already set.
 */
void mr_lay_out(struct mr_layout_info *fixed, u64 member_sectors);
bool mr_layout_equal(const struct mr_layout_info *a, const struct mr_layout_info *b);

/* How much of each member's data area a volume of this length uses. */
u64 mr_data_sectors(const struct mr_layout_info *fixed, u64 volume_sectors);

/* The longest volume on members of @member_sectors. */
u64 mr_capacity(const struct mr_layout_info *fixed, u64 member_sectors);

/* What the encoder fills of a slot: a multiple of the write unit. */
u32 mr_super_sectors(const struct mr_super *super);
void mr_super_encode(const struct mr_super *super, unsigned int slot, void *block);

/* Make an encoded superblock fit another member or slot. */
void mr_super_readdress(void *block, unsigned int index, unsigned int slot);

/*
 * @block holds MR_SLOT_BYTES, and @super has room for MR_MAX_MEMBERS. If
 * @super->incompatible is set, only the UUID, name and features are decoded.
 */
enum mr_flaw mr_super_decode(const void *block, unsigned int slot, struct mr_super *super);

/* The map: both bitmaps and the lost marks. All live members hold the same. */

#define MR_MAX_INTENT_REGIONS	8192U
#define MR_MAX_REGIONS		131072U

struct mr_map {
	u64 sequence;
	/* Bit n is bit n % 8 of byte n / 8. */
	u8 intent[MR_MAX_INTENT_REGIONS / 8];
	u8 changed[MR_MAX_REGIONS / 8];
	struct mr_lost lost;
};

static inline u32 mr_regions(const struct mr_layout_info *fixed, unsigned int shift)
{
	return ((fixed->data_limit - 1) >> shift) + 1;
}

/* One unit of the annex is left over, for writes that only test the member. */
static inline unsigned int mr_annex_slots(const struct mr_layout_info *fixed)
{
	return mr_min(MR_ANNEX_SLOTS, (MR_MIB - MR_ANNEX_SECTOR) / fixed->unit - 1);
}

static inline u64 mr_annex_sector(const struct mr_layout_info *fixed, unsigned int slot)
{
	return MR_ANNEX_SECTOR + slot * fixed->unit;
}

/* @block holds MR_SLOT_BYTES. Returns the sectors to write. */
u32 mr_map_encode(const struct mr_super *super, const struct mr_map *map, unsigned int slot,
		  void *block);
enum mr_flaw mr_map_decode(const struct mr_super *super, const void *block, unsigned int slot,
			   struct mr_map *map);

/* A journal record: a header of one write unit, then its extents' content in order. */

#define MR_RECORD_SECTORS	1280U	/* at most, with the header */
#define MR_RECORD_EXTENTS	160U

struct mr_extent {
	u64 offset;
	u64 checksum;		/* mr_xxh64() of the content */
	u32 sectors;
};

struct mr_record {
	u64 nonce;
	u64 sequence;		/* of the batch */
	struct mr_set participants;
	u32 member;
	u32 extents;
	u32 sectors;		/* with the header; set by the decoder */
};

/* Where the record after one of @sectors at @at lies, within the ring. */
static inline u32 mr_ring_next(const struct mr_layout_info *fixed, u32 at, u32 sectors)
{
	at += sectors;
	return at + MR_RECORD_SECTORS > fixed->ring_sectors ? 0 : at;
}

/* Put the extents first; mr_record_encode() then seals the header. */
void mr_record_put_extent(void *block, unsigned int index, const struct mr_extent *extent);
void mr_record_encode(const struct mr_super *super, const struct mr_record *record, u32 at,
		      void *block);

/* Decodes the first 4 KiB of a record, and checks its extents' ranges. */
enum mr_flaw mr_record_decode(const struct mr_super *super, const void *block, u32 at,
			      struct mr_record *record);
void mr_record_get_extent(const void *block, unsigned int index, struct mr_extent *extent);

/* What a lost sector holds: see struct mr_lost. */
enum mr_hole {
	MR_NO_HOLE,
	MR_HOLE,
	MR_HOLE_OF_ABSENCE,	/* the member was out, and still has the sector if it returns */
};

void mr_hole_encode(enum mr_hole hole, unsigned int member, u64 offset, void *sector);
enum mr_hole mr_hole_decode(unsigned int member, u64 offset, const void *sector);

/* The block that shows two paths to reach one disk; it fills a write unit. */
void mr_proof_encode(const struct mr_super *super, u64 token, void *block);

#endif
