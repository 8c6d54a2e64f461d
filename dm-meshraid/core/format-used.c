// SPDX-License-Identifier: GPL-2.0-only
/* The root and the pages of the used map. */
#include "format-head.h"

/* Followed by the pages' states in a root, and by the bits in a page. */
struct disk_used {
	struct meshr_head head;
	__le64 sequence;
	__le64 reserved;
};

_Static_assert(sizeof(struct disk_used) == MESHR_USED_HEAD, "head of the used map's blocks");
_Static_assert(MESHR_MAX_GRAINS <=
	       MESHR_MAX_PAGES * (MESHR_MIN_UNIT * MESHR_SECTOR - MESHR_USED_HEAD) * 8, "root");

static void seal_used(const struct meshr_super *super, enum meshr_block_type type, u64 sequence,
		      u64 sector, u32 bytes, struct disk_used *disk)
{
	disk->sequence = __cpu_to_le64(sequence);
	disk->reserved = 0;
	meshr_head_seal(&disk->head, super, type, sector, sizeof(*disk) + bytes);
}

static enum meshr_flaw check_used(const struct meshr_super *super, enum meshr_block_type type,
				  u64 *sequence, u64 sector, u32 bytes,
				  const struct disk_used *disk)
{
	const enum meshr_flaw flaw = meshr_head_check(&disk->head, super, type, sector,
						      sizeof(*disk) + bytes);

	if (flaw)
		return flaw;
	*sequence = __le64_to_cpu(disk->sequence);
	if (__le32_to_cpu(disk->head.bytes) != sizeof(*disk) + bytes || *sequence >> 63)
		return MESHR_FLAW_FIELD;
	return MESHR_SOUND;
}

void meshr_root_encode(const struct meshr_super *super, const struct meshr_root *root,
		       unsigned int slot, void *block)
{
	memset(block, 0, super->fixed.unit * MESHR_SECTOR);
	memcpy(block + MESHR_USED_HEAD, root->states, sizeof(root->states));
	seal_used(super, MESHR_TYPE_ROOT, root->sequence, meshr_root_sector(slot),
		  sizeof(root->states), block);
}

enum meshr_flaw meshr_root_decode(const struct meshr_super *super, const void *block,
				  unsigned int slot, struct meshr_root *root)
{
	memcpy(root->states, block + MESHR_USED_HEAD, sizeof(root->states));
	return check_used(super, MESHR_TYPE_ROOT, &root->sequence, meshr_root_sector(slot),
			  sizeof(root->states), block);
}

void meshr_page_encode(const struct meshr_super *super, u64 sequence, u64 sector, void *block)
{
	seal_used(super, MESHR_TYPE_PAGE, sequence, sector, meshr_page_bytes(&super->fixed), block);
}

enum meshr_flaw meshr_page_decode(const struct meshr_super *super, const void *block, u64 sector,
				  u64 *sequence)
{
	return check_used(super, MESHR_TYPE_PAGE, sequence, sector, meshr_page_bytes(&super->fixed),
			  block);
}
