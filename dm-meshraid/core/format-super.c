// SPDX-License-Identifier: GPL-2.0-only
/* The superblock, and the proof by which two paths show that they lead to one device. */
#include "format-head.h"

#define FEATURE_USED	0x2ULL
#define FEATURE_LONG	0x4ULL
#define FEATURE_RESHAPE	0x8ULL
#define KNOWN_FEATURES	(FEATURE_USED | FEATURE_LONG | FEATURE_RESHAPE)
#define KEEP_DISCARDS	0x1U
#define VERIFY		0x2U
#define PARITY_CHECKED	0x4U
#define HAS_NOTES	0x8U
#define HAS_CHANGES	0x10U
#define ENTRY_TWO_PATHS	0x1U

#define LABEL_BYTES	66

/*
 * A DOS partition table, for other programs to see that the disk is taken. Its one entry
 * has the type that protects a GPT, for which neither Linux nor kpartx makes a device. It
 * starts at sector 2, not 1, so that firmware does not "restore" a GPT from an old backup.
 */
static const u8 label[LABEL_BYTES] = {
	0x00, 0x00, 0x03, 0x00, 0xee, 0xff, 0xff, 0xff, 0x02, 0x00, 0x00, 0x00, 0xfd, 0xff, 0xff, 0xff,
	[64] = 0x55, 0xaa,
};

struct disk_entry {
	u8 uuid[MESHR_UUID_BYTES];
	__le32 state;
	__le32 ring_tail;
	__le64 progress;
	__le64 filled;
	__le64 left;
	__le32 errors[MESHR_COUNTERS];
	__le32 flags;
};

struct disk_super {
	struct meshr_head head;
	__le64 compatible;
	__le64 incompatible;
	char feature_names[MESHR_FEATURE_NAME_BYTES];
	char name[MESHR_NAME_BYTES];
	__le16 side[MESHR_MAX_AXES];
	__le32 layout;
	__le32 chunk;
	__le32 block;
	__le32 unit;
	__le32 region_shift;
	__le32 intent_shift;
	__le32 ring_sectors;
	__le32 entries_crc;
	__le64 ring_offset;
	__le64 data_offset;
	__le64 data_limit;
	__le32 index;
	__le32 flags;
	__le32 policy;
	__le32 settings;
	__le64 created;
	__le64 updated;
	__le64 generation;
	__le64 token;
	__le64 volume_sectors;
	__le64 synced;
	__le64 checkpoint;
	__le64 nonce;
	__le64 recheck;
	__le64 replaying;
	__le64 used_offset;
	__le32 used_shift;
	__le32 min_rate;
	__le32 max_rate;
	__le32 race_ms;
	__le16 promise;
	u8 reserved[4];
	u8 label[LABEL_BYTES];
	struct disk_entry entry[];
};

struct disk_proof {
	struct meshr_head head;
	__le64 token;
};

_Static_assert(sizeof(struct disk_super) == MESHR_SUPER_HEADER, "superblock header");
_Static_assert(sizeof(struct disk_entry) == MESHR_ENTRY_BYTES, "member entry");

u32 meshr_super_bytes(const struct meshr_super *super)
{
	const u32 changes = meshr_changes_bytes(super);

	return changes ? meshr_changes_at(super) + changes :
			 meshr_notes_at(super->members) + meshr_notes_bytes(super);
}

u32 meshr_super_sectors(const struct meshr_super *super)
{
	return meshr_whole_units(&super->fixed, meshr_super_bytes(super));
}

u32 meshr_super_room(const struct meshr_super *super)
{
	return meshr_whole_units(&super->fixed, meshr_notes_at(super->members) +
				 meshr_notes_room(super->members) + MESHR_CHANGES_ROOM);
}

static void encode_entry(const struct meshr_entry *entry, struct disk_entry *disk)
{
	memcpy(disk->uuid, entry->uuid, MESHR_UUID_BYTES);
	disk->state = __cpu_to_le32(entry->state);
	disk->ring_tail = __cpu_to_le32(entry->ring_tail);
	disk->progress = __cpu_to_le64(entry->progress);
	disk->filled = __cpu_to_le64(entry->filled);
	disk->left = __cpu_to_le64(entry->left);
	disk->flags = __cpu_to_le32(entry->two_paths ? ENTRY_TWO_PATHS : 0);
	for (unsigned int i = 0; i < MESHR_COUNTERS; i++)
		disk->errors[i] = __cpu_to_le32(entry->errors[i]);
}

static void encode_layout(const struct meshr_layout_info *fixed, struct disk_super *disk)
{
	meshr_shape_encode(&fixed->shape, disk->side);
	disk->layout = __cpu_to_le32(fixed->layout);
	disk->chunk = __cpu_to_le32(fixed->chunk);
	disk->block = __cpu_to_le32(fixed->block);
	disk->unit = __cpu_to_le32(fixed->unit);
	disk->region_shift = __cpu_to_le32(fixed->region_shift);
	disk->intent_shift = __cpu_to_le32(fixed->intent_shift);
	disk->ring_sectors = __cpu_to_le32(fixed->ring_sectors);
	disk->ring_offset = __cpu_to_le64(fixed->ring_offset);
	disk->data_offset = __cpu_to_le64(fixed->data_offset);
	disk->data_limit = __cpu_to_le64(fixed->data_limit);
}

static void encode_features(const struct meshr_super *super, struct disk_super *disk)
{
	static const char names[][MESHR_FEATURE_NAME_BYTES] = {
		[FEATURE_USED] = "used-map",
		[FEATURE_LONG] = "long-records",
		[FEATURE_USED | FEATURE_LONG] = "used-map, long-records",
		[FEATURE_USED | FEATURE_RESHAPE] = "used-map, reshape",
		[KNOWN_FEATURES] = "used-map, long-records, reshape",
	};
	const u64 known = (super->used.shift ? FEATURE_USED : 0) |
			  (super->long_records ? FEATURE_LONG : 0) |
			  (meshr_reshaping(super) ? FEATURE_RESHAPE : 0);

	disk->compatible = __cpu_to_le64(super->compatible);
	disk->incompatible = __cpu_to_le64(super->incompatible | known);
	memcpy(disk->feature_names, super->incompatible ? super->feature_names : names[known],
	       MESHR_FEATURE_NAME_BYTES);
	if (!super->used.shift)
		return;
	disk->used_offset = __cpu_to_le64(super->used.offset);
	disk->used_shift = __cpu_to_le32(super->used.shift);
}

/* Zero stands for each default. */
static void encode_settings(const struct meshr_super *super, struct disk_super *disk)
{
	const struct meshr_settings *settings = &super->settings;

	disk->settings = __cpu_to_le32((super->keep_discards ? KEEP_DISCARDS : 0) |
				       (settings->verify ? VERIFY : 0) |
				       (settings->parity_checked ? PARITY_CHECKED : 0) |
				       (meshr_notes_bytes(super) ? HAS_NOTES : 0) |
				       (meshr_changes_bytes(super) ? HAS_CHANGES : 0));
	if (settings->min_rate != MESHR_DEFAULT_MIN_RATE)
		disk->min_rate = __cpu_to_le32(settings->min_rate + 1);
	disk->max_rate = __cpu_to_le32(settings->max_rate);
	disk->race_ms = __cpu_to_le32(settings->race_ms);
}

void meshr_super_encode(const struct meshr_super *super, unsigned int slot, void *block)
{
	struct disk_super *disk = block;

	memset(block, 0, meshr_super_sectors(super) * MESHR_SECTOR);
	encode_features(super, disk);
	memcpy(disk->name, super->name, MESHR_NAME_BYTES);
	encode_layout(&super->fixed, disk);
	disk->index = __cpu_to_le32(super->index);
	disk->promise = __cpu_to_le16(super->index == MESHR_SPARE ? super->promise : 0);
	disk->flags = __cpu_to_le32(super->flags);
	disk->policy = __cpu_to_le32(super->policy);
	encode_settings(super, disk);
	disk->created = __cpu_to_le64(super->created);
	disk->updated = __cpu_to_le64(super->updated);
	disk->generation = __cpu_to_le64(super->generation);
	disk->token = __cpu_to_le64(super->token);
	disk->volume_sectors = __cpu_to_le64(super->volume_sectors);
	disk->synced = __cpu_to_le64(super->synced);
	disk->recheck = __cpu_to_le64(super->recheck);
	disk->checkpoint = __cpu_to_le64(super->checkpoint);
	disk->nonce = __cpu_to_le64(super->nonce);
	disk->replaying = __cpu_to_le64(super->replaying);
	if (super->labelled)
		memcpy(disk->label, label, LABEL_BYTES);
	if (meshr_notes_bytes(super))
		meshr_notes_encode(super, block + meshr_notes_at(super->members));
	if (meshr_changes_bytes(super))
		meshr_changes_encode(super, block + meshr_changes_at(super));

	for (unsigned int i = 0; i < super->members; i++)
		encode_entry(&super->entry[i], &disk->entry[i]);
	disk->entries_crc = __cpu_to_le32(meshr_crc32c(disk->entry,
						       super->members * sizeof(disk->entry[0])));
	meshr_head_seal(&disk->head, super, MESHR_TYPE_SUPER, meshr_super_sector(slot),
			MESHR_SUPER_HEADER);
}

void meshr_super_readdress(void *block, unsigned int index, unsigned int slot)
{
	struct disk_super *disk = block;

	disk->index = __cpu_to_le32(index & MESHR_PROMISED ? MESHR_SPARE : index);
	disk->promise = __cpu_to_le16(index & MESHR_PROMISED ? index - MESHR_PROMISED + 1 : 0);
	disk->head.sector = __cpu_to_le64(meshr_super_sector(slot));
	disk->head.crc = __cpu_to_le32(meshr_head_crc(&disk->head));
}

static bool layout_valid(const struct meshr_layout_info *fixed)
{
	const u64 ring_end = fixed->ring_offset + fixed->ring_sectors;

	if (meshr_shape_check(&fixed->shape) || meshr_chunk_check(fixed->chunk) ||
	    (fixed->layout != MESHR_RAID4 && fixed->layout != MESHR_RAID5))
		return false;
	if (!meshr_is_power_of_2(fixed->block) || fixed->block > MESHR_MIN_UNIT ||
	    !meshr_is_power_of_2(fixed->unit) || fixed->unit < MESHR_MIN_UNIT ||
	    fixed->unit > meshr_min(MESHR_MAX_UNIT, fixed->chunk))
		return false;
	if (fixed->data_offset < 4 * MESHR_MIB || fixed->data_offset > MESHR_MAX_MEMBER ||
	    fixed->data_offset % MESHR_MIB || fixed->data_limit & (fixed->chunk - 1))
		return false;
	if (fixed->ring_offset < MESHR_MIB || fixed->ring_offset > fixed->data_offset ||
	    ring_end > fixed->data_offset || fixed->ring_sectors < 4 * MESHR_SHORT_RECORD ||
	    fixed->ring_sectors > meshr_ring_limit(meshr_shape_members(&fixed->shape)) ||
	    (fixed->ring_offset | fixed->ring_sectors) % MESHR_SLOT_SECTORS ||
	    (fixed->ring_offset < 4 * MESHR_MIB && ring_end > meshr_super_sector(1)))
		return false;
	return meshr_regions_valid(fixed);
}

static bool decode_layout(const struct disk_super *disk, struct meshr_layout_info *fixed)
{
	meshr_shape_decode(disk->side, &fixed->shape);
	fixed->layout = __le32_to_cpu(disk->layout);
	fixed->chunk = __le32_to_cpu(disk->chunk);
	fixed->block = __le32_to_cpu(disk->block);
	fixed->unit = __le32_to_cpu(disk->unit);
	fixed->region_shift = __le32_to_cpu(disk->region_shift);
	fixed->intent_shift = __le32_to_cpu(disk->intent_shift);
	fixed->ring_sectors = __le32_to_cpu(disk->ring_sectors);
	fixed->ring_offset = __le64_to_cpu(disk->ring_offset);
	fixed->data_offset = __le64_to_cpu(disk->data_offset);
	fixed->data_limit = __le64_to_cpu(disk->data_limit);
	return layout_valid(fixed);
}

static bool decode_used_layout(const struct disk_super *disk, struct meshr_super *super)
{
	const struct meshr_layout_info *fixed = &super->fixed;
	struct meshr_used_layout *used = &super->used;

	if (!(__le64_to_cpu(disk->incompatible) & FEATURE_USED))
		return true;
	used->offset = __le64_to_cpu(disk->used_offset);
	used->shift = __le32_to_cpu(disk->used_shift);
	return used->shift <= MESHR_MAX_GRAIN_SHIFT && 1U << used->shift >= fixed->chunk &&
	       meshr_grains(used, fixed->data_limit) <= MESHR_MAX_GRAINS &&
	       !(used->offset % MESHR_SLOT_SECTORS) && meshr_used_fits(fixed, used);
}

/* A watermark lies on a write unit within the data. */
static bool watermark_valid(const struct meshr_super *super, u64 offset)
{
	return offset <= meshr_data_sectors(&super->fixed, super->volume_sectors) &&
	       !(offset & (super->fixed.unit - 1));
}

static bool decode_state(const struct disk_super *disk, struct meshr_super *super)
{
	const struct meshr_layout_info *fixed = &super->fixed;

	super->index = __le32_to_cpu(disk->index);
	super->promise = super->index == MESHR_SPARE ? __le16_to_cpu(disk->promise) : 0;
	super->flags = __le32_to_cpu(disk->flags);
	super->policy = __le32_to_cpu(disk->policy);
	super->long_records = __le64_to_cpu(disk->incompatible) & FEATURE_LONG;
	super->created = __le64_to_cpu(disk->created);
	super->updated = __le64_to_cpu(disk->updated);
	super->generation = __le64_to_cpu(disk->generation);
	super->token = __le64_to_cpu(disk->token);
	super->volume_sectors = __le64_to_cpu(disk->volume_sectors);
	super->synced = __le64_to_cpu(disk->synced);
	super->recheck = __le64_to_cpu(disk->recheck);
	super->checkpoint = __le64_to_cpu(disk->checkpoint);
	super->nonce = __le64_to_cpu(disk->nonce);
	super->replaying = __le64_to_cpu(disk->replaying);
	super->labelled = !memcmp(disk->label, label, LABEL_BYTES);

	return (super->index < super->members || super->index == MESHR_SPARE) &&
	       super->promise <= super->members &&
	       !(super->flags & ~(MESHR_SUPER_FORMATTING | MESHR_SUPER_ACTIVE)) &&
	       (super->policy == MESHR_POLICY_JOURNAL || super->policy == MESHR_POLICY_BITMAP) &&
	       super->generation && !((super->generation | super->checkpoint) >> 63) &&
	       super->volume_sectors &&
	       super->volume_sectors <= meshr_capacity(fixed,
						       fixed->data_offset + fixed->data_limit) &&
	       watermark_valid(super, super->synced) && watermark_valid(super, super->recheck);
}

static bool decode_settings(const struct disk_super *disk, struct meshr_super *super)
{
	const u32 flags = __le32_to_cpu(disk->settings), min_rate = __le32_to_cpu(disk->min_rate);
	struct meshr_settings *settings = &super->settings;

	super->keep_discards = flags & KEEP_DISCARDS;
	settings->verify = flags & VERIFY;
	settings->parity_checked = settings->verify && flags & PARITY_CHECKED;
	settings->min_rate = min_rate ? min_rate - 1 : MESHR_DEFAULT_MIN_RATE;
	settings->max_rate = __le32_to_cpu(disk->max_rate);
	settings->race_ms = __le32_to_cpu(disk->race_ms);
	return settings->min_rate <= MESHR_MAX_RATE && settings->max_rate <= MESHR_MAX_RATE &&
	       settings->race_ms <= MESHR_MAX_RACE_MS;
}

static bool decode_entry(const struct disk_entry *disk, const struct meshr_super *super,
			 struct meshr_entry *entry)
{
	memset(entry, 0, sizeof(*entry));
	memcpy(entry->uuid, disk->uuid, MESHR_UUID_BYTES);
	entry->state = __le32_to_cpu(disk->state);
	entry->ring_tail = __le32_to_cpu(disk->ring_tail);
	entry->progress = __le64_to_cpu(disk->progress);
	entry->filled = __le64_to_cpu(disk->filled);
	entry->left = __le64_to_cpu(disk->left);
	entry->two_paths = __le32_to_cpu(disk->flags) & ENTRY_TWO_PATHS;
	for (unsigned int i = 0; i < MESHR_COUNTERS; i++)
		entry->errors[i] = __le32_to_cpu(disk->errors[i]);

	return entry->state >= MESHR_IN_SYNC && entry->state <= MESHR_FAILED &&
	       entry->ring_tail <= super->fixed.ring_sectors - MESHR_SHORT_RECORD &&
	       !(entry->ring_tail & (super->fixed.unit - 1)) && !(entry->left >> 63) &&
	       watermark_valid(super, entry->progress) && watermark_valid(super, entry->filled);
}

static void decode_identity(const struct disk_super *disk, struct meshr_super *super)
{
	memset(super, 0, sizeof(*super));
	memcpy(super->uuid, disk->head.array, MESHR_UUID_BYTES);
	memcpy(super->name, disk->name, MESHR_NAME_BYTES - 1);
	super->compatible = __le64_to_cpu(disk->compatible);
	super->incompatible = __le64_to_cpu(disk->incompatible) & ~KNOWN_FEATURES;
	if (!super->incompatible)
		return;
	for (unsigned int i = 0; i < MESHR_FEATURE_NAME_BYTES - 1 && disk->feature_names[i]; i++) {
		char c = disk->feature_names[i];

		super->feature_names[i] = c >= ' ' && c <= '~' ? c : '?';
	}
}

/* What follows the entries. */
static enum meshr_flaw decode_rest(const struct disk_super *disk, struct meshr_super *super)
{
	const bool reshaping = __le64_to_cpu(disk->incompatible) & FEATURE_RESHAPE;
	const u32 parts = __le32_to_cpu(disk->settings);
	enum meshr_flaw flaw = MESHR_SOUND;
	const void *block = disk;

	if (parts & HAS_NOTES)
		flaw = meshr_notes_decode(block + meshr_notes_at(super->members), super);
	if (!flaw && parts & HAS_CHANGES)
		flaw = meshr_changes_decode(block + meshr_changes_at(super), super);
	return !flaw && reshaping != meshr_reshaping(super) ? MESHR_FLAW_FIELD : flaw;
}

enum meshr_flaw meshr_super_decode(const void *block, unsigned int slot, struct meshr_super *super)
{
	const struct disk_super *disk = block;
	enum meshr_flaw flaw;

	flaw = meshr_head_check(&disk->head, NULL, MESHR_TYPE_SUPER, meshr_super_sector(slot),
				MESHR_SLOT_BYTES);
	if (flaw)
		return flaw;
	if (__le32_to_cpu(disk->head.bytes) != MESHR_SUPER_HEADER)
		return MESHR_FLAW_FIELD;

	decode_identity(disk, super);
	if (super->incompatible)
		return MESHR_SOUND;
	if (!decode_layout(disk, &super->fixed) || !decode_used_layout(disk, super))
		return MESHR_FLAW_FIELD;
	super->members = meshr_shape_members(&super->fixed.shape);
	if (__le32_to_cpu(disk->entries_crc) !=
	    meshr_crc32c(disk->entry, super->members * sizeof(disk->entry[0])))
		return MESHR_FLAW_CHECKSUM;
	if (!decode_state(disk, super) || !decode_settings(disk, super))
		return MESHR_FLAW_FIELD;
	for (unsigned int i = 0; i < super->members; i++)
		if (!decode_entry(&disk->entry[i], super, &super->entry[i]))
			return MESHR_FLAW_FIELD;
	return decode_rest(disk, super);
}

void meshr_proof_encode(const struct meshr_super *super, u64 token, void *block)
{
	struct disk_proof *disk = block;

	memset(block, 0, super->fixed.unit * MESHR_SECTOR);
	disk->token = __cpu_to_le64(token);
	meshr_head_seal(&disk->head, super, MESHR_TYPE_PROOF, MESHR_PROOF_SECTOR, sizeof(*disk));
}
