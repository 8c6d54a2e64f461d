// SPDX-License-Identifier: GPL-2.0-only
/* What all blocks of metadata share: magic, checksum, version and place. */
#include "format-head.h"

#define MAGIC	"MESHRAID"

const char *meshr_flaw_text(enum meshr_flaw flaw)
{
	static const char * const text[] = {
		[MESHR_SOUND] = "is sound",
		[MESHR_FLAW_MAGIC] = "is missing",
		[MESHR_FLAW_CHECKSUM] = "has a bad checksum",
		[MESHR_FLAW_VERSION] = "has a format version that this release does not know",
		[MESHR_FLAW_PLACE] = "belongs in another place",
		[MESHR_FLAW_FIELD] = "has a field that is out of range",
	};

	return text[flaw];
}

u32 meshr_head_crc(const struct meshr_head *head)
{
	const size_t from = offsetof(struct meshr_head, bytes);

	return meshr_crc32c((const u8 *)head + from, __le32_to_cpu(head->bytes) - from);
}

void meshr_head_seal(struct meshr_head *head, const struct meshr_super *super,
		     enum meshr_block_type type, u64 sector, u32 bytes)
{
	memcpy(head->magic, MAGIC, sizeof(head->magic));
	head->bytes = __cpu_to_le32(bytes);
	head->version = __cpu_to_le32(MESHR_FORMAT_VERSION);
	head->type = __cpu_to_le32(type);
	head->sector = __cpu_to_le64(sector);
	memcpy(head->array, super->uuid, MESHR_UUID_BYTES);
	head->crc = __cpu_to_le32(meshr_head_crc(head));
}

enum meshr_flaw meshr_head_check(const struct meshr_head *head, const struct meshr_super *super,
				 enum meshr_block_type type, u64 sector, u32 room)
{
	u32 bytes = __le32_to_cpu(head->bytes);

	if (memcmp(head->magic, MAGIC, sizeof(head->magic)))
		return MESHR_FLAW_MAGIC;
	if (bytes < sizeof(*head) || bytes > room ||
	    __le32_to_cpu(head->crc) != meshr_head_crc(head))
		return MESHR_FLAW_CHECKSUM;
	if (__le32_to_cpu(head->version) != MESHR_FORMAT_VERSION)
		return MESHR_FLAW_VERSION;
	if (__le32_to_cpu(head->type) != type || __le64_to_cpu(head->sector) != sector ||
	    (super && memcmp(head->array, super->uuid, MESHR_UUID_BYTES)))
		return MESHR_FLAW_PLACE;
	return MESHR_SOUND;
}

void meshr_shape_encode(const struct meshr_shape *shape, __le16 *side)
{
	for (unsigned int axis = 0; axis < MESHR_MAX_AXES; axis++)
		side[axis] = __cpu_to_le16(axis < shape->axes ? shape->side[axis] : 0);
}

void meshr_shape_decode(const __le16 *side, struct meshr_shape *shape)
{
	shape->axes = 0;
	for (unsigned int axis = 0; axis < MESHR_MAX_AXES; axis++) {
		shape->side[axis] = __le16_to_cpu(side[axis]);
		if (side[axis])
			shape->axes = axis + 1;
	}
}

bool meshr_regions_valid(const struct meshr_layout_info *fixed)
{
	return fixed->data_limit && fixed->data_limit <= MESHR_MAX_MEMBER &&
	       fixed->region_shift <= fixed->intent_shift && fixed->intent_shift < 52 &&
	       1ULL << fixed->region_shift >= fixed->chunk &&
	       (fixed->data_limit - 1) >> fixed->region_shift < MESHR_MAX_REGIONS &&
	       (fixed->data_limit - 1) >> fixed->intent_shift < MESHR_MAX_INTENT_REGIONS;
}

static bool restamp_one(struct meshr_head *head, u32 room, u64 sector, const u8 *uuid)
{
	if (room < sizeof(*head) ||
	    meshr_head_check(head, NULL, __le32_to_cpu(head->type), sector, room))
		return false;
	memcpy(head->array, uuid, MESHR_UUID_BYTES);
	head->crc = __cpu_to_le32(meshr_head_crc(head));
	return true;
}

bool meshr_restamp(void *block, u32 room, u64 sector, const u8 *uuid)
{
	const struct meshr_head *head = block;
	u32 bytes;

	if (!restamp_one(block, room, sector, uuid))
		return false;
	/* An annex table may follow. */
	bytes = __le32_to_cpu(head->bytes);
	if (__le32_to_cpu(head->type) == MESHR_TYPE_MAP && !(bytes % 8))
		restamp_one(block + bytes, room - bytes, sector, uuid);
	return true;
}
