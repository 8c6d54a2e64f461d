// SPDX-License-Identifier: GPL-2.0-only
/* What is found on a device, and how each member is judged by the superblocks. */
#include "core/survey.h"
#include "members.h"

#define ALL 0777

static struct meshr_super *state;		/* as the running array has it */
static struct meshr_super *held[TEST_MEMBERS];	/* as each member has it */
static struct meshr_decoder *decoder;
static struct meshr_verdict verdict;

static void commit(u64 reached)
{
	state->generation++;
	state->token = below(~0ULL);
	for (unsigned int i = 0; i < state->members; i++) {
		if (!(reached >> i & 1))
			continue;
		copy_super(held[i], state);
		held[i]->index = i;
	}
}

static void format(const char *shape)
{
	const struct meshr_geometry *geo = geometry(shape, MESHR_RAID5, 8);

	meshr_free(state);
	meshr_free(decoder);
	state = new_super(geo, MESHR_MIN_MEMBER);
	decoder = meshr_decoder_create(geo);
	for (unsigned int i = 0; i < TEST_MEMBERS; i++)
		held[i] = held[i] ?: empty_super();
	commit(ALL);
}

static void mark_failed(u64 failed)
{
	for (unsigned int i = 0; i < state->members; i++) {
		if (!(failed >> i & 1))
			continue;
		state->entry[i].state = MESHR_FAILED;
		state->entry[i].left = state->generation;
		state->entry[i].filled = state->synced;
	}
}

/* The array goes on without @failed, far enough for data to depend on it. */
static void run_without(u64 failed, u64 live)
{
	mark_failed(failed);
	commit(live);
	commit(live);
}

/* Returns a letter for each member's standing. */
static const char *judge(u64 present, const u8 *uuid, u64 rebuild_bits)
{
	static const char letter[] = {
		[MESHR_ABSENT] = '-',	[MESHR_UNJUDGED] = '?',	 [MESHR_CURRENT] = 'C',
		[MESHR_STALE] = 'S',	[MESHR_REPLACED] = 'R',	 [MESHR_DIVERGED] = 'D',
		[MESHR_IS_SPARE] = 's', [MESHR_MISPLACED] = 'M', [MESHR_FOREIGN] = 'F',
	};
	static char text[TEST_MEMBERS + 1];
	struct meshr_probe probes[TEST_MEMBERS] = {};
	struct meshr_set rebuild;

	for (unsigned int i = 0; i < state->members; i++)
		if (present >> i & 1)
			probes[i] = (struct meshr_probe){ .standing = MESHR_UNJUDGED,
							  .super = held[i] };
	set_from_bits(rebuild_bits, &rebuild);
	meshr_judge(probes, decoder, uuid, &rebuild, &verdict);
	memset(text, 0, sizeof(text));
	for (unsigned int i = 0; i < state->members; i++)
		text[i] = letter[probes[i].standing];
	context("members judged as %s", text);
	return text;
}

#define check_standings(present, wanted) check(!strcmp(judge(present, NULL, 0), wanted))

static void absent_members(void)
{
	struct meshr_set absent, unknown;

	format("3x3");
	for (u64 present = 1; present <= ALL; present++) {
		judge(present, NULL, 0);
		set_from_bits(ALL & ~present, &absent);
		check_eq(verdict.voters.word[0], present);
		check(meshr_set_equal(&verdict.missing, &absent));
		check_eq(verdict.fatal, !ref_decodable(decoder->geo, &absent, &unknown));
	}
	check_standings(0, "---------");
	check(!verdict.newest && verdict.fatal);
}

static void stale_members(void)
{
	format("3x3");
	run_without(0013, 0764);
	check_standings(ALL, "SSCSCCCCC");
	check(!verdict.fatal && meshr_set_empty(&verdict.missing));
	check_eq(verdict.unusable.word[0], 0013);
	check_eq(meshr_stale_filled(verdict.newest, held[0]), state->synced);
	check_standings(ALL & ~0020, "SSCS-CCCC");
	check(verdict.fatal);
}

static void old_copies(void)
{
	format("3x3");
	commit(0776);
	check_standings(ALL, "CCCCCCCCC");
	commit(0776);
	check_standings(ALL, "SCCCCCCCC");
	check_eq(meshr_stale_filled(verdict.newest, held[0]), 0);
	run_without(0001, 0776);
	check_standings(ALL, "SCCCCCCCC");
	check_eq(meshr_stale_filled(verdict.newest, held[0]), 0);
}

static void strangers(void)
{
	format("3x3");
	randomize(state->entry[0].uuid, MESHR_UUID_BYTES);
	commit(0776);
	held[1]->index = 2;
	held[3]->index = MESHR_SPARE;
	held[4]->uuid[0] ^= 1;
	held[4]->generation += 100;
	held[8]->fixed.chunk *= 2;
	check_standings(ALL, "RMCsFCCCF");
	check(!strcmp(judge(ALL, held[4]->uuid, 0), "FFFFCFFFF"));
	check(verdict.fatal);
}

/* The first round that records a failure reaches any part of the others, and any three then go. */
static void interrupted_commits(void)
{
	struct meshr_set unusable, unknown;

	for (u64 reached = 0; reached <= ALL; reached += 2) {
		format("3x3");
		mark_failed(0001);
		commit(reached);
		for (unsigned int n = 0; n < rounds(10); n++) {
			u64 present = ALL & ~(1 << below(9) | 1 << below(9) | 1 << below(9));
			u64 recorded = !!(reached & present);

			check(!strpbrk(judge(present, NULL, 0), "DRMF"));
			check_eq(verdict.voters.word[0], present & ~recorded);
			set_from_bits((ALL & ~present) | recorded, &unusable);
			check_eq(verdict.fatal, !ref_decodable(decoder->geo, &unusable, &unknown));
		}
	}
}

/* A round that only member 8 saw loses to the history that went on without it. */
static void a_round_that_was_left_behind(void)
{
	format("3x3");
	mark_failed(0001);
	commit(0400);
	copy_super(state, held[0]);
	run_without(0400, 0377);
	check_standings(ALL, "CCCCCCCCS");
}

static void halves(void)
{
	for (unsigned int longer = 0; longer < 4; longer++) {
		format("2x2");
		check_standings(003, "CC--");
		check(verdict.split && !verdict.fatal);
		run_without(014, 003);
		check_standings(003, "CC--");
		check(!verdict.split);
		check_standings(017, "CCSS");

		copy_super(state, held[2]);
		run_without(003, 014);
		for (unsigned int i = 0; i < longer; i++)
			commit(014);
		check(strchr(judge(017, NULL, 0), 'D') && strchr(judge(006, NULL, 0), 'D'));
		check(!strcmp(judge(017, NULL, 014), "CCDD"));
		check(!strcmp(judge(017, NULL, 003), "DDCC"));
	}
}

static void a_split_needs_enough_absent_members(void)
{
	format("3x3");
	judge(ALL & ~0007, NULL, 0);
	check(!verdict.split);
	judge(ALL & ~0033, NULL, 0);
	check(verdict.split);

	/* A member that was being rebuilt may have finished, and gone on alone. */
	format("2");
	state->entry[1].state = MESHR_RECOVERING;
	commit(ALL);
	check_standings(001, "C-");
	check(verdict.split);
}

static void write_super(unsigned int slot)
{
	meshr_super_encode(state, slot, member_sector(0, meshr_super_sector(slot)));
}

/* @generation is that of the superblock that must be taken, or 0 for none. */
static struct meshr_probe probe(u64 generation)
{
	struct meshr_probe found;

	check_eq(meshr_probe(&member_reader, 0, &found), 0);
	check_eq(found.super ? found.super->generation : 0, generation);
	meshr_free(found.super);
	return found;
}

static void blank_devices(void)
{
	const u64 sectors[] = {
		0, 127, 128, MESHR_MIB - 1, meshr_super_sector(1), 4 * MESHR_MIB - 1
	};

	wipe_member(0);
	*(u8 *)member_sector(0, MESHR_MIB) = 1;
	check_eq(probe(0).standing, MESHR_BLANK);
	for (unsigned int i = 0; i < COUNT_OF(sectors); i++) {
		u8 *last_byte = member_sector(0, sectors[i] + 1) - 1;

		*last_byte = 1;
		check_eq(probe(0).standing, MESHR_NO_SUPER);
		*last_byte = 0;
		members[0].bad_start = sectors[i];
		members[0].bad_end = sectors[i] + 1;
		check_eq(probe(0).standing, MESHR_UNREADABLE);
		members[0].bad_end = 0;
	}
}

static void two_slots(void)
{
	for (unsigned int newer = 0; newer < 2; newer++) {
		format("3x3");
		wipe_member(0);
		write_super(!newer);
		state->generation++;
		write_super(newer);
		check_eq(probe(state->generation).next_slot, !newer);
		check(!probe(state->generation).one_copy);

		*(u8 *)member_sector(0, meshr_super_sector(newer) + 1) ^= 1;
		check_eq(probe(state->generation - 1).next_slot, newer);
		check(probe(state->generation - 1).one_copy);

		*(u8 *)member_sector(0, meshr_super_sector(!newer) + 1) ^= 1;
		check_eq(probe(0).flaw, MESHR_FLAW_CHECKSUM);

		write_super(newer);
		state->incompatible = 1;
		write_super(!newer);
		check_eq(probe(0).standing, MESHR_INCOMPATIBLE);
	}
}

static struct meshr_map map;

static void write_map(unsigned int member, unsigned int slot, u64 sequence)
{
	map.sequence = sequence;
	map.changed[0] = sequence;
	meshr_map_encode(state, &map, slot, member_sector(member, meshr_map_sector(slot)));
}

static void the_newest_map_counts(void)
{
	u8 next_slot[TEST_MEMBERS];
	struct meshr_set three;

	format("3x3");
	set_from_bits(0007, &three);
	check_eq(meshr_read_map(&member_reader, state, &three, &map, NULL), -ENODATA);
	write_map(0, 0, 5);
	write_map(0, 1, 4);
	write_map(1, 1, 6);
	write_map(2, 0, 7);
	write_map(3, 0, 8);
	*(u8 *)(member_sector(2, meshr_map_sector(0)) + 60) ^= 1;
	check_eq(meshr_read_map(&member_reader, state, &three, &map, next_slot), 0);
	check(map.sequence == 6 && map.changed[0] == 6);
	check(next_slot[0] == 1 && next_slot[1] == 0);
}

static void doubt_covers_the_intent(void)
{
	struct meshr_set missing;
	u64 region;

	format("3x3");
	region = 1ULL << state->fixed.intent_shift;
	memset(&map, 0, sizeof(map));
	check(!meshr_map_has_intent(&map));
	map.intent[0] = 0x80;
	map.intent[1] = 0x05;
	check(meshr_map_has_intent(&map));
	set_from_bits(0420, &missing);
	meshr_lost_doubt(&map.lost, state, map.intent, 0, &missing);
	check_eq(map.lost.count, 4);
	check_eq(meshr_lost_sectors(&map.lost), 2 * 3 * region);
	check(map.lost.mark[0].member == 4 && map.lost.mark[0].kind == MESHR_MARK_DOUBT);
	check(map.lost.mark[0].start == 7 * region && map.lost.mark[0].end == 9 * region);
}

int main(void)
{
	run_case("a device is blank only if its first MiB and both slots are zero", blank_devices);
	run_case("the newer sound superblock is taken", two_slots);
	run_case("every set of absent members is judged", absent_members);
	run_case("members that missed writes are stale", stale_members);
	run_case("an old copy is stale, and needs a full rebuild", old_copies);
	run_case("replaced, misplaced, spare and foreign members are told apart", strangers);
	run_case("an interrupted commit makes nobody diverged", interrupted_commits);
	run_case("a round that was left behind is outnumbered", a_round_that_was_left_behind);
	run_case("halves that ran apart are diverged, and rebuild picks the loser", halves);
	run_case("a split is suspected only if the absent could have run",
		 a_split_needs_enough_absent_members);
	run_case("the newest sound map of the given members counts", the_newest_map_counts);
	run_case("doubt covers just the regions that await a resync", doubt_covers_the_intent);
	return finish();
}
