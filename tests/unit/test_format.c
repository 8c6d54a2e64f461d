// SPDX-License-Identifier: GPL-2.0-only
/* Metadata survives encoding, damage is noticed, and whatever is accepted is safe to use. */
#include "core/survey.h"
#include "members.h"

/* Places within a block that format 1 fixes. */
#define HEAD_CRC	8
#define HEAD_BYTES	12
#define HEAD_VERSION	16
#define HEAD_END	48
#define ENTRIES_CRC	292
#define ENTRIES		512
#define ENTRY_BYTES	64
#define RECORD_BYTES	(MESHR_MIN_UNIT * MESHR_SECTOR)

static u8 block[MESHR_SLOT_BYTES] __attribute__((aligned(8)));
static u8 header[RECORD_BYTES] __attribute__((aligned(8)));
static struct meshr_map map, decoded_map;

static void checksums(void)
{
	check_eq(meshr_crc32c("123456789", 9), 0xe3069283);
	memset(block, 0, 32);
	check_eq(meshr_crc32c(block, 32), 0x8a9136aa);
	memset(block, 0xff, 32);
	check_eq(meshr_crc32c(block, 32), 0x62a8ab43);
	check(meshr_xxh64("", 0) == 0xef46db3751d8e999);
}

static void random_word(char *word, size_t room)
{
	for (size_t length = one_in(2) ? room - 1 : below(room); length--;)
		word[length] = 'a' + below(26);
}

static void random_notes(struct meshr_super *super)
{
	const u64 data = meshr_data_sectors(&super->fixed, super->volume_sectors);
	struct meshr_findings *findings = &super->findings;

	randomize(super->owner.host, MESHR_HOST_BYTES);
	random_word(super->owner.name, MESHR_HOST_NAME_BYTES);
	super->owner.heartbeat = below(MESHR_MAX_HEARTBEAT + 1);
	super->owner.running = one_in(2);
	findings->tally.kind = below(4);
	findings->tally.position = below(data);
	findings->tally.ended = below(~0ULL);
	findings->tally.mismatches = below(data);
	findings->tally.unresolved = below(data);
	findings->tally.left = below(data);
	findings->tally.carried = below(data);
	findings->tally.partial = one_in(2);
	findings->tally.unverified = one_in(2);
	findings->overflow = one_in(2);
	findings->count = one_in(2) ? MESHR_MOST_FINDINGS : below(4);
	for (u32 i = 0; i < findings->count; i++)
		findings->finding[i] = (struct meshr_finding){
			one_in(4) ? MESHR_AMBIGUOUS : (int)below(super->members), 1, below(data)
		};
	for (unsigned int i = 0; i < super->members; i++)
		random_word(super->entry[i].tag, meshr_tag_room(super->members));
}

static struct meshr_super *random_super(void)
{
	u64 sectors = MESHR_MIN_MEMBER + (below(1ULL << 42) >> below(42));
	struct meshr_super *super = new_super(random_geometry(), sectors);
	const u64 units = super->fixed.data_limit / MESHR_MIN_UNIT;

	randomize(super->name, MESHR_NAME_BYTES - 1);
	super->compatible = below(~0ULL);
	super->index = one_in(8) ? MESHR_SPARE : below(super->members);
	super->flags = below(4);
	super->policy = MESHR_POLICY_JOURNAL + below(2);
	super->created = below(~0ULL);
	super->updated = below(~0ULL);
	super->generation = 1 + below(1ULL << 62);
	super->checkpoint = below(1ULL << 62);
	super->replaying = below(1ULL << 62);
	super->keep_discards = one_in(2);
	super->settings.verify = one_in(2);
	super->settings.parity_checked = super->settings.verify && one_in(2);
	super->settings.min_rate = one_in(2) ? MESHR_DEFAULT_MIN_RATE : below(2) * MESHR_MAX_RATE;
	super->settings.max_rate = below(MESHR_MAX_RATE);
	super->settings.race_ms = below(MESHR_MAX_RACE_MS);
	super->long_records = one_in(2);
	super->labelled = one_in(2);
	if (one_in(2))
		random_notes(super);
	if (one_in(2))
		meshr_lay_out_used(&super->fixed, 1 << below(4), &super->used);
	super->synced = below(units + 1) * MESHR_MIN_UNIT;
	for (struct meshr_entry *entry = super->entry; entry < super->entry + super->members;
	     entry++) {
		entry->state = MESHR_IN_SYNC + below(3);
		entry->ring_tail = below(400) * MESHR_MIN_UNIT;
		entry->progress = below(units + 1) * MESHR_MIN_UNIT;
		entry->filled = below(units + 1) * MESHR_MIN_UNIT;
		entry->two_paths = one_in(2);
		entry->left = below(super->generation);
		randomize(entry->errors, sizeof(entry->errors));
	}
	return super;
}

static void put_le32(u8 *at, u32 value)
{
	const __le32 little = __cpu_to_le32(value);

	memcpy(at, &little, sizeof(little));
}

static u32 sealed_bytes(const u8 *at)
{
	return __le32_to_cpu(*(const __le32 *)(at + HEAD_BYTES));
}

static void reseal(u8 *at, u32 room)
{
	u32 bytes = sealed_bytes(at);

	if (bytes >= HEAD_END && bytes <= room)
		put_le32(at + HEAD_CRC, meshr_crc32c(at + HEAD_BYTES, bytes - HEAD_BYTES));
}

static void flip_a_bit(u8 *at, size_t bytes)
{
	at[below(bytes)] ^= 1 << below(8);
}

/* Changes a few fields to values that are likely to be at some limit. */
static void mutate(u8 *at, size_t bytes)
{
	for (unsigned int n = 1 + below(3); n; n--) {
		const size_t width = 1 << below(4);
		u64 value = one_in(4) ? below(~0ULL) : (1ULL << below(8 * width)) - below(2);
		const __le64 little = __cpu_to_le64(one_in(6) ? -value : value);

		memcpy(at + below(bytes / width) * width, &little, width);
	}
}

static void superblocks_read_back(void)
{
	for (unsigned int n = 0; n < rounds(300); n++) {
		struct meshr_super *super = random_super(), *back = empty_super();
		unsigned int slot = below(2);

		meshr_super_encode(super, slot, block);
		check_eq(meshr_super_decode(block, slot, back), MESHR_SOUND);
		check(!memcmp(super, back, meshr_super_size(super->members)));
		check_eq(meshr_super_decode(block, !slot, back), MESHR_FLAW_PLACE);

		super->index = below(super->members);
		meshr_super_readdress(block, super->index, !slot);
		check_eq(meshr_super_decode(block, !slot, back), MESHR_SOUND);
		check(!memcmp(super, back, meshr_super_size(super->members)));

		flip_a_bit(block, meshr_super_bytes(super));
		check(meshr_super_decode(block, !slot, back) != MESHR_SOUND);
		meshr_free(back);
		meshr_free(super);
	}
}

static void later_formats(void)
{
	struct meshr_super *super = random_super(), *back = empty_super();

	super->incompatible = 0x100;
	super->fixed.layout = 6;
	strcpy(super->feature_names, "reshape\033[2J");
	meshr_super_encode(super, 0, block);
	check_eq(meshr_super_decode(block, 0, back), MESHR_SOUND);
	check_eq(back->incompatible, 0x100);
	check(!strcmp(back->feature_names, "reshape?[2J"));

	put_le32(block + HEAD_VERSION, MESHR_FORMAT_VERSION + 1);
	reseal(block, MESHR_SLOT_BYTES);
	check_eq(meshr_super_decode(block, 0, back), MESHR_FLAW_VERSION);
	meshr_free(back);
	meshr_free(super);
}

/* Does what the users of a superblock do, with the sanitizers watching. */
static void use_super(const struct meshr_super *super)
{
	const struct meshr_layout_info *fixed = &super->fixed;
	const u64 used = meshr_data_sectors(fixed, super->volume_sectors);
	static struct meshr_geometry geo;
	u64 offset;

	meshr_geometry_init(&geo, &fixed->shape, fixed->layout, fixed->chunk);
	check(meshr_locate_sector(&geo, super->volume_sectors - 1, &offset) < super->members);
	check(offset < used && used <= fixed->data_limit && super->synced <= used);
	check(super->index < super->members || super->index == MESHR_SPARE);
	check(meshr_super_sectors(super) <= meshr_super_room(super));
	check(meshr_super_room(super) <= MESHR_SLOT_SECTORS);
	check(fixed->ring_offset >= meshr_map_sector(1) + MESHR_SLOT_SECTORS);
	check(fixed->ring_offset + fixed->ring_sectors <= fixed->data_offset);
	for (unsigned int i = 0; i < super->members; i++) {
		check(meshr_ring_first(super, i) + meshr_record_limit(super) <= fixed->ring_sectors);
		check(super->entry[i].progress <= used && super->entry[i].filled <= used);
	}
	check(!super->used.shift || meshr_pages(fixed, &super->used) <= MESHR_MAX_PAGES);
	check(!super->used.shift || meshr_used_end(fixed, &super->used) <= fixed->data_offset ||
	      super->used.offset >= fixed->data_offset + fixed->data_limit);
	map.lost.count = 0;
	check(meshr_map_encode(super, &map, 0, block) <= MESHR_SLOT_SECTORS);
}

static void fuzz_superblocks(void)
{
	struct meshr_super *back = empty_super();
	unsigned int outcomes[MESHR_FLAW_FIELD + 1] = {};

	for (unsigned int n = 0; n < rounds(300); n++) {
		struct meshr_super *super = random_super();
		const size_t entries = super->members * ENTRY_BYTES;

		for (unsigned int i = 0; i < 100; i++) {
			enum meshr_flaw flaw;

			meshr_super_encode(super, 0, block);
			mutate(block, ENTRIES + (one_in(4) ? entries : 0));
			put_le32(block + ENTRIES_CRC, meshr_crc32c(block + ENTRIES, entries));
			reseal(block, MESHR_SLOT_BYTES);
			flaw = meshr_super_decode(block, 0, back);
			outcomes[flaw]++;
			if (flaw)
				continue;
			check(strnlen(back->name, MESHR_NAME_BYTES) < MESHR_NAME_BYTES);
			if (!back->incompatible)
				use_super(back);
		}
		meshr_free(super);
	}
	for (unsigned int flaw = 0; flaw < COUNT_OF(outcomes); flaw++)
		check(outcomes[flaw] && *meshr_flaw_text(flaw));
	meshr_free(back);
}

static void older_notes_do_not_count(void)
{
	struct meshr_super *super = random_super(), *back = empty_super();
	const size_t notes = ENTRIES + super->members * ENTRY_BYTES;
	static u8 older[MESHR_SLOT_BYTES] __attribute__((aligned(8)));

	super->owner.heartbeat = 1;
	meshr_super_encode(super, 0, older);
	super->token++;
	meshr_super_encode(super, 0, block);
	memcpy(block + notes, older + notes, MESHR_SLOT_BYTES - notes);
	check_eq(meshr_super_decode(block, 0, back), MESHR_FLAW_CHECKSUM);
	meshr_free(back);
	meshr_free(super);
}

static void use_notes(const struct meshr_super *super)
{
	const u64 used = meshr_data_sectors(&super->fixed, super->volume_sectors);
	const struct meshr_findings *findings = &super->findings;

	check(findings->count <= MESHR_MOST_FINDINGS && findings->tally.position <= used);
	for (u32 i = 0; i < findings->count; i++)
		check(findings->finding[i].member < (int)super->members &&
		      findings->finding[i].offset + findings->finding[i].sectors <= used);
	check(strnlen(super->owner.name, MESHR_HOST_NAME_BYTES) < MESHR_HOST_NAME_BYTES);
	check(!strpbrk(super->owner.name, "\n \033"));
	check(meshr_super_sectors(super) <= meshr_super_room(super));
	meshr_super_encode(super, 0, block);
}

static void fuzz_notes(void)
{
	struct meshr_super *back = empty_super();
	unsigned int outcomes[MESHR_FLAW_FIELD + 1] = {};

	for (unsigned int n = 0; n < rounds(60); n++) {
		struct meshr_super *super = random_super();
		const size_t at = ENTRIES + super->members * ENTRY_BYTES;

		for (unsigned int i = 0; i < 50 && meshr_super_bytes(super) > at; i++) {
			enum meshr_flaw flaw;
			u32 bytes;

			meshr_super_encode(super, 0, block);
			mutate(block + at, one_in(2) ? 160 : meshr_super_bytes(super) - at);
			bytes = __le32_to_cpu(*(__le32 *)(block + at + 4));
			if (bytes >= 4 && bytes <= MESHR_SLOT_BYTES - at)
				put_le32(block + at, meshr_crc32c(block + at + 4, bytes - 4));
			flaw = meshr_super_decode(block, 0, back);
			outcomes[flaw]++;
			if (!flaw)
				use_notes(back);
		}
		meshr_free(super);
	}
	check(outcomes[MESHR_SOUND] && outcomes[MESHR_FLAW_FIELD] && outcomes[MESHR_FLAW_CHECKSUM]);
	meshr_free(back);
}

static void random_map(const struct meshr_super *super, unsigned int marks)
{
	const struct meshr_layout_info *fixed = &super->fixed;

	memset(&map, 0, sizeof(map));
	memset(&decoded_map, 0, sizeof(decoded_map));
	map.sequence = below(1ULL << 62);
	randomize(map.intent, meshr_regions(fixed, fixed->intent_shift) / 8);
	randomize(map.changed, meshr_regions(fixed, fixed->region_shift) / 8);
	while (marks--) {
		u64 start = below(fixed->data_limit);

		meshr_lost_add(&map.lost, below(super->members), below(MESHR_MARK_KINDS), start,
			       start + 1);
	}
}

static void check_same_map(void)
{
	check(!memcmp(&map, &decoded_map, offsetof(struct meshr_map, lost)));
	check_eq(decoded_map.lost.count, map.lost.count);
	for (unsigned int i = 0; i < map.lost.count; i++) {
		const struct meshr_mark *a = &map.lost.mark[i], *b = &decoded_map.lost.mark[i];

		check(a->start == b->start && a->end == b->end && a->member == b->member &&
		      a->kind == b->kind);
	}
}

static void maps_read_back(void)
{
	for (unsigned int n = 0; n < rounds(100); n++) {
		struct meshr_super *super = random_super();

		random_map(super, one_in(10) ? 2 * MESHR_MAX_MARKS : below(20));
		check(meshr_map_encode(super, &map, 1, block) <= MESHR_SLOT_SECTORS);
		check_eq(meshr_map_decode(super, block, 1, &decoded_map), MESHR_SOUND);
		check_same_map();
		check_eq(meshr_map_decode(super, block, 0, &decoded_map), MESHR_FLAW_PLACE);
		super->uuid[0] ^= 1;
		check_eq(meshr_map_decode(super, block, 1, &decoded_map), MESHR_FLAW_PLACE);
		super->uuid[0] ^= 1;
		flip_a_bit(block, sealed_bytes(block));
		check(meshr_map_decode(super, block, 1, &decoded_map) != MESHR_SOUND);
		meshr_free(super);
	}
}

static void annex_a_unit(const struct meshr_super *super)
{
	const u32 unit = super->fixed.unit;
	const u64 offset = below(super->fixed.data_limit / unit) * unit;
	const unsigned int member = below(super->members);

	meshr_lost_add(&map.lost, member, MESHR_MARK_UNKNOWN, offset, offset + unit);
	map.lost.annex[below(meshr_annex_slots(&super->fixed))] =
		(struct meshr_annexed){ offset, unit, member };
}

static void the_annex_reads_back(void)
{
	for (unsigned int n = 0; n < rounds(100); n++) {
		struct meshr_super *super = random_super();
		u8 *annex;

		random_map(super, one_in(10) ? 2 * MESHR_MAX_MARKS : below(20));
		annex_a_unit(super);
		check(meshr_map_encode(super, &map, 1, block) <= MESHR_SLOT_SECTORS);
		if (one_in(2)) {
			randomize(super->uuid, MESHR_UUID_BYTES);
			check(!meshr_restamp(block, MESHR_SLOT_BYTES, meshr_map_sector(0), super->uuid));
			check(meshr_restamp(block, MESHR_SLOT_BYTES, meshr_map_sector(1), super->uuid));
		}
		check_eq(meshr_map_decode(super, block, 1, &decoded_map), MESHR_SOUND);
		for (unsigned int slot = 0; slot < MESHR_ANNEX_SLOTS; slot++) {
			const struct meshr_annexed *a = &map.lost.annex[slot];
			const struct meshr_annexed *b = &decoded_map.lost.annex[slot];

			check(a->sectors == b->sectors && a->offset == b->offset && a->member == b->member);
		}
		annex = (u8 *)block + sealed_bytes(block);
		flip_a_bit(annex, sealed_bytes(annex));
		check(meshr_map_decode(super, block, 1, &decoded_map) != MESHR_SOUND);
		meshr_free(super);
	}
}

static void fuzz_annexes(void)
{
	struct meshr_super *super = new_super(geometry("3x3", MESHR_RAID5, 8), MESHR_MIN_MEMBER);
	const struct meshr_lost *lost = &decoded_map.lost;
	unsigned int accepted = 0;

	random_map(super, 12);
	for (unsigned int n = 0; n < 20; n++)
		annex_a_unit(super);
	for (unsigned int n = 0; n < rounds(3000); n++) {
		u8 *annex;

		meshr_map_encode(super, &map, 0, block);
		annex = (u8 *)block + sealed_bytes(block);
		mutate(annex, sealed_bytes(annex));
		reseal(annex, 4096);
		if (meshr_map_decode(super, block, 0, &decoded_map))
			continue;
		accepted++;
		for (const struct meshr_annexed *a = lost->annex;
		     a < lost->annex + MESHR_ANNEX_SLOTS; a++)
			check(!a->sectors || meshr_lost_covers(lost, a->member, MESHR_MARK_UNKNOWN,
							       a->offset, a->offset + a->sectors));
	}
	check(accepted && accepted < rounds(3000));
	meshr_free(super);
}

static void doubt_without_the_flag_has_no_holes(void)
{
	struct meshr_super *super = new_super(geometry("3x3", MESHR_RAID5, 8), MESHR_MIN_MEMBER);

	for (unsigned int holes = 0; holes < 2; holes++) {
		random_map(super, 0);
		map.lost.holes = holes;
		meshr_map_encode(super, &map, 0, block);
		check(!meshr_map_decode(super, block, 0, &decoded_map) && decoded_map.lost.holes);
		meshr_lost_add(&map.lost, 0, MESHR_MARK_DOUBT, 0, 8);
		meshr_map_encode(super, &map, 0, block);
		check(!meshr_map_decode(super, block, 0, &decoded_map) &&
		      decoded_map.lost.holes == holes);
	}
	meshr_free(super);
}

static void a_hole_counts_only_in_its_place(void)
{
	for (enum meshr_hole hole = MESHR_HOLE; hole <= MESHR_HOLE_OF_ABSENCE; hole++) {
		meshr_hole_encode(hole, 3, 1ULL << 40, block);
		check_eq(meshr_hole_decode(1ULL << 40, block), hole);
		check_eq(meshr_hole_decode(0, block), MESHR_NO_HOLE);
	}
	memset(block, 0, MESHR_SECTOR);
	check_eq(meshr_hole_decode(0, block), MESHR_NO_HOLE);
}

static void fuzz_maps(void)
{
	struct meshr_super *super = new_super(geometry("3x3", MESHR_RAID5, 8), MESHR_MIN_MEMBER);
	const struct meshr_lost *lost = &decoded_map.lost;
	unsigned int accepted = 0, refused = 0;

	random_map(super, 12);
	for (unsigned int n = 0; n < rounds(30000); n++) {
		meshr_map_encode(super, &map, 0, block);
		mutate(block, sealed_bytes(block));
		reseal(block, MESHR_SLOT_BYTES);
		if (meshr_map_decode(super, block, 0, &decoded_map)) {
			refused++;
			continue;
		}
		accepted++;
		check(lost->count <= MESHR_MAX_MARKS);
		for (const struct meshr_mark *mark = lost->mark; mark < lost->mark + lost->count;
		     mark++)
			check(mark->member < super->members && mark->kind < MESHR_MARK_KINDS &&
			      mark->start < mark->end && mark->end <= super->fixed.data_limit);
	}
	check(accepted && refused);
	meshr_free(super);
}

static void random_record(const struct meshr_super *super, u32 at, struct meshr_record *record)
{
	*record = (struct meshr_record){
		.nonce = super->nonce, .sequence = below(1ULL << 62), .member = below(super->members),
		.extents = one_in(20) ? MESHR_SHORT_RECORD / MESHR_MIN_UNIT - 1 : 1 + below(4),
	};
	meshr_set_add(&record->participants, record->member);
	meshr_set_add(&record->participants, below(super->members));
	for (unsigned int i = 0; i < record->extents; i++) {
		struct meshr_extent extent = { below(1000) * MESHR_MIN_UNIT, i, MESHR_MIN_UNIT,
					       i % 2 };

		meshr_record_put_extent(header, i, &extent);
	}
	meshr_record_encode(super, record, at, header);
}

static void records_read_back(void)
{
	for (unsigned int n = 0; n < rounds(300); n++) {
		struct meshr_super *super = random_super();
		struct meshr_record record, back;

		random_record(super, 64, &record);
		check_eq(meshr_record_decode(super, header, 64, &back), MESHR_SOUND);
		check(!memcmp(&record, &back, offsetof(struct meshr_record, sectors)));
		check_eq(back.sectors, (record.extents + 1) * MESHR_MIN_UNIT);
		check_eq(meshr_record_decode(super, header, 72, &back), MESHR_FLAW_PLACE);
		flip_a_bit(header, sealed_bytes(header));
		check(meshr_record_decode(super, header, 64, &back) != MESHR_SOUND);
		meshr_free(super);
	}
}

static void record_limits(void)
{
	static const struct {
		u64 member_mib;
		bool long_records;
		u32 ring_mib, limit;
	} rows[] = {
		{ 16, true, 2, 1408 }, { 4096, false, 32, 1280 }, { 4096, true, 32, 8320 },
		{ 4 << 20, true, 128, 20608 },
	};

	for (unsigned int i = 0; i < COUNT_OF(rows); i++) {
		struct meshr_super *super = new_super(geometry("3x3", MESHR_RAID5, 8),
						      rows[i].member_mib * MESHR_MIB);
		struct meshr_extent extent = { .sectors = rows[i].limit - MESHR_MIN_UNIT };
		struct meshr_record record = { .extents = 1 }, back;

		meshr_make_room(&super->fixed, 1);
		check_eq(super->fixed.ring_sectors / MESHR_MIB, rows[i].ring_mib);
		super->long_records = rows[i].long_records;
		meshr_set_add(&record.participants, 0);
		for (int over = 0; over < 2; over++, extent.sectors += MESHR_MIN_UNIT) {
			meshr_record_put_extent(header, 0, &extent);
			meshr_record_encode(super, &record, 0, header);
			check_eq(meshr_record_decode(super, header, 0, &back),
				 over ? MESHR_FLAW_FIELD : MESHR_SOUND);
		}
		meshr_free(super);
	}
}

static void fuzz_records(void)
{
	struct meshr_super *super = new_super(geometry("3x3", MESHR_RAID5, 8), MESHR_MIN_MEMBER);
	unsigned int accepted = 0, refused = 0;
	struct meshr_extent extent;
	struct meshr_record record;

	for (unsigned int n = 0; n < rounds(30000); n++) {
		random_record(super, 0, &record);
		mutate(header, sealed_bytes(header));
		reseal(header, RECORD_BYTES);
		if (meshr_record_decode(super, header, 0, &record)) {
			refused++;
			continue;
		}
		accepted++;
		check(record.sectors <= MESHR_SHORT_RECORD && record.member < super->members);
		for (unsigned int i = 0; i < record.extents; i++) {
			meshr_record_get_extent(header, i, &extent);
			check(extent.offset < super->fixed.data_limit &&
			      extent.sectors <= super->fixed.data_limit - extent.offset);
		}
	}
	check(accepted && refused);
	meshr_free(super);
}

int main(void)
{
	run_case("the checksums give their published values", checksums);
	run_case("a superblock reads back, but not elsewhere or with a bit flipped",
		 superblocks_read_back);
	run_case("a later feature or version is recognised", later_formats);
	run_case("a fuzzed superblock is refused or safe", fuzz_superblocks);
	run_case("so are fuzzed notes", fuzz_notes);
	run_case("a torn write does not pair it with older notes", older_notes_do_not_count);
	run_case("a map reads back, but not elsewhere or with a bit flipped", maps_read_back);
	run_case("its annex reads back, under a new UUID too, but not with a bit flipped",
		 the_annex_reads_back);
	run_case("a fuzzed annex is refused or safe", fuzz_annexes);
	run_case("doubt that an earlier release marked has no holes",
		 doubt_without_the_flag_has_no_holes);
	run_case("a hole counts only in its place", a_hole_counts_only_in_its_place);
	run_case("a fuzzed map is refused or safe", fuzz_maps);
	run_case("a record reads back, but not elsewhere or with a bit flipped", records_read_back);
	run_case("a record is as long as its ring and format allow", record_limits);
	run_case("a fuzzed record is refused or safe", fuzz_records);
	return finish();
}
