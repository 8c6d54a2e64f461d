/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The head with which every block of metadata begins. Only the files format-*.c
 * include this, and only they encode or decode metadata. Each field of their
 * structs is naturally aligned, so none has padding.
 */
#ifndef MESHR_CORE_FORMAT_HEAD_H
#define MESHR_CORE_FORMAT_HEAD_H

#include "format.h"

enum meshr_block_type {
	MESHR_TYPE_SUPER = 1,
	MESHR_TYPE_MAP = 2,
	MESHR_TYPE_RECORD = 3,
	MESHR_TYPE_PROOF = 4,
	MESHR_TYPE_ANNEX = 5,
	MESHR_TYPE_ROOT = 6,
	MESHR_TYPE_PAGE = 7,
	MESHR_TYPE_BEAT = 8,
};

struct meshr_head {
	u8 magic[8];
	__le32 crc;		/* of all that follows, up to @bytes */
	__le32 bytes;
	__le32 version;
	__le32 type;
	__le64 sector;
	u8 array[MESHR_UUID_BYTES];
};

u32 meshr_head_crc(const struct meshr_head *head);
void meshr_head_seal(struct meshr_head *head, const struct meshr_super *super,
		     enum meshr_block_type type, u64 sector, u32 bytes);

/* @super is NULL for a superblock, which may be of any array. */
enum meshr_flaw meshr_head_check(const struct meshr_head *head, const struct meshr_super *super,
				 enum meshr_block_type type, u64 sector, u32 room);

#define MESHR_SUPER_HEADER	512U
#define MESHR_ENTRY_BYTES	64U

/* Where the notes lie within a superblock's slot, and how long they are: at most, and now. */
static inline u32 meshr_notes_at(unsigned int members)
{
	return MESHR_SUPER_HEADER + members * MESHR_ENTRY_BYTES;
}

u32 meshr_notes_room(unsigned int members);
u32 meshr_notes_bytes(const struct meshr_super *super);

/* @at is zero. The decoder needs the rest of @super, and its notes and tags zero. */
void meshr_notes_encode(const struct meshr_super *super, void *at);
enum meshr_flaw meshr_notes_decode(const void *at, struct meshr_super *super);

/* The changes that are under way follow the notes. Their length is 0 if there are none. */
#define MESHR_CHANGES_ROOM	(48 + 32 * MESHR_MOST_HEIRS)

static inline u32 meshr_changes_at(const struct meshr_super *super)
{
	return meshr_round_up(meshr_notes_at(super->members) + meshr_notes_bytes(super), 8);
}

u32 meshr_changes_bytes(const struct meshr_super *super);
void meshr_changes_encode(const struct meshr_super *super, void *at);
enum meshr_flaw meshr_changes_decode(const void *at, struct meshr_super *super);

/* A shape is stored as its sides, with 0 for an axis that it lacks. */
void meshr_shape_encode(const struct meshr_shape *shape, __le16 *side);
void meshr_shape_decode(const __le16 *side, struct meshr_shape *shape);

/* Whether the two bitmaps, as read from a disk, cover the data and fit in a map. */
bool meshr_regions_valid(const struct meshr_layout_info *fixed);

/* The sectors of as many write units as hold @bytes. */
static inline u32 meshr_whole_units(const struct meshr_layout_info *fixed, size_t bytes)
{
	return meshr_round_up(bytes, fixed->unit * MESHR_SECTOR) >> MESHR_SECTOR_SHIFT;
}

#endif
