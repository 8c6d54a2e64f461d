// SPDX-License-Identifier: GPL-2.0-only
/*
 * The last part of a superblock has the changes that are under way: a reshape, and the heirs.
 * Like the notes it repeats the token, so a torn write cannot pair it with another generation.
 */
#include "format-head.h"

struct disk_heir {
	u8 uuid[MESHR_UUID_BYTES];
	__le64 progress;
	__le32 member;
	__le32 reserved;
};

struct disk_changes {
	__le32 crc;		/* of all that follows */
	__le32 heirs;
	__le64 token;
	__le16 side[MESHR_MAX_AXES];
	__le64 moved;
	__le64 length;
	struct disk_heir heir[];
};

/* It is aligned to 8 bytes, and the notes before it are not. */
_Static_assert(sizeof(struct disk_changes) + MESHR_MOST_HEIRS * sizeof(struct disk_heir) + 8 ==
	       MESHR_CHANGES_ROOM, "changes");

static u32 bytes_with(u32 heirs)
{
	return sizeof(struct disk_changes) + heirs * sizeof(struct disk_heir);
}

u32 meshr_changes_bytes(const struct meshr_super *super)
{
	u32 heirs = 0;

	for (unsigned int i = 0; i < super->members; i++)
		heirs += meshr_has_heir(&super->entry[i]);
	return heirs || meshr_reshaping(super) ? bytes_with(heirs) : 0;
}

static u32 changes_crc(const struct disk_changes *disk)
{
	return meshr_crc32c((const u8 *)disk + sizeof(disk->crc),
			    bytes_with(__le32_to_cpu(disk->heirs)) - sizeof(disk->crc));
}

void meshr_changes_encode(const struct meshr_super *super, void *at)
{
	struct disk_changes *disk = at;
	struct disk_heir *heir = disk->heir;

	disk->token = __cpu_to_le64(super->token);
	meshr_shape_encode(&super->reshape.from, disk->side);
	disk->moved = __cpu_to_le64(super->reshape.moved);
	disk->length = __cpu_to_le64(super->reshape.length);
	for (unsigned int i = 0; i < super->members; i++) {
		if (!meshr_has_heir(&super->entry[i]))
			continue;
		memcpy(heir->uuid, super->entry[i].heir.uuid, MESHR_UUID_BYTES);
		heir->progress = __cpu_to_le64(super->entry[i].heir.progress);
		heir->member = __cpu_to_le32(i);
		heir++;
	}
	disk->heirs = __cpu_to_le32(heir - disk->heir);
	disk->crc = __cpu_to_le32(changes_crc(disk));
}

static bool decode_reshape(const struct disk_changes *disk, u64 data, struct meshr_super *super)
{
	const struct meshr_layout_info *fixed = &super->fixed;
	struct meshr_reshape *reshape = &super->reshape;

	meshr_shape_decode(disk->side, &reshape->from);
	if (!meshr_reshaping(super))
		return true;
	reshape->moved = __le64_to_cpu(disk->moved);
	reshape->length = __le64_to_cpu(disk->length);
	return super->used.shift && !meshr_shape_check(&reshape->from) &&
	       meshr_shape_within(&reshape->from, &fixed->shape) &&
	       !meshr_shape_equal(&reshape->from, &fixed->shape) && reshape->moved < data &&
	       !(reshape->moved & (meshr_min(fixed->chunk, MESHR_MAX_UNIT) - 1)) && reshape->length &&
	       reshape->length <= data * meshr_shape_data_members(&reshape->from);
}

static bool decode_heir(const struct disk_heir *disk, u64 data, struct meshr_super *super)
{
	const u32 member = __le32_to_cpu(disk->member);
	struct meshr_heir_entry *heir;

	if (member >= super->members)
		return false;
	heir = &super->entry[member].heir;
	memcpy(heir->uuid, disk->uuid, MESHR_UUID_BYTES);
	heir->progress = __le64_to_cpu(disk->progress);
	return heir->progress <= data && !(heir->progress & (super->fixed.unit - 1));
}

enum meshr_flaw meshr_changes_decode(const void *at, struct meshr_super *super)
{
	const u64 data = meshr_data_sectors(&super->fixed, super->volume_sectors);
	const struct disk_changes *disk = at;
	const u32 heirs = __le32_to_cpu(disk->heirs);

	if (heirs > MESHR_MOST_HEIRS || __le32_to_cpu(disk->crc) != changes_crc(disk) ||
	    __le64_to_cpu(disk->token) != super->token)
		return MESHR_FLAW_CHECKSUM;
	for (u32 i = 0; i < heirs; i++)
		if (!decode_heir(&disk->heir[i], data, super))
			return MESHR_FLAW_FIELD;
	return decode_reshape(disk, data, super) ? MESHR_SOUND : MESHR_FLAW_FIELD;
}
