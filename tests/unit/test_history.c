// SPDX-License-Identifier: GPL-2.0-only
/*
 * Random lives of small arrays. Each run starts with any members, lets some fail, writes, and may
 * lose power in any round of superblocks. The rounds follow the module's order, and the model
 * knows which version of the data each member really holds. No verdict may contradict that.
 */
#include <setjmp.h>

#include "core/survey.h"
#include "members.h"

#define RUNS		40
#define MOST_VERSIONS	(RUNS * 8)

static struct life {
	bool may_force;
	struct meshr_decoder *decoder;
	unsigned int version[TEST_MEMBERS];	/* of the data on each member */
	unsigned int parent[MOST_VERSIONS];
	unsigned int versions;

	/* The present run. */
	u64 live;
	unsigned int current;
	u64 known[TEST_MEMBERS];		/* the generation that each is known to have */
	struct meshr_probe probe[TEST_MEMBERS];
	struct meshr_verdict verdict;
} life;

static struct meshr_super *state, *held[TEST_MEMBERS];
static unsigned int returns, divergences;
static jmp_buf power_cut;

static unsigned int next_in(u64 bits, unsigned int from)
{
	while (from < state->members && !(bits >> from & 1))
		from++;
	return from;
}

#define for_each_in(i, bits) \
	for (unsigned int i = next_in(bits, 0); i < state->members; i = next_in(bits, i + 1))

static u64 any_members(void)
{
	return below(1 << state->members);
}

static void write_round(u64 to)
{
	const bool cut = one_in(12);
	const u64 reached = cut ? to & any_members() : to;

	for_each_in(i, reached) {
		copy_super(held[i], state);
		held[i]->index = i;
		life.known[i] = state->generation;
	}
	if (cut)
		longjmp(power_cut, 1);
}

static void commit(void)
{
	for_each_in(i, ~life.live) {
		struct meshr_entry *entry = &state->entry[i];

		if (entry->state == MESHR_FAILED)
			continue;
		entry->filled = entry->state == MESHR_IN_SYNC ? state->synced : entry->filled;
		entry->left = life.known[i];
		entry->state = MESHR_FAILED;
	}
	for (unsigned int round = 0; round < 2; round++) {
		state->generation++;
		state->token = below(~0ULL);
		write_round(life.live);
	}
}

static u64 in_state(enum meshr_member_state wanted)
{
	u64 bits = 0;

	for_each_in(i, life.live)
		bits |= (u64)(state->entry[i].state == wanted) << i;
	return bits;
}

static u64 judged(enum meshr_standing standing)
{
	u64 bits = 0;

	for_each_in(i, ~0ULL)
		bits |= (u64)(life.probe[i].standing == standing) << i;
	return bits;
}

static bool descends(unsigned int version, unsigned int ancestor)
{
	while (version > ancestor)
		version = life.parent[version];
	return version == ancestor;
}

/*
 * Without force, a member is only very rarely taken for diverged. Rebuilding it then loses
 * nothing: the members that are trusted have the newest data.
 */
static void check_mistaken(void)
{
	if (life.verdict.fatal || life.verdict.split)
		return;
	for_each_in(i, ~life.verdict.unusable.word[0])
		check_eq(life.version[i], life.versions);
}

/* Returns false if the target would refuse these members. */
static bool survey(u64 present)
{
	const struct meshr_set none = {};

	memset(life.probe, 0, sizeof(life.probe));
	for_each_in(i, present)
		life.probe[i] = (struct meshr_probe){ .standing = MESHR_UNJUDGED,
						      .super = held[i] };
	meshr_judge(life.probe, life.decoder, NULL, &none, &life.verdict);
	if (judged(MESHR_DIVERGED)) {
		if (!life.may_force)
			check_mistaken();
		divergences++;
		return false;
	}
	return !life.verdict.fatal && (!life.verdict.split || life.may_force);
}

static void adopt(void)
{
	copy_super(state, life.verdict.newest);
	life.live = life.verdict.voters.word[0];
	for_each_in(i, ~0ULL)
		life.known[i] = life.live >> i & 1 ? held[i]->generation : state->generation - 1;

	life.current = life.version[__builtin_ctzll(in_state(MESHR_IN_SYNC))];
	for_each_in(i, in_state(MESHR_IN_SYNC))
		check_eq(life.version[i], life.current);
	if (!life.may_force)
		check_eq(life.current, life.versions);
	/* These will be overwritten, so they must hold nothing that the others lack. */
	for_each_in(i, judged(MESHR_STALE))
		check(descends(life.current, life.version[i]));
}

static void admit(u64 returning)
{
	u64 intact = 0;

	for_each_in(i, returning) {
		const u64 filled = meshr_stale_filled(state, held[i]);

		intact |= (u64)(filled && filled == state->entry[i].filled) << i;
		returns++;
	}
	write_round(intact);
	for_each_in(i, returning) {
		state->entry[i].filled = meshr_stale_filled(state, held[i]);
		state->entry[i].state = MESHR_RECOVERING;
	}
	life.live |= returning;
	commit();
}

static void write_data(void)
{
	commit();
	life.parent[++life.versions] = life.current;
	life.current = life.versions;
	for_each_in(i, in_state(MESHR_IN_SYNC))
		life.version[i] = life.current;
}

static void finish_recovery(void)
{
	for_each_in(i, in_state(MESHR_RECOVERING)) {
		life.version[i] = life.current;
		state->entry[i].state = MESHR_IN_SYNC;
	}
	commit();
}

static void lose_members(void)
{
	const u64 live = life.live & (any_members() | any_members());
	struct meshr_set unusable;

	set_from_bits(~(live & in_state(MESHR_IN_SYNC)), &unusable);
	meshr_set_and(&unusable, &life.decoder->geo->all);
	if (meshr_solve(life.decoder, &unusable)) {
		life.live = live;
		commit();
	}
}

static void run(void)
{
	static void (*const steps[])(void) = { write_data, finish_recovery, lose_members };

	if (!survey(any_members() | any_members()) || setjmp(power_cut))
		return;
	adopt();
	write_round(life.live);
	if (life.verdict.split || judged(MESHR_STALE) & life.verdict.missing.word[0])
		commit();
	if (judged(MESHR_STALE))
		admit(judged(MESHR_STALE));
	for (unsigned int n = below(5); n; n--)
		steps[below(COUNT_OF(steps))]();
}

static void live(bool may_force)
{
	static const char * const shapes[] = { "2", "3", "2x2", "2x3", "3x3" };
	const char *shape = shapes[below(COUNT_OF(shapes))];
	const struct meshr_geometry *geo = geometry(shape, MESHR_RAID5, 8);

	meshr_free(state);
	meshr_free(life.decoder);
	life = (struct life){ .may_force = may_force, .decoder = meshr_decoder_create(geo) };
	state = new_super(geo, MESHR_MIN_MEMBER);
	for_each_in(i, ~0ULL) {
		held[i] = held[i] ?: empty_super();
		copy_super(held[i], state);
		held[i]->index = i;
	}
	for (unsigned int n = 0; n < RUNS; n++) {
		context("run %u of %s", n, shape);
		run();
	}
	/* With all members back, an array that was never forced has all that it needs. */
	survey((1 << state->members) - 1);
	check(may_force || !(life.verdict.fatal || life.verdict.split));
}

static void never_forced(void)
{
	for (unsigned int n = 0; n < rounds(3000); n++)
		live(false);
	check(returns && divergences <= rounds(3000) / 1000);
}

static void forced(void)
{
	divergences = 0;
	for (unsigned int n = 0; n < rounds(3000); n++)
		live(true);
	check(divergences);
}

int main(void)
{
	run_case("without force, every start has the newest data", never_forced);
	run_case("with force, histories are never mixed or overwritten", forced);
	return finish();
}
