// SPDX-License-Identifier: GPL-2.0-only
/*
 * The notes follow a superblock's entries: a fixed part, the findings, and a tag for each
 * member. They repeat the superblock's token, so a torn write cannot pair it with older ones.
 */
#include "format-head.h"

#define RUNNING		0x1U
#define PARTIAL		0x2U
#define UNVERIFIED	0x4U
#define OVERFLOW	0x8U
#define NO_MEMBER	0xffffffffU

struct disk_finding {
	__le64 offset;
	__le32 sectors;
	__le32 member;
};

struct disk_notes {
	__le32 crc;		/* of all that follows, up to @bytes */
	__le32 bytes;
	__le64 token;
	u8 host[MESHR_HOST_BYTES];
	char host_name[MESHR_HOST_NAME_BYTES];
	__le32 heartbeat;
	__le32 flags;
	__le32 scrub;
	__le32 findings;
	__le64 position;
	__le64 ended;
	__le64 mismatches;
	__le64 unresolved;
	__le64 left;
	__le64 carried;
	struct disk_finding finding[];
};

struct disk_beat {
	struct meshr_head head;
	__le64 run;
	__le64 generation;
	__le64 count;
};

_Static_assert(sizeof(struct disk_notes) == 160, "notes");

static u32 tags_at(u32 findings)
{
	return sizeof(struct disk_notes) + findings * sizeof(struct disk_finding);
}

u32 meshr_tag_room(unsigned int members)
{
	const u32 room = MESHR_SLOT_BYTES - meshr_notes_at(members) - tags_at(MESHR_MOST_FINDINGS) -
			 MESHR_CHANGES_ROOM;

	return meshr_min(MESHR_TAG_BYTES, room / members);
}

u32 meshr_notes_room(unsigned int members)
{
	return tags_at(MESHR_MOST_FINDINGS) + members * meshr_tag_room(members);
}

u32 meshr_notes_bytes(const struct meshr_super *super)
{
	const struct meshr_tally *tally = &super->findings.tally;
	u32 text = 0;

	for (unsigned int i = 0; i < super->members; i++)
		text += strlen(super->entry[i].tag);
	if (!text && !meshr_is_host(super->owner.host) && !super->owner.heartbeat && !tally->kind &&
	    !tally->position && !tally->ended && !tally->carried)
		return 0;
	return tags_at(super->findings.count) + text + super->members;
}

static u32 notes_crc(const struct disk_notes *disk)
{
	return meshr_crc32c((const u8 *)disk + sizeof(disk->crc),
			    __le32_to_cpu(disk->bytes) - sizeof(disk->crc));
}

static void encode_findings(const struct meshr_findings *findings, struct disk_notes *disk)
{
	const struct meshr_tally *tally = &findings->tally;

	disk->scrub = __cpu_to_le32(tally->kind);
	disk->position = __cpu_to_le64(tally->position);
	disk->ended = __cpu_to_le64(tally->ended);
	disk->mismatches = __cpu_to_le64(tally->mismatches);
	disk->unresolved = __cpu_to_le64(tally->unresolved);
	disk->left = __cpu_to_le64(tally->left);
	disk->carried = __cpu_to_le64(tally->carried);
	disk->findings = __cpu_to_le32(findings->count);
	for (u32 i = 0; i < findings->count; i++) {
		const struct meshr_finding *finding = &findings->finding[i];

		disk->finding[i] = (struct disk_finding){
			__cpu_to_le64(finding->offset),
			__cpu_to_le32(finding->sectors),
			__cpu_to_le32(finding->member < 0 ? NO_MEMBER : finding->member),
		};
	}
}

void meshr_notes_encode(const struct meshr_super *super, void *at)
{
	const struct meshr_findings *findings = &super->findings;
	char *tag = (char *)at + tags_at(findings->count);
	struct disk_notes *disk = at;

	disk->bytes = __cpu_to_le32(meshr_notes_bytes(super));
	disk->token = __cpu_to_le64(super->token);
	memcpy(disk->host, super->owner.host, MESHR_HOST_BYTES);
	memcpy(disk->host_name, super->owner.name, strlen(super->owner.name));
	disk->heartbeat = __cpu_to_le32(super->owner.heartbeat);
	disk->flags = __cpu_to_le32((super->owner.running ? RUNNING : 0) |
				    (findings->tally.partial ? PARTIAL : 0) |
				    (findings->tally.unverified ? UNVERIFIED : 0) |
				    (findings->overflow ? OVERFLOW : 0));
	encode_findings(findings, disk);
	for (unsigned int i = 0; i < super->members; i++) {
		const size_t bytes = strlen(super->entry[i].tag) + 1;

		memcpy(tag, super->entry[i].tag, bytes);
		tag += bytes;
	}
	disk->crc = __cpu_to_le32(notes_crc(disk));
}

static bool decode_owner(const struct disk_notes *disk, struct meshr_owner *owner)
{
	memcpy(owner->host, disk->host, MESHR_HOST_BYTES);
	memcpy(owner->name, disk->host_name, MESHR_HOST_NAME_BYTES);
	owner->heartbeat = __le32_to_cpu(disk->heartbeat);
	owner->running = __le32_to_cpu(disk->flags) & RUNNING;
	return meshr_is_word(owner->name, MESHR_HOST_NAME_BYTES) &&
	       owner->heartbeat <= MESHR_MAX_HEARTBEAT;
}

static bool decode_tally(const struct disk_notes *disk, u64 data, struct meshr_tally *tally)
{
	const u32 kind = __le32_to_cpu(disk->scrub), flags = __le32_to_cpu(disk->flags);

	if (kind > MESHR_SCRUB_REPAIR_PARITY)
		return false;
	*tally = (struct meshr_tally){
		.kind = kind,
		.position = __le64_to_cpu(disk->position),
		.ended = __le64_to_cpu(disk->ended),
		.mismatches = __le64_to_cpu(disk->mismatches),
		.unresolved = __le64_to_cpu(disk->unresolved),
		.left = __le64_to_cpu(disk->left),
		.carried = __le64_to_cpu(disk->carried),
		.partial = flags & PARTIAL,
		.unverified = flags & UNVERIFIED,
	};
	return kind ? tally->position < data : tally->position <= data;
}

static bool decode_findings(const struct disk_notes *disk, u64 data, struct meshr_super *super)
{
	struct meshr_findings *findings = &super->findings;

	findings->overflow = __le32_to_cpu(disk->flags) & OVERFLOW;
	for (u32 i = 0; i < findings->count; i++) {
		const u32 member = __le32_to_cpu(disk->finding[i].member);
		struct meshr_finding *finding = &findings->finding[i];

		finding->member = member < super->members ? (int)member : MESHR_AMBIGUOUS;
		finding->offset = __le64_to_cpu(disk->finding[i].offset);
		finding->sectors = __le32_to_cpu(disk->finding[i].sectors);
		if (finding->offset >= data || finding->sectors > data - finding->offset)
			return false;
	}
	return decode_tally(disk, data, &findings->tally);
}

static bool decode_tags(const char *tag, const char *end, struct meshr_super *super)
{
	for (unsigned int i = 0; i < super->members; i++) {
		if (!meshr_is_word(tag, meshr_min(end - tag, meshr_tag_room(super->members))))
			return false;
		memcpy(super->entry[i].tag, tag, strlen(tag));
		tag += strlen(tag) + 1;
	}
	return true;
}

enum meshr_flaw meshr_notes_decode(const void *at, struct meshr_super *super)
{
	const u64 data = meshr_data_sectors(&super->fixed, super->volume_sectors);
	const struct disk_notes *disk = at;
	const u32 bytes = __le32_to_cpu(disk->bytes), count = __le32_to_cpu(disk->findings);

	if (bytes < sizeof(*disk) || bytes > MESHR_SLOT_BYTES - meshr_notes_at(super->members) ||
	    __le32_to_cpu(disk->crc) != notes_crc(disk) || __le64_to_cpu(disk->token) != super->token)
		return MESHR_FLAW_CHECKSUM;
	if (count > MESHR_MOST_FINDINGS || tags_at(count) > bytes)
		return MESHR_FLAW_FIELD;
	super->findings.count = count;
	return decode_owner(disk, &super->owner) && decode_findings(disk, data, super) &&
	       decode_tags((const char *)at + tags_at(count), (const char *)at + bytes, super) ?
		       MESHR_SOUND : MESHR_FLAW_FIELD;
}

void meshr_beat_encode(const struct meshr_super *super, const struct meshr_beat *beat, void *block)
{
	struct disk_beat *disk = block;

	memset(block, 0, super->fixed.unit * MESHR_SECTOR);
	disk->run = __cpu_to_le64(beat->run);
	disk->generation = __cpu_to_le64(beat->generation);
	disk->count = __cpu_to_le64(beat->count);
	meshr_head_seal(&disk->head, super, MESHR_TYPE_BEAT, MESHR_PROOF_SECTOR, sizeof(*disk));
}

bool meshr_beat_decode(const struct meshr_super *super, const void *block, struct meshr_beat *beat)
{
	const struct disk_beat *disk = block;

	if (meshr_head_check(&disk->head, super, MESHR_TYPE_BEAT, MESHR_PROOF_SECTOR, sizeof(*disk)))
		return false;
	beat->run = __le64_to_cpu(disk->run);
	beat->generation = __le64_to_cpu(disk->generation);
	beat->count = __le64_to_cpu(disk->count);
	return true;
}
