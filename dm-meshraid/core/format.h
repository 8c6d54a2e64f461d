/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The format, as Documentation/format.md specifies it. The decoders trust nothing:
 * what they accept can be used without further checks. Sizes and places count
 * sectors. Blocks are aligned to 8 bytes in memory.
 */
#ifndef MESHR_CORE_FORMAT_H
#define MESHR_CORE_FORMAT_H

#include "address.h"
#include "lost.h"
#include "notes.h"

#define MESHR_FORMAT_VERSION		1U
#define MESHR_UUID_BYTES		16
#define MESHR_NAME_BYTES		128
#define MESHR_FEATURE_NAME_BYTES	64

#define MESHR_MIB		2048U
#define MESHR_MIN_MEMBER	(16 * MESHR_MIB)
#define MESHR_MAX_MEMBER	(1ULL << 52)
#define MESHR_MIN_UNIT		8U
#define MESHR_MAX_UNIT		128U

/* The fixed places. Each has room for MESHR_SLOT_SECTORS; superblock, map and root have two. */
#define MESHR_SLOT_SECTORS	128U
#define MESHR_SLOT_BYTES	(MESHR_SLOT_SECTORS * MESHR_SECTOR)
#define MESHR_PROOF_SECTOR	128U
#define MESHR_FEW_PAGES_SECTOR	768U	/* up to the annex: the used map of a small member */
#define MESHR_ANNEX_SECTOR	1024U	/* up to the end of the first MiB */

static inline u64 meshr_super_sector(unsigned int slot)
{
	return slot ? 4 * MESHR_MIB - MESHR_SLOT_SECTORS : 0;
}

static inline u64 meshr_map_sector(unsigned int slot)
{
	return (2 + slot) * MESHR_SLOT_SECTORS;
}

static inline u64 meshr_root_sector(unsigned int slot)
{
	return (4 + slot) * MESHR_SLOT_SECTORS;
}

/* Why a block was not accepted. */
enum meshr_flaw {
	MESHR_SOUND,
	MESHR_FLAW_MAGIC,
	MESHR_FLAW_CHECKSUM,
	MESHR_FLAW_VERSION,
	MESHR_FLAW_PLACE,
	MESHR_FLAW_FIELD,
};

/* Completes "the superblock ...". */
const char *meshr_flaw_text(enum meshr_flaw flaw);

/* The superblock */

#define MESHR_SUPER_FORMATTING	0x1U	/* not all members may have a superblock yet */
#define MESHR_SUPER_ACTIVE	0x2U	/* being written: the journal may hold records */
#define MESHR_SPARE		0xffffU	/* the index in a spare's superblock */

enum meshr_policy {
	MESHR_POLICY_JOURNAL = 1,
	MESHR_POLICY_BITMAP = 2,
};

enum meshr_member_state {
	MESHR_IN_SYNC = 1,
	MESHR_RECOVERING = 2,
	MESHR_FAILED = 3,
};

enum meshr_counter {
	MESHR_READ_ERRORS,
	MESHR_WRITE_ERRORS,
	MESHR_CORRUPTIONS,
	MESHR_COUNTERS
};

#define MESHR_MOST_HEIRS	32U

/* The disk that is being filled to take a member's place. */
struct meshr_heir_entry {
	u8 uuid[MESHR_UUID_BYTES];	/* zero if there is none */
	u64 progress;			/* below this offset, it holds what the member does */
};

/* What the array knows of one member. */
struct meshr_entry {
	u8 uuid[MESHR_UUID_BYTES];
	enum meshr_member_state state;
	u32 ring_tail;		/* where its first record after the checkpoint lies */
	u64 progress;		/* recovering: it is right below this offset */
	u64 filled;		/* not in sync: below this, only changed regions are wrong */
	u64 left;		/* failed: it has at least this generation, unless it is a copy */
	u32 errors[MESHR_COUNTERS];
	bool two_paths;		/* it was last in a table as HPATH,VPATH */
	char tag[MESHR_TAG_BYTES];	/* a word by which people know its disk, or empty */
	struct meshr_heir_entry heir;
};

static inline bool meshr_has_heir(const struct meshr_entry *entry)
{
	static const u8 none[MESHR_UUID_BYTES];

	return memcmp(entry->heir.uuid, none, MESHR_UUID_BYTES);
}

/* What is chosen when the array is formatted. Only growing changes any of it. */
struct meshr_layout_info {
	struct meshr_shape shape;
	enum meshr_layout layout;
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

/* Where the used map lies. One of its bits stands for a grain: one stripe, or several. */
struct meshr_used_layout {
	u32 shift;		/* a grain has 1 << @shift sectors of each member; 0 for no map */
	u64 offset;		/* of its pages */
};

#define MESHR_DEFAULT_MIN_RATE	10240U
#define MESHR_MAX_RATE		0x7fffffffU
#define MESHR_MAX_RACE_MS	600000U

/* Release 1.0.0 resets these to their defaults when it writes a superblock. */
struct meshr_settings {
	bool verify;
	bool parity_checked;	/* @verify has been on since the format, or since a clean scrub */
	u32 min_rate, max_rate;	/* as in a table, for those that leave them out */
	u32 race_ms;
};

/* While a reshape is under way, the rest of the superblock describes the array as it will be. */
struct meshr_reshape {
	struct meshr_shape from;	/* no axes if there is none */
	u64 moved;			/* an offset: see address.h */
	u64 length;			/* of the volume, until the end */
};

struct meshr_super {
	u8 uuid[MESHR_UUID_BYTES];
	char name[MESHR_NAME_BYTES];	/* terminated, but any bytes */
	u64 compatible, incompatible;	/* the feature flags that we do not know */
	char feature_names[MESHR_FEATURE_NAME_BYTES];	/* of the incompatible ones; printable */
	struct meshr_layout_info fixed;
	struct meshr_used_layout used;
	bool long_records;	/* see meshr_record_limit() */
	bool keep_discards;	/* do not pass them on to the members */
	bool labelled;		/* it ends in a partition table, so that the disk looks taken */
	struct meshr_settings settings;
	struct meshr_owner owner;
	struct meshr_findings findings;
	struct meshr_reshape reshape;
	u32 members;		/* follows from the shape */
	u32 index;		/* of the member that holds this copy, or MESHR_SPARE */
	u32 promise;		/* of a spare: the slot that it is about to take, plus one; or 0 */
	u32 flags;
	enum meshr_policy policy;
	u64 created;		/* seconds since 1970 */
	u64 updated;
	u64 generation;
	u64 token;		/* random, new with each generation */
	u64 volume_sectors;
	u64 synced;		/* the initial sync's watermark */
	u64 recheck;		/* from @synced to here, only a hidden write can be torn */
	u64 checkpoint;		/* batches up to this number are in place */
	u64 nonce;		/* random; only records that carry it count */
	u64 replaying;		/* a replay of the batches up to this number has begun */

	/* Not stored: what the disk said, if growth.c has changed it since. Else it has no axes. */
	struct meshr_layout_info written;
	u64 written_sectors;

	struct meshr_entry entry[];
};

static inline bool meshr_reshaping(const struct meshr_super *super)
{
	return super->reshape.from.axes;
}

/* The longest table that the array takes without growing. */
static inline u64 meshr_volume_length(const struct meshr_super *super)
{
	return meshr_reshaping(super) ? super->reshape.length : super->volume_sectors;
}

/* Until a reshape has @moved something, the array can do without all the members that it added. */
static inline void meshr_drop_unneeded(const struct meshr_super *super, u64 moved,
				       struct meshr_set *members)
{
	for (unsigned int i = 0; meshr_reshaping(super) && !moved && i < super->members; i++)
		if (meshr_renumber(&super->fixed.shape, &super->reshape.from, i) < 0)
			meshr_set_remove(members, i);
}

/* The layout in which this copy was found. */
static inline const struct meshr_layout_info *meshr_written(const struct meshr_super *super)
{
	return super->written.shape.axes ? &super->written : &super->fixed;
}

static inline bool meshr_is_new_slot(const struct meshr_super *super, unsigned int slot)
{
	return meshr_renumber(&super->fixed.shape, &meshr_written(super)->shape, slot) < 0;
}

static inline size_t meshr_super_size(unsigned int members)
{
	return sizeof(struct meshr_super) + members * sizeof(struct meshr_entry);
}

/* All rings together take at most 2 GiB, which bounds a replay's time and memory. */
static inline u32 meshr_ring_limit(unsigned int members)
{
	return 2048 * MESHR_MIB / members;
}

/*
 * Lay out members of @member_sectors, from MESHR_MIN_MEMBER up. The shape, layout,
 * chunk, block and unit of @fixed are already set.
 */
void meshr_lay_out(struct meshr_layout_info *fixed, u64 member_sectors);
bool meshr_layout_equal(const struct meshr_layout_info *a, const struct meshr_layout_info *b);

/* Whether one may have grown from the other. */
bool meshr_layout_akin(const struct meshr_layout_info *a, const struct meshr_layout_info *b);

/*
 * Find a place for a used map with grains of at least @stripes, which is a power of two.
 * The place is one that every array has left free, and the grains are as small as it allows.
 */
void meshr_lay_out_used(const struct meshr_layout_info *fixed, u32 stripes,
			struct meshr_used_layout *used);

/* For a new array: move the data back, for a longer ring or for grains of @stripes. */
void meshr_make_room(struct meshr_layout_info *fixed, u32 stripes);

/* Where the used map's pages end; whether their place holds nothing else. */
u64 meshr_used_end(const struct meshr_layout_info *fixed, const struct meshr_used_layout *used);
bool meshr_used_fits(const struct meshr_layout_info *fixed, const struct meshr_used_layout *used);

/*
 * Cover at least @data sectors of each member, in whole chunks. The used map keeps its
 * grains, and moves behind the data if it must. False if it would have too many.
 */
bool meshr_lay_out_larger(struct meshr_layout_info *fixed, struct meshr_used_layout *used, u64 data);

/* How large a member must be for so many sectors of @data. */
u64 meshr_member_sectors(const struct meshr_layout_info *fixed,
			 const struct meshr_used_layout *used, u64 data);

/* How much of each member's data area a volume of this length uses. */
u64 meshr_data_sectors(const struct meshr_layout_info *fixed, u64 volume_sectors);

/* The longest volume on members of @member_sectors. */
u64 meshr_capacity(const struct meshr_layout_info *fixed, u64 member_sectors);

/* The most that a tag can take in a mesh of so many @members, with its zero byte. */
u32 meshr_tag_room(unsigned int members);

/* What the checksums of a superblock cover, from the start of its slot. */
u32 meshr_super_bytes(const struct meshr_super *super);

/* What the encoder fills of a slot, now and with the longest notes: multiples of the write unit. */
u32 meshr_super_sectors(const struct meshr_super *super);
u32 meshr_super_room(const struct meshr_super *super);
void meshr_super_encode(const struct meshr_super *super, unsigned int slot, void *block);

/* Make an encoded superblock fit another member or slot. This added makes @index a promise. */
#define MESHR_PROMISED		0x10000U
void meshr_super_readdress(void *block, unsigned int index, unsigned int slot);

/*
 * @block holds MESHR_SLOT_BYTES, and @super has room for MESHR_MAX_MEMBERS. If
 * @super->incompatible is set, only the UUID, name and features are decoded.
 */
enum meshr_flaw meshr_super_decode(const void *block, unsigned int slot, struct meshr_super *super);

/* The map: both bitmaps and the lost marks. All live members hold the same. */

#define MESHR_MAX_INTENT_REGIONS	8192U
#define MESHR_MAX_REGIONS		131072U

struct meshr_map {
	u64 sequence;
	/* Bit n is bit n % 8 of byte n / 8. */
	u8 intent[MESHR_MAX_INTENT_REGIONS / 8];
	u8 changed[MESHR_MAX_REGIONS / 8];
	struct meshr_lost lost;
};

static inline u32 meshr_regions(const struct meshr_layout_info *fixed, unsigned int shift)
{
	return ((fixed->data_limit - 1) >> shift) + 1;
}

/* One unit of the annex is left over, for writes that only test the member. */
static inline unsigned int meshr_annex_slots(const struct meshr_layout_info *fixed)
{
	return meshr_min(MESHR_ANNEX_SLOTS, (MESHR_MIB - MESHR_ANNEX_SECTOR) / fixed->unit - 1);
}

static inline u64 meshr_annex_sector(const struct meshr_layout_info *fixed, unsigned int slot)
{
	return MESHR_ANNEX_SECTOR + slot * fixed->unit;
}

/* @block holds MESHR_SLOT_BYTES. Returns the sectors to write. */
u32 meshr_map_encode(const struct meshr_super *super, const struct meshr_map *map,
		     unsigned int slot, void *block);
enum meshr_flaw meshr_map_decode(const struct meshr_super *super, const void *block,
				 unsigned int slot, struct meshr_map *map);

/*
 * The used map. Its bits lie in pages of one write unit, each with two slots, and its
 * root says which slot of each counts. All live members hold the same.
 */

#define MESHR_USED_HEAD		64U		/* bytes, of a root or a page */
#define MESHR_MAX_PAGES		((MESHR_MIN_UNIT * MESHR_SECTOR - MESHR_USED_HEAD) * 4)
#define MESHR_MAX_GRAINS	520000000U	/* 62 MiB of bits */
#define MESHR_MAX_GRAIN_SHIFT	30U

/* A page whose bits are all the same is not stored. */
enum meshr_page_state {
	MESHR_PAGE_UNUSED,
	MESHR_PAGE_USED,
	MESHR_PAGE_SLOT_0,
	MESHR_PAGE_SLOT_1,
};

struct meshr_root {
	u64 sequence;
	u8 states[MESHR_MAX_PAGES / 4];
};

static inline enum meshr_page_state meshr_root_get(const struct meshr_root *root, u32 page)
{
	return root->states[page / 4] >> 2 * (page % 4) & 3;
}

static inline void meshr_root_set(struct meshr_root *root, u32 page, enum meshr_page_state state)
{
	root->states[page / 4] ^= (meshr_root_get(root, page) ^ state) << 2 * (page % 4);
}

/* How many grains it takes to cover @sectors of a member. */
static inline u64 meshr_grains(const struct meshr_used_layout *used, u64 sectors)
{
	return meshr_round_up(sectors, 1ULL << used->shift) >> used->shift;
}

static inline u32 meshr_page_bytes(const struct meshr_layout_info *fixed)
{
	return fixed->unit * MESHR_SECTOR - MESHR_USED_HEAD;
}

static inline u32 meshr_pages(const struct meshr_layout_info *fixed,
			      const struct meshr_used_layout *used)
{
	return ((u32)meshr_grains(used, fixed->data_limit) - 1) / (8 * meshr_page_bytes(fixed)) + 1;
}

static inline u64 meshr_page_sector(const struct meshr_layout_info *fixed,
				    const struct meshr_used_layout *used, u32 page,
				    enum meshr_page_state slot)
{
	return used->offset + (2 * page + slot - MESHR_PAGE_SLOT_0) * fixed->unit;
}

/* A root fills a write unit, of which the decoder needs the first 4 KiB. */
void meshr_root_encode(const struct meshr_super *super, const struct meshr_root *root,
		       unsigned int slot, void *block);
enum meshr_flaw meshr_root_decode(const struct meshr_super *super, const void *block,
				  unsigned int slot, struct meshr_root *root);

/* A page's bits lie at byte MESHR_USED_HEAD of @block. These add the head, and check it. */
void meshr_page_encode(const struct meshr_super *super, u64 sequence, u64 sector, void *block);
enum meshr_flaw meshr_page_decode(const struct meshr_super *super, const void *block, u64 sector,
				  u64 *sequence);

/* A journal record: a header of one write unit, then its extents' content in order. */

#define MESHR_RECORD_EXTENTS	160U
#define MESHR_SHORT_RECORD	1280U
#define MESHR_LONGEST_RECORD	((1 + MESHR_RECORD_EXTENTS) * MESHR_MAX_UNIT)

/* The most sectors that a record has, with its header. */
static inline u32 meshr_record_limit(const struct meshr_super *super)
{
	const u32 eighth = meshr_round_down(super->fixed.ring_sectors / 8, MESHR_MAX_UNIT);

	if (!super->long_records)
		return MESHR_SHORT_RECORD;
	return meshr_min(meshr_max(eighth, MESHR_SHORT_RECORD) + MESHR_MAX_UNIT,
			 MESHR_LONGEST_RECORD);
}

struct meshr_extent {
	u64 offset;
	u64 checksum;		/* meshr_xxh64() of the content */
	u32 sectors;
	bool moves;		/* a reshape's: it counts only once the watermark has passed it */
};

struct meshr_record {
	u64 nonce;
	u64 sequence;		/* of the batch */
	struct meshr_set participants;
	u32 member;
	u32 extents;
	u32 sectors;		/* with the header; set by the decoder */
};

/* Where the record after one of @sectors at @at lies, within the ring. */
static inline u32 meshr_ring_next(const struct meshr_super *super, u32 at, u32 sectors)
{
	at += sectors;
	return at + meshr_record_limit(super) > super->fixed.ring_sectors ? 0 : at;
}

/* Where a member's first record lies. Its tail may date from when records were short. */
static inline u32 meshr_ring_first(const struct meshr_super *super, unsigned int member)
{
	return meshr_ring_next(super, super->entry[member].ring_tail, 0);
}

/* Put the extents first; meshr_record_encode() then seals the header. */
void meshr_record_put_extent(void *block, unsigned int index, const struct meshr_extent *extent);
void meshr_record_encode(const struct meshr_super *super, const struct meshr_record *record, u32 at,
			 void *block);

/* Decodes the first 4 KiB of a record, and checks its extents' ranges. */
enum meshr_flaw meshr_record_decode(const struct meshr_super *super, const void *block, u32 at,
				    struct meshr_record *record);
void meshr_record_get_extent(const void *block, unsigned int index, struct meshr_extent *extent);

/* What a lost sector holds: see struct meshr_lost. */
enum meshr_hole {
	MESHR_NO_HOLE,
	MESHR_HOLE,
	MESHR_HOLE_OF_ABSENCE,	/* the member was out, and still has the sector if it returns */
};

void meshr_hole_encode(enum meshr_hole hole, unsigned int member, u64 offset, void *sector);
enum meshr_hole meshr_hole_decode(u64 offset, const void *sector);

/* The block that shows two paths to reach one disk; it fills a write unit. */
void meshr_proof_encode(const struct meshr_super *super, u64 token, void *block);

/* The heartbeat, which lies where the proof does, and fills a write unit too. */
struct meshr_beat {
	u64 run;		/* random, new with each start */
	u64 generation;		/* at that start */
	u64 count;
};

void meshr_beat_encode(const struct meshr_super *super, const struct meshr_beat *beat, void *block);
bool meshr_beat_decode(const struct meshr_super *super, const void *block, struct meshr_beat *beat);

/*
 * If a sound block of any array begins at @block, which has @room bytes and lies at
 * @sector, make it one of the array @uuid. Returns whether one does.
 */
bool meshr_restamp(void *block, u32 room, u64 sector, const u8 *uuid);

#endif
