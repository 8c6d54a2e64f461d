// SPDX-License-Identifier: GPL-2.0-only
/* The map with its annex, and the holes that stand for marks in the data. */
#include "format-head.h"

#define MAP_HOLES	0x1U
#define MAP_SMEARED	0x2U
#define MAP_ANNEX	0x4U
#define MAP_LEGEND	0x8U
#define HOLE_MAGIC	"MESHRAID HOLE\0\0"

struct disk_mark {
	__le64 start;
	__le64 end;
	__le32 member;
	__le32 kind;
};

/* Followed by the two bitmaps, each padded to 8 bytes, and the marks. */
struct disk_map {
	struct meshr_head head;
	__le64 sequence;
	__le32 marks;
	__le32 flags;
};

/*
 * Growing changes the map and the superblock, which cannot be written at once. So the map of
 * an array that can grow ends in a legend, and is converted to the superblock's layout when read.
 */
struct disk_legend {
	__le16 side[MESHR_MAX_AXES];
	__le32 region_shift;
	__le32 intent_shift;
	__le64 data_limit;
};

/* After the map, outside its checksum, where the first release does not look. */
struct disk_annex {
	struct meshr_head head;
	__le64 sequence;
	struct {
		__le64 offset;
		__le32 member;
		__le32 used;
	} slot[MESHR_ANNEX_SLOTS];
};

struct disk_hole {
	char magic[16];
	__le64 offset;
	__le32 member;
	__le32 kind;
	u8 zero[MESHR_SECTOR - 32];
};

_Static_assert(sizeof(struct disk_map) + (MESHR_MAX_INTENT_REGIONS + MESHR_MAX_REGIONS) / 8 +
			       MESHR_MAX_MARKS * sizeof(struct disk_mark) +
			       sizeof(struct disk_legend) + sizeof(struct disk_annex) <=
		       MESHR_SLOT_BYTES,
	       "map");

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
	meshr_head_seal(&disk->head, super, MESHR_TYPE_ANNEX, meshr_map_sector(slot),
			sizeof(*disk));
}

/* A map without doubt has no use for the first two flags. */
static u32 map_flags(const struct meshr_lost *lost)
{
	u32 flags = (lost->holes ? MAP_HOLES : 0) | (lost->smeared ? MAP_SMEARED : 0);

	return (meshr_lost_count(lost, MESHR_MARK_DOUBT) ? flags : 0) |
	       (uses_annex(lost) ? MAP_ANNEX : 0);
}

static void encode_legend(const struct meshr_layout_info *fixed, struct disk_legend *disk)
{
	meshr_shape_encode(&fixed->shape, disk->side);
	disk->region_shift = __cpu_to_le32(fixed->region_shift);
	disk->intent_shift = __cpu_to_le32(fixed->intent_shift);
	disk->data_limit = __cpu_to_le64(fixed->data_limit);
}

u32 meshr_map_encode(const struct meshr_super *super, const struct meshr_map *map,
		     unsigned int slot, void *block)
{
	const size_t intent = bitmap_bytes(&super->fixed, super->fixed.intent_shift);
	const size_t changed = bitmap_bytes(&super->fixed, super->fixed.region_shift);
	struct disk_map *disk = block;
	u8 *bits = (u8 *)block + sizeof(*disk);
	struct disk_mark *marks = (struct disk_mark *)(bits + intent + changed);
	const size_t legend = super->used.shift ? sizeof(struct disk_legend) : 0;
	const size_t bytes = (u8 *)(marks + map->lost.count) - (u8 *)block + legend;
	const u32 flags = map_flags(&map->lost) | (legend ? MAP_LEGEND : 0);
	const size_t annex = flags & MAP_ANNEX ? sizeof(struct disk_annex) : 0;
	const u32 sectors = meshr_whole_units(&super->fixed, bytes + annex);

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
	if (legend)
		encode_legend(&super->fixed, block + bytes - legend);
	memset((u8 *)block + bytes, 0, sectors * MESHR_SECTOR - bytes);
	meshr_head_seal(&disk->head, super, MESHR_TYPE_MAP, meshr_map_sector(slot), bytes);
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

/* The number that a member of the map's layout has in @super, or one that is too high. */
static u32 decode_member(const struct meshr_super *super, const struct meshr_layout_info *written,
			 __le32 disk)
{
	const u32 member = __le32_to_cpu(disk);

	if (member >= meshr_shape_members(&written->shape))
		return MESHR_MAX_MEMBERS;
	return meshr_renumber(&written->shape, &super->fixed.shape, member);
}

static bool decode_marks(const struct meshr_super *super, const struct meshr_layout_info *written,
			 const struct disk_mark *disk, struct meshr_lost *lost)
{
	for (unsigned int i = 0; i < lost->count; i++) {
		const u32 member = decode_member(super, written, disk[i].member);
		const u32 kind = __le32_to_cpu(disk[i].kind);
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

static enum meshr_flaw decode_annex(const struct meshr_super *super,
				    const struct meshr_layout_info *written,
				    const struct disk_annex *disk, unsigned int slot,
				    struct meshr_map *map)
{
	const u32 unit = super->fixed.unit;
	enum meshr_flaw flaw;

	flaw = meshr_head_check(&disk->head, super, MESHR_TYPE_ANNEX, meshr_map_sector(slot),
				sizeof(*disk));
	if (flaw)
		return flaw;
	if (__le32_to_cpu(disk->head.bytes) != sizeof(*disk) ||
	    __le64_to_cpu(disk->sequence) != map->sequence)
		return MESHR_FLAW_FIELD;

	for (unsigned int i = 0; i < MESHR_ANNEX_SLOTS; i++) {
		const u64 offset = __le64_to_cpu(disk->slot[i].offset);
		const u32 member = decode_member(super, written, disk->slot[i].member);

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

static bool decode_legend(const struct disk_map *map, struct meshr_layout_info *written)
{
	const struct disk_legend *disk = (const void *)map + __le32_to_cpu(map->head.bytes);
	const unsigned int axes = written->shape.axes;

	if (__le32_to_cpu(map->head.bytes) % 8)
		return false;
	disk--;
	meshr_shape_decode(disk->side, &written->shape);
	written->region_shift = __le32_to_cpu(disk->region_shift);
	written->intent_shift = __le32_to_cpu(disk->intent_shift);
	written->data_limit = __le64_to_cpu(disk->data_limit);
	return written->shape.axes == axes && !meshr_shape_check(&written->shape) &&
	       meshr_regions_valid(written);
}

/* Set the bit of each region of @fixed that meets one whose bit is set in the map's own layout. */
static void decode_bitmap(const struct meshr_layout_info *written, unsigned int written_shift,
			  const u8 *disk, const struct meshr_layout_info *fixed, unsigned int shift,
			  u8 *bits)
{
	memset(bits, 0, bitmap_bytes(fixed, shift));
	for (u64 n = 0; n < meshr_regions(written, written_shift); n++) {
		if (!(disk[n / 8] >> n % 8 & 1))
			continue;
		for (u64 r = n << written_shift >> shift;
		     r << shift < meshr_min((n + 1) << written_shift, fixed->data_limit); r++)
			bits[r / 8] |= 1 << r % 8;
	}
}

enum meshr_flaw meshr_map_decode(const struct meshr_super *super, const void *block,
				 unsigned int slot, struct meshr_map *map)
{
	const struct meshr_layout_info *fixed = &super->fixed;
	struct meshr_layout_info written = *meshr_written(super);
	const struct disk_map *disk = block;
	const u8 *bits = (const u8 *)block + sizeof(*disk);
	const u32 marks = __le32_to_cpu(disk->marks), flags = __le32_to_cpu(disk->flags);
	const size_t legend = flags & MAP_LEGEND ? sizeof(struct disk_legend) : 0;
	size_t intent, changed;
	enum meshr_flaw flaw;

	flaw = meshr_head_check(&disk->head, super, MESHR_TYPE_MAP, meshr_map_sector(slot),
				MESHR_SLOT_BYTES);
	if (flaw)
		return flaw;
	if (legend && !decode_legend(disk, &written))
		return MESHR_FLAW_FIELD;
	intent = bitmap_bytes(&written, written.intent_shift);
	changed = bitmap_bytes(&written, written.region_shift);
	if (marks > MESHR_MAX_MARKS || __le64_to_cpu(disk->sequence) >> 63 ||
	    __le32_to_cpu(disk->head.bytes) !=
	    sizeof(*disk) + intent + changed + marks * sizeof(struct disk_mark) + legend)
		return MESHR_FLAW_FIELD;

	map->sequence = __le64_to_cpu(disk->sequence);
	decode_bitmap(&written, written.intent_shift, bits, fixed, fixed->intent_shift, map->intent);
	decode_bitmap(&written, written.region_shift, bits + intent, fixed, fixed->region_shift,
		      map->changed);
	map->lost.count = marks;
	if (!decode_marks(super, &written, (const struct disk_mark *)(bits + intent + changed),
			  &map->lost))
		return MESHR_FLAW_FIELD;
	map->lost.holes = flags & MAP_HOLES || !meshr_lost_count(&map->lost, MESHR_MARK_DOUBT);
	map->lost.smeared = flags & MAP_SMEARED;
	memset(map->lost.annex, 0, sizeof(map->lost.annex));
	if (flags & MAP_ANNEX)
		return decode_annex(super, &written, block + __le32_to_cpu(disk->head.bytes), slot, map);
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

/* The member is not compared: a reshape may have renumbered it. */
enum meshr_hole meshr_hole_decode(u64 offset, const void *sector)
{
	const struct disk_hole *disk = sector;

	if (memcmp(disk->magic, HOLE_MAGIC, sizeof(disk->magic)) ||
	    __le64_to_cpu(disk->offset) != offset)
		return MESHR_NO_HOLE;
	return __le32_to_cpu(disk->kind) == MESHR_HOLE_OF_ABSENCE ? MESHR_HOLE_OF_ABSENCE :
								    MESHR_HOLE;
}
