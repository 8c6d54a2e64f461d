// SPDX-License-Identifier: GPL-2.0-only
/* Batches are logged into rings in memory, damaged, and scanned. */
#include "core/replay.h"
#include "members.h"

#define UNIT		MESHR_MIN_UNIT
#define UNITS		64	/* that the batches write to, on each member */
#define ALL		0777
#define CHECKPOINT	1000

static struct meshr_super *super;
static struct meshr_replay replay;
static u32 head[TEST_MEMBERS], last_record[TEST_MEMBERS];
static u64 sequence;

/* By member and unit, the batch that last wrote it; 0 for none. */
static struct model {
	u64 batch[TEST_MEMBERS][UNITS];
} model;

static void *ring(unsigned int member, u32 at)
{
	return member_sector(member, super->fixed.ring_offset + at);
}

/* The records of earlier arrays stay in the rings, as they would on a disk. */
static void start_array(void)
{
	static u64 arrays;

	meshr_free(super);
	super = new_super(geometry("3x3", MESHR_RAID5, 8), MESHR_MIN_MEMBER);
	super->flags = MESHR_SUPER_ACTIVE;
	super->nonce += 2 * ++arrays;	/* every case draws the same numbers */
	super->checkpoint = CHECKPOINT;
	super->long_records = one_in(2);
	sequence = CHECKPOINT;
	memset(&model, 0, sizeof(model));
	for (unsigned int i = 0; i < TEST_MEMBERS; i++) {
		super->entry[i].ring_tail = super->fixed.ring_sectors - MESHR_SHORT_RECORD -
					    below(40) * UNIT;
		head[i] = meshr_ring_first(super, i);
		members[i].bad_end = 0;
	}
}

static u64 stamp(u64 batch, unsigned int member, unsigned int unit)
{
	return batch << 32 | member << 16 | unit;
}

static void log_record(unsigned int member, u64 participants)
{
	struct meshr_record record = { .nonce = super->nonce,
				       .sequence = sequence,
				       .member = member };
	const u32 at = head[member];
	u32 sectors = UNIT;

	set_from_bits(participants, &record.participants);
	for (unsigned int unit = below(UNITS - 4); unit < UNITS - 4; unit += below(UNITS)) {
		struct meshr_extent extent = { .offset = unit * UNIT };
		void *content = ring(member, at + sectors);

		for (unsigned int n = 1 + below(4); n; n--, unit++, extent.sectors += UNIT) {
			sector_fill(ring(member, at + sectors + extent.sectors),
				    stamp(sequence, member, unit));
			model.batch[member][unit] = sequence;
		}
		extent.checksum = meshr_xxh64(content, extent.sectors * MESHR_SECTOR);
		meshr_record_put_extent(ring(member, at), record.extents++, &extent);
		sectors += extent.sectors;
	}
	meshr_record_encode(super, &record, at, ring(member, at));
	last_record[member] = at;
	head[member] = meshr_ring_next(super, at, sectors);
}

static void log_batch(u64 participants)
{
	sequence++;
	for (unsigned int member = 0; member < TEST_MEMBERS; member++)
		if (participants >> member & 1)
			log_record(member, participants);
}

static void log_some_batches(void)
{
	for (unsigned int n = below(20); n; n--)
		log_batch(1 + below(ALL));
}

/* In the header or in the content. */
static void tear_last_record(unsigned int member)
{
	*(u8 *)(ring(member, last_record[member] + below(2) * UNIT) + 50) ^= 1;
}

static void check_member(unsigned int member, const u64 *batch)
{
	for (unsigned int unit = 0; unit < UNITS;) {
		u32 asked = (1 + below(UNITS - unit)) * UNIT, sectors = asked;
		u64 sector = meshr_replay_find(&replay, &super->fixed, member, unit * UNIT,
					       &sectors);

		check(sectors && sectors <= asked);
		for (; sectors; sectors -= UNIT, sector += UNIT, unit++) {
			if (!batch[unit]) {
				check_eq(sector, super->fixed.data_offset + unit * UNIT);
				continue;
			}
			check(sector < super->fixed.data_offset);
			check(sector_holds(member_sector(member, sector),
					   stamp(batch[unit], member, unit)));
		}
	}
}

static void scan(u64 voter_bits)
{
	struct meshr_decoder *decoder = meshr_decoder_create(geometry("3x3", MESHR_RAID5, 8));
	static const struct meshr_lost no_marks;
	struct meshr_set voters;

	set_from_bits(voter_bits, &voters);
	check_eq(meshr_replay_scan(&replay, &member_reader, super, &no_marks, decoder, &voters), 0);
	meshr_free(decoder);
}

static void expect_replay(u64 voter_bits, u64 broken, const struct model *wanted)
{
	struct meshr_set voters;
	unsigned int member;

	scan(voter_bits);
	set_from_bits(voter_bits, &voters);
	check_eq(replay.broken.word[0], broken);
	meshr_set_subtract(&voters, &replay.broken);
	meshr_set_for_each(member, &voters)
		check_member(member, wanted->batch[member]);
	meshr_replay_free(&replay);
}

static void whole_batches(void)
{
	for (unsigned int n = 0; n < rounds(100); n++) {
		start_array();
		log_some_batches();
		expect_replay(one_in(2) ? ALL : below(ALL), 0, &model);
	}
}

static void a_torn_last_batch(void)
{
	for (unsigned int n = 0; n < rounds(100); n++) {
		unsigned int torn = below(TEST_MEMBERS);
		struct model before;

		start_array();
		log_some_batches();
		before = model;
		log_batch(below(ALL) | 1 << torn);
		tear_last_record(torn);
		expect_replay(ALL, 0, &before);
		expect_replay(ALL & ~(1 << torn), 0, &model);
	}
}

static void a_damaged_ring(void)
{
	for (unsigned int n = 0; n < rounds(50); n++) {
		unsigned int damaged = below(TEST_MEMBERS);

		start_array();
		log_some_batches();
		log_batch(ALL);
		tear_last_record(damaged);
		log_batch(ALL);
		expect_replay(ALL, 1 << damaged, &model);
	}
}

static void spoil_last_header(unsigned int member)
{
	members[member].bad_start = super->fixed.ring_offset + last_record[member];
	members[member].bad_end = members[member].bad_start + 1;
}

/* Each unit of @member is as logged, or else is written off for batch @hidden. */
static void check_written_off(unsigned int member, u64 hidden)
{
	unsigned int indexed = 0, logged = 0;

	for (struct meshr_logged *unit = replay.logged; unit < replay.logged + replay.count;
	     unit++) {
		const u64 batch = model.batch[member][unit->offset / UNIT];

		if (unit->member != member)
			continue;
		if (unit->at == MESHR_NOWHERE)
			check(unit->sequence == hidden && batch <= hidden);
		else
			check(sector_holds(ring(member, unit->at),
					   stamp(batch, member, unit->offset / UNIT)) ||
			      batch == hidden);
		indexed += batch > hidden;
	}
	for (unsigned int unit = 0; unit < UNITS; unit++)
		logged += model.batch[member][unit] > hidden;
	check_eq(indexed, logged);
}

static void a_bad_header(void)
{
	for (unsigned int n = 0; n < rounds(50); n++) {
		unsigned int bad = below(TEST_MEMBERS);
		u64 hidden;

		start_array();
		log_some_batches();
		log_batch(ALL);
		hidden = sequence;
		spoil_last_header(bad);
		log_some_batches();
		scan(ALL);
		check(meshr_set_empty(&replay.broken) && !replay.recheck);
		check_written_off(bad, hidden);
		check_member((bad + 1) % TEST_MEMBERS, model.batch[(bad + 1) % TEST_MEMBERS]);
		meshr_replay_free(&replay);
	}
}

static void bad_headers_on_a_rectangle(void)
{
	struct model before;

	start_array();
	log_some_batches();
	before = model;
	log_batch(ALL);
	spoil_last_header(0);
	expect_replay(ALL & ~032, 0, &before);
	check(replay.recheck);
}

static void an_unreadable_ring(void)
{
	start_array();
	log_batch(ALL);
	members[4].bad_start = super->fixed.ring_offset;
	members[4].bad_end = super->fixed.data_offset;
	expect_replay(ALL, 1 << 4, &model);
}

static void old_records(void)
{
	static const struct model nothing;

	start_array();
	log_batch(ALL);
	expect_replay(ALL, 0, &model);
	super->checkpoint++;
	expect_replay(ALL, 0, &nothing);
	super->checkpoint--;
	super->nonce++;
	expect_replay(ALL, 0, &nothing);
	super->nonce--;
	super->flags = 0;
	expect_replay(ALL, 0, &nothing);
}

int main(void)
{
	run_case("the newest content is found, across the ring's end", whole_batches);
	run_case("a torn last batch is dropped, unless the torn member has no vote",
		 a_torn_last_batch);
	run_case("a member that lacks an earlier batch is broken", a_damaged_ring);
	run_case("a bad header costs its member that batch, and the chain goes on", a_bad_header);
	run_case("a last batch that cannot spare a bad header is dropped, for a recheck",
		 bad_headers_on_a_rectangle);
	run_case("an unreadable ring is broken, and never means no record", an_unreadable_ring);
	run_case("records of a past checkpoint, run or clean stop do not count", old_records);
	return finish();
}
