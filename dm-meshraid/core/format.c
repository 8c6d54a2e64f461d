// SPDX-License-Identifier: GPL-2.0-only
/* Every byte of metadata is encoded and decoded here, and nowhere else. */
#include "format.h"

#define MAGIC		"MESHRAID"
#define SUPER_HEADER	512U
#define FEATURE_USED	0x2ULL
#define FEATURE_LONG	0x4ULL
#define KEEP_DISCARDS	0x1U
#define ENTRY_TWO_PATHS	0x1U
#define MAP_HOLES	0x1U
#define MAP_SMEARED	0x2U
#define MAP_ANNEX	0x4U
#define HOLE_MAGIC	"MESHRAID HOLE\0\0"

enum block_type {
	TYPE_SUPER = 1,
	TYPE_MAP = 2,
	TYPE_RECORD = 3,
	TYPE_PROOF = 4,
	TYPE_ANNEX = 5,
	TYPE_ROOT = 6,
	TYPE_PAGE = 7,
};

/* Each field of these is naturally aligned, so none has padding. */
struct disk_head {
	u8 magic[8];
	__le32 crc;		/* of all that follows, up to @bytes */
	__le32 bytes;
	__le32 version;
	__le32 type;
	__le64 sector;
	u8 array[MESHR_UUID_BYTES];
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
	struct disk_head head;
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
	u8 reserved[84];
	struct disk_entry entry[];
};

struct disk_mark {
	__le64 start;
	__le64 end;
	__le32 member;
	__le32 kind;
};

/* Followed by the two bitmaps, each padded to 8 bytes, and the marks. */
struct disk_map {
	struct disk_head head;
	__le64 sequence;
	__le32 marks;
	__le32 flags;
};

/* After the map, outside its checksum, where the first release does not look. */
struct disk_annex {
	struct disk_head head;
	__le64 sequence;
	struct {
		__le64 offset;
		__le32 member;
		__le32 used;
	} slot[MESHR_ANNEX_SLOTS];
};

/* Followed by the pages' states in a root, and by the bits in a page. */
struct disk_used {
	struct disk_head head;
	__le64 sequence;
	__le64 reserved;
};

struct disk_hole {
	char magic[16];
	__le64 offset;
	__le32 member;
	__le32 kind;
	u8 zero[MESHR_SECTOR - 32];
};

struct disk_extent {
	__le64 offset;
	__le64 checksum;
	__le32 sectors;
	__le32 reserved;
};

struct disk_record {
	struct disk_head head;
	__le64 nonce;
	__le64 sequence;
	__le64 participants[MESHR_SET_WORDS];
	__le32 member;
	__le32 extents;
	struct disk_extent extent[];
};

struct disk_proof {
	struct disk_head head;
	__le64 token;
};

_Static_assert(sizeof(struct disk_super) == SUPER_HEADER, "superblock header");
_Static_assert(sizeof(struct disk_used) == MESHR_USED_HEAD, "head of the used map's blocks");
_Static_assert(MESHR_MAX_GRAINS <=
	       MESHR_MAX_PAGES * (MESHR_MIN_UNIT * MESHR_SECTOR - MESHR_USED_HEAD) * 8, "root");
_Static_assert(sizeof(struct disk_entry) == 64, "member entry");
_Static_assert(sizeof(struct disk_record) + MESHR_RECORD_EXTENTS * sizeof(struct disk_extent) <=
	       MESHR_MIN_UNIT * MESHR_SECTOR, "record header");
_Static_assert(sizeof(struct disk_map) + (MESHR_MAX_INTENT_REGIONS + MESHR_MAX_REGIONS) / 8 +
			       MESHR_MAX_MARKS * sizeof(struct disk_mark) +
			       sizeof(struct disk_annex) <=
		       MESHR_SLOT_BYTES,
	       "map");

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

static u32 head_crc(const struct disk_head *head)
{
	const size_t from = offsetof(struct disk_head, bytes);

	return meshr_crc32c((const u8 *)head + from, __le32_to_cpu(head->bytes) - from);
}

static void seal(struct disk_head *head, const struct meshr_super *super, enum block_type type,
		 u64 sector, u32 bytes)
{
	memcpy(head->magic, MAGIC, sizeof(head->magic));
	head->bytes = __cpu_to_le32(bytes);
	head->version = __cpu_to_le32(MESHR_FORMAT_VERSION);
	head->type = __cpu_to_le32(type);
	head->sector = __cpu_to_le64(sector);
	memcpy(head->array, super->uuid, MESHR_UUID_BYTES);
	head->crc = __cpu_to_le32(head_crc(head));
}

/* @super is NULL for a superblock, which may be of any array. */
static enum meshr_flaw check_head(const struct disk_head *head, const struct meshr_super *super,
				  enum block_type type, u64 sector, u32 room)
{
	u32 bytes = __le32_to_cpu(head->bytes);

	if (memcmp(head->magic, MAGIC, sizeof(head->magic)))
		return MESHR_FLAW_MAGIC;
	if (bytes < sizeof(*head) || bytes > room || __le32_to_cpu(head->crc) != head_crc(head))
		return MESHR_FLAW_CHECKSUM;
	if (__le32_to_cpu(head->version) != MESHR_FORMAT_VERSION)
		return MESHR_FLAW_VERSION;
	if (__le32_to_cpu(head->type) != type || __le64_to_cpu(head->sector) != sector ||
	    (super && memcmp(head->array, super->uuid, MESHR_UUID_BYTES)))
		return MESHR_FLAW_PLACE;
	return MESHR_SOUND;
}

static u32 whole_units(const struct meshr_layout_info *fixed, size_t bytes)
{
	return meshr_round_up(bytes, fixed->unit * MESHR_SECTOR) >> MESHR_SECTOR_SHIFT;
}

u32 meshr_super_sectors(const struct meshr_super *super)
{
	return whole_units(&super->fixed,
			   SUPER_HEADER + super->members * sizeof(struct disk_entry));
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
	for (unsigned int axis = 0; axis < fixed->shape.axes; axis++)
		disk->side[axis] = __cpu_to_le16(fixed->shape.side[axis]);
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
	};
	const u64 known = (super->used.shift ? FEATURE_USED : 0) |
			  (super->long_records ? FEATURE_LONG : 0);

	disk->compatible = __cpu_to_le64(super->compatible);
	disk->incompatible = __cpu_to_le64(super->incompatible | known);
	memcpy(disk->feature_names, super->incompatible ? super->feature_names : names[known],
	       MESHR_FEATURE_NAME_BYTES);
	if (!super->used.shift)
		return;
	disk->used_offset = __cpu_to_le64(super->used.offset);
	disk->used_shift = __cpu_to_le32(super->used.shift);
}

void meshr_super_encode(const struct meshr_super *super, unsigned int slot, void *block)
{
	struct disk_super *disk = block;

	memset(block, 0, meshr_super_sectors(super) * MESHR_SECTOR);
	encode_features(super, disk);
	memcpy(disk->name, super->name, MESHR_NAME_BYTES);
	encode_layout(&super->fixed, disk);
	disk->index = __cpu_to_le32(super->index);
	disk->flags = __cpu_to_le32(super->flags);
	disk->policy = __cpu_to_le32(super->policy);
	disk->settings = __cpu_to_le32(super->keep_discards ? KEEP_DISCARDS : 0);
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

	for (unsigned int i = 0; i < super->members; i++)
		encode_entry(&super->entry[i], &disk->entry[i]);
	disk->entries_crc = __cpu_to_le32(meshr_crc32c(disk->entry,
						       super->members * sizeof(disk->entry[0])));
	seal(&disk->head, super, TYPE_SUPER, meshr_super_sector(slot), SUPER_HEADER);
}

void meshr_super_readdress(void *block, unsigned int index, unsigned int slot)
{
	struct disk_super *disk = block;

	disk->index = __cpu_to_le32(index);
	disk->head.sector = __cpu_to_le64(meshr_super_sector(slot));
	disk->head.crc = __cpu_to_le32(head_crc(&disk->head));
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
	    fixed->data_offset % MESHR_MIB || !fixed->data_limit ||
	    fixed->data_limit > MESHR_MAX_MEMBER || fixed->data_limit & (fixed->chunk - 1))
		return false;
	if (fixed->ring_offset < MESHR_MIB || fixed->ring_offset > fixed->data_offset ||
	    ring_end > fixed->data_offset || fixed->ring_sectors < 4 * MESHR_SHORT_RECORD ||
	    fixed->ring_sectors > meshr_ring_limit(meshr_shape_members(&fixed->shape)) ||
	    (fixed->ring_offset | fixed->ring_sectors) % MESHR_SLOT_SECTORS ||
	    (fixed->ring_offset < 4 * MESHR_MIB && ring_end > meshr_super_sector(1)))
		return false;
	return fixed->region_shift <= fixed->intent_shift && fixed->intent_shift < 52 &&
	       1ULL << fixed->region_shift >= fixed->chunk &&
	       (fixed->data_limit - 1) >> fixed->region_shift < MESHR_MAX_REGIONS &&
	       (fixed->data_limit - 1) >> fixed->intent_shift < MESHR_MAX_INTENT_REGIONS;
}

static bool decode_layout(const struct disk_super *disk, struct meshr_layout_info *fixed)
{
	for (unsigned int axis = 0; axis < MESHR_MAX_AXES; axis++) {
		fixed->shape.side[axis] = __le16_to_cpu(disk->side[axis]);
		if (disk->side[axis])
			fixed->shape.axes = axis + 1;
	}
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

/* Whether sectors [@start, @end) hold nothing else. */
static bool is_reserved(const struct meshr_layout_info *fixed, u64 start, u64 end)
{
	if (start < MESHR_MIB)
		return start >= MESHR_FEW_PAGES_SECTOR && end <= MESHR_ANNEX_SECTOR;
	return end <= fixed->data_offset &&
	       (start >= 4 * MESHR_MIB || end <= meshr_super_sector(1)) &&
	       (start >= fixed->ring_offset + fixed->ring_sectors || end <= fixed->ring_offset);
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
	       used->offset < fixed->data_offset && !(used->offset % MESHR_SLOT_SECTORS) &&
	       is_reserved(fixed, used->offset,
			   meshr_page_sector(fixed, used, meshr_pages(fixed, used),
					     MESHR_PAGE_SLOT_0));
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
	super->flags = __le32_to_cpu(disk->flags);
	super->policy = __le32_to_cpu(disk->policy);
	super->long_records = __le64_to_cpu(disk->incompatible) & FEATURE_LONG;
	super->keep_discards = __le32_to_cpu(disk->settings) & KEEP_DISCARDS;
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

	return (super->index < super->members || super->index == MESHR_SPARE) &&
	       !(super->flags & ~(MESHR_SUPER_FORMATTING | MESHR_SUPER_ACTIVE)) &&
	       (super->policy == MESHR_POLICY_JOURNAL || super->policy == MESHR_POLICY_BITMAP) &&
	       super->generation && !((super->generation | super->checkpoint) >> 63) &&
	       super->volume_sectors &&
	       super->volume_sectors <= meshr_capacity(fixed,
						       fixed->data_offset + fixed->data_limit) &&
	       watermark_valid(super, super->synced) && watermark_valid(super, super->recheck);
}

static bool decode_entry(const struct disk_entry *disk, const struct meshr_super *super,
			 struct meshr_entry *entry)
{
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
	super->incompatible = __le64_to_cpu(disk->incompatible) & ~(FEATURE_USED | FEATURE_LONG);
	if (!super->incompatible)
		return;
	for (unsigned int i = 0; i < MESHR_FEATURE_NAME_BYTES - 1 && disk->feature_names[i]; i++) {
		char c = disk->feature_names[i];

		super->feature_names[i] = c >= ' ' && c <= '~' ? c : '?';
	}
}

enum meshr_flaw meshr_super_decode(const void *block, unsigned int slot, struct meshr_super *super)
{
	const struct disk_super *disk = block;
	enum meshr_flaw flaw;

	flaw = check_head(&disk->head, NULL, TYPE_SUPER, meshr_super_sector(slot),
			  MESHR_SLOT_BYTES);
	if (flaw)
		return flaw;
	if (__le32_to_cpu(disk->head.bytes) != SUPER_HEADER)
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
	if (!decode_state(disk, super))
		return MESHR_FLAW_FIELD;
	for (unsigned int i = 0; i < super->members; i++)
		if (!decode_entry(&disk->entry[i], super, &super->entry[i]))
			return MESHR_FLAW_FIELD;
	return MESHR_SOUND;
}

static size_t bitmap_bytes(const struct meshr_layout_info *fixed, unsigned int shift)
{
	return meshr_round_up(meshr_regions(fixed, shift), 64) / 8;
}

static bool uses_annex(const struct meshr_lost *lost)
{
	struct meshr_set members = {};

	meshr_lost_find_annexed(lost, 0, ~0ULL, &members);
	return !meshr_set_empty(&members);
}

static void encode_annex(const struct meshr_super *super, const struct meshr_map *map,
			 unsigned int slot, struct disk_annex *disk)
{
	disk->sequence = __cpu_to_le64(map->sequence);
	for (unsigned int i = 0; i < MESHR_ANNEX_SLOTS; i++) {
		const struct meshr_annexed *entry = &map->lost.annex[i];

		if (!entry->sectors)
			continue;
		disk->slot[i].offset = __cpu_to_le64(entry->offset);
		disk->slot[i].member = __cpu_to_le32(entry->member);
		disk->slot[i].used = __cpu_to_le32(1);
	}
	seal(&disk->head, super, TYPE_ANNEX, meshr_map_sector(slot), sizeof(*disk));
}

/* A map without doubt has no use for the first two flags. */
static u32 map_flags(const struct meshr_lost *lost)
{
	u32 flags = (lost->holes ? MAP_HOLES : 0) | (lost->smeared ? MAP_SMEARED : 0);

	return (meshr_lost_count(lost, MESHR_MARK_DOUBT) ? flags : 0) |
	       (uses_annex(lost) ? MAP_ANNEX : 0);
}

u32 meshr_map_encode(const struct meshr_super *super, const struct meshr_map *map,
		     unsigned int slot, void *block)
{
	const size_t intent = bitmap_bytes(&super->fixed, super->fixed.intent_shift);
	const size_t changed = bitmap_bytes(&super->fixed, super->fixed.region_shift);
	struct disk_map *disk = block;
	u8 *bits = (u8 *)block + sizeof(*disk);
	struct disk_mark *marks = (struct disk_mark *)(bits + intent + changed);
	const size_t bytes = (u8 *)(marks + map->lost.count) - (u8 *)block;
	const u32 flags = map_flags(&map->lost);
	const u32 sectors = whole_units(&super->fixed,
					bytes + (flags & MAP_ANNEX ? sizeof(struct disk_annex) :
								     0));

	disk->sequence = __cpu_to_le64(map->sequence);
	disk->marks = __cpu_to_le32(map->lost.count);
	disk->flags = __cpu_to_le32(flags);
	memcpy(bits, map->intent, intent);
	memcpy(bits + intent, map->changed, changed);
	for (unsigned int i = 0; i < map->lost.count; i++) {
		const struct meshr_mark *mark = &map->lost.mark[i];

		marks[i].start = __cpu_to_le64(mark->start);
		marks[i].end = __cpu_to_le64(mark->end);
		marks[i].member = __cpu_to_le32(mark->member);
		marks[i].kind = __cpu_to_le32(mark->kind);
	}
	memset((u8 *)block + bytes, 0, sectors * MESHR_SECTOR - bytes);
	seal(&disk->head, super, TYPE_MAP, meshr_map_sector(slot), bytes);
	if (flags & MAP_ANNEX)
		encode_annex(super, map, slot, block + bytes);
	return sectors;
}

static bool marks_in_order(const struct meshr_mark *a, const struct meshr_mark *b)
{
	if (a->member != b->member)
		return a->member < b->member;
	return a->kind != b->kind ? a->kind < b->kind : a->end < b->start;
}

static bool decode_marks(const struct meshr_super *super, const struct disk_mark *disk,
			 struct meshr_lost *lost)
{
	for (unsigned int i = 0; i < lost->count; i++) {
		u32 member = __le32_to_cpu(disk[i].member), kind = __le32_to_cpu(disk[i].kind);
		struct meshr_mark *mark = &lost->mark[i];

		*mark = (struct meshr_mark){ __le64_to_cpu(disk[i].start),
					     __le64_to_cpu(disk[i].end), member, kind };
		if (member >= super->members || kind >= MESHR_MARK_KINDS ||
		    mark->start >= mark->end || mark->end > super->fixed.data_limit ||
		    (i && !marks_in_order(mark - 1, mark)))
			return false;
	}
	return true;
}

static enum meshr_flaw decode_annex(const struct meshr_super *super, const struct disk_annex *disk,
				    unsigned int slot, struct meshr_map *map)
{
	const u32 unit = super->fixed.unit;
	enum meshr_flaw flaw;

	flaw = check_head(&disk->head, super, TYPE_ANNEX, meshr_map_sector(slot), sizeof(*disk));
	if (flaw)
		return flaw;
	if (__le32_to_cpu(disk->head.bytes) != sizeof(*disk) ||
	    __le64_to_cpu(disk->sequence) != map->sequence)
		return MESHR_FLAW_FIELD;

	for (unsigned int i = 0; i < MESHR_ANNEX_SLOTS; i++) {
		const u64 offset = __le64_to_cpu(disk->slot[i].offset);
		const u32 member = __le32_to_cpu(disk->slot[i].member);

		if (!disk->slot[i].used)
			continue;
		if (i >= meshr_annex_slots(&super->fixed) || member >= super->members ||
		    offset >= super->fixed.data_limit || offset & (unit - 1) ||
		    !meshr_lost_covers(&map->lost, member, MESHR_MARK_UNKNOWN, offset,
				       offset + unit) ||
		    meshr_lost_annex_slot(&map->lost, member, offset) >= 0)
			return MESHR_FLAW_FIELD;
		map->lost.annex[i] = (struct meshr_annexed){ offset, unit, member };
	}
	return MESHR_SOUND;
}

enum meshr_flaw meshr_map_decode(const struct meshr_super *super, const void *block,
				 unsigned int slot, struct meshr_map *map)
{
	const size_t intent = bitmap_bytes(&super->fixed, super->fixed.intent_shift);
	const size_t changed = bitmap_bytes(&super->fixed, super->fixed.region_shift);
	const struct disk_map *disk = block;
	const u8 *bits = (const u8 *)block + sizeof(*disk);
	const u32 marks = __le32_to_cpu(disk->marks), flags = __le32_to_cpu(disk->flags);
	enum meshr_flaw flaw;

	flaw = check_head(&disk->head, super, TYPE_MAP, meshr_map_sector(slot), MESHR_SLOT_BYTES);
	if (flaw)
		return flaw;
	if (marks > MESHR_MAX_MARKS || __le64_to_cpu(disk->sequence) >> 63 ||
	    __le32_to_cpu(disk->head.bytes) !=
	    sizeof(*disk) + intent + changed + marks * sizeof(struct disk_mark))
		return MESHR_FLAW_FIELD;

	map->sequence = __le64_to_cpu(disk->sequence);
	memcpy(map->intent, bits, intent);
	memcpy(map->changed, bits + intent, changed);
	map->lost.count = marks;
	if (!decode_marks(super, (const struct disk_mark *)(bits + intent + changed), &map->lost))
		return MESHR_FLAW_FIELD;
	map->lost.holes = flags & MAP_HOLES || !meshr_lost_count(&map->lost, MESHR_MARK_DOUBT);
	map->lost.smeared = flags & MAP_SMEARED;
	memset(map->lost.annex, 0, sizeof(map->lost.annex));
	if (flags & MAP_ANNEX)
		return decode_annex(super, block + __le32_to_cpu(disk->head.bytes), slot, map);
	return MESHR_SOUND;
}

static void seal_used(const struct meshr_super *super, enum block_type type, u64 sequence,
		      u64 sector, u32 bytes, struct disk_used *disk)
{
	disk->sequence = __cpu_to_le64(sequence);
	disk->reserved = 0;
	seal(&disk->head, super, type, sector, sizeof(*disk) + bytes);
}

static enum meshr_flaw check_used(const struct meshr_super *super, enum block_type type,
				  u64 *sequence, u64 sector, u32 bytes, const struct disk_used *disk)
{
	const enum meshr_flaw flaw = check_head(&disk->head, super, type, sector,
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
	seal_used(super, TYPE_ROOT, root->sequence, meshr_root_sector(slot), sizeof(root->states),
		  block);
}

enum meshr_flaw meshr_root_decode(const struct meshr_super *super, const void *block,
				  unsigned int slot, struct meshr_root *root)
{
	memcpy(root->states, block + MESHR_USED_HEAD, sizeof(root->states));
	return check_used(super, TYPE_ROOT, &root->sequence, meshr_root_sector(slot),
			  sizeof(root->states), block);
}

void meshr_page_encode(const struct meshr_super *super, u64 sequence, u64 sector, void *block)
{
	seal_used(super, TYPE_PAGE, sequence, sector, meshr_page_bytes(&super->fixed), block);
}

enum meshr_flaw meshr_page_decode(const struct meshr_super *super, const void *block, u64 sector,
				  u64 *sequence)
{
	return check_used(super, TYPE_PAGE, sequence, sector, meshr_page_bytes(&super->fixed),
			  block);
}

void meshr_record_put_extent(void *block, unsigned int index, const struct meshr_extent *extent)
{
	struct disk_extent *disk = &((struct disk_record *)block)->extent[index];

	disk->offset = __cpu_to_le64(extent->offset);
	disk->checksum = __cpu_to_le64(extent->checksum);
	disk->sectors = __cpu_to_le32(extent->sectors);
	disk->reserved = 0;
}

void meshr_record_get_extent(const void *block, unsigned int index, struct meshr_extent *extent)
{
	const struct disk_extent *disk = &((const struct disk_record *)block)->extent[index];

	extent->offset = __le64_to_cpu(disk->offset);
	extent->checksum = __le64_to_cpu(disk->checksum);
	extent->sectors = __le32_to_cpu(disk->sectors);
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
	seal(&disk->head, super, TYPE_RECORD, super->fixed.ring_offset + at,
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

	flaw = check_head(&disk->head, super, TYPE_RECORD, super->fixed.ring_offset + at,
			  MESHR_MIN_UNIT * MESHR_SECTOR);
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

void meshr_hole_encode(enum meshr_hole hole, unsigned int member, u64 offset, void *sector)
{
	struct disk_hole *disk = sector;

	memcpy(disk->magic, HOLE_MAGIC, sizeof(disk->magic));
	disk->offset = __cpu_to_le64(offset);
	disk->member = __cpu_to_le32(member);
	disk->kind = __cpu_to_le32(hole);
	memset(disk->zero, 0, sizeof(disk->zero));
}

enum meshr_hole meshr_hole_decode(unsigned int member, u64 offset, const void *sector)
{
	const struct disk_hole *disk = sector;

	if (memcmp(disk->magic, HOLE_MAGIC, sizeof(disk->magic)) ||
	    __le64_to_cpu(disk->offset) != offset || __le32_to_cpu(disk->member) != member)
		return MESHR_NO_HOLE;
	return __le32_to_cpu(disk->kind) == MESHR_HOLE_OF_ABSENCE ? MESHR_HOLE_OF_ABSENCE :
								    MESHR_HOLE;
}

void meshr_proof_encode(const struct meshr_super *super, u64 token, void *block)
{
	struct disk_proof *disk = block;

	memset(block, 0, super->fixed.unit * MESHR_SECTOR);
	disk->token = __cpu_to_le64(token);
	seal(&disk->head, super, TYPE_PROOF, MESHR_PROOF_SECTOR, sizeof(*disk));
}
