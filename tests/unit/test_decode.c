// SPDX-License-Identifier: GPL-2.0-only
/* Which failure sets are survived, how cells are decoded, and how many more may fail. */
#include "core/decode.h"
#include "reference.h"

#define MOST_FAILED	8
#define QUICK_SETS	200000

static const struct survival {
	const char *shape;
	unsigned int failed, sets, fatal;
} survival[] = {
	{ "5", 1, 5, 0 }, { "5", 2, 10, 10 },
	{ "2x2", 3, 4, 0 }, { "2x2", 4, 1, 1 },
	{ "3x3", 3, 84, 0 }, { "3x3", 4, 126, 9 }, { "3x3", 5, 126, 45 }, { "3x3", 6, 84, 84 },
	{ "4x3", 3, 220, 0 }, { "4x3", 4, 495, 18 }, { "4x3", 5, 792, 144 },
	{ "4x3", 6, 924, 492 }, { "4x3", 7, 792, 792 },
	{ "5x3", 3, 455, 0 }, { "5x3", 4, 1365, 30 }, { "5x3", 5, 3003, 330 },
	{ "5x3", 6, 5005, 1630 }, { "5x3", 7, 6435, 4410 }, { "5x3", 8, 6435, 6435 },
	{ "4x4", 3, 560, 0 }, { "4x4", 4, 1820, 36 }, { "4x4", 5, 4368, 432 },
	{ "4x4", 6, 8008, 2376 }, { "4x4", 7, 11440, 7344 }, { "4x4", 8, 12870, 12870 },
	{ "5x5", 3, 2300, 0 }, { "5x5", 4, 12650, 100 }, { "5x5", 5, 53130, 2100 },
	{ "5x5", 6, 177100, 21200 },
	{ "10x10", 3, 161700, 0 }, { "10x10", 4, 3921225, 2025 },
	{ "3x3x3", 7, 888030, 0 }, { "3x3x3", 8, 2220075, 27 },
};

struct tally {
	struct meshr_decoder *decoder;
	struct meshr_set lost;
	u64 sets, fatal;
};

static void count_sets(struct tally *tally, unsigned int from, unsigned int more)
{
	if (!more) {
		tally->sets++;
		tally->fatal += !meshr_solve(tally->decoder, &tally->lost);
		return;
	}
	for (unsigned int cell = from; cell + more <= tally->decoder->geo->members; cell++) {
		meshr_set_add(&tally->lost, cell);
		count_sets(tally, cell + 1, more - 1);
		meshr_set_remove(&tally->lost, cell);
	}
}

/* All members are alike, so of the largest counts a quick run takes the sets with member 0. */
static void survival_counts(void)
{
	for (const struct survival *row = survival; row < survival + COUNT_OF(survival); row++) {
		const struct meshr_geometry *geo = geometry(row->shape, MESHR_RAID4, 8);
		struct tally tally = { .decoder = meshr_decoder_create(geo) };

		context("%u failed of %s", row->failed, row->shape);
		if (full_run() || row->sets <= QUICK_SETS) {
			count_sets(&tally, 0, row->failed);
			check_eq(tally.sets, row->sets);
			check_eq(tally.fatal, row->fatal);
		} else {
			meshr_set_add(&tally.lost, 0);
			count_sets(&tally, 1, row->failed - 1);
			check_eq(tally.sets * geo->members, row->sets * row->failed);
			check_eq(tally.fatal * geo->members, row->fatal * row->failed);
		}
		meshr_free(tally.decoder);
	}
}

/* The length of the shortest line through @cell with no other loss, or 0. */
static unsigned int shortest_whole_line(const struct meshr_geometry *geo,
					const struct meshr_set *lost, unsigned int cell)
{
	unsigned int shortest = 0, other;

	for (unsigned int axis = 0; axis < geo->shape.axes; axis++) {
		unsigned int losses = 0;

		meshr_set_for_each(other, lost)
			losses += ref_on_line(geo, cell, other, axis);
		if (losses == 1 && (!shortest || geo->shape.side[axis] < shortest))
			shortest = geo->shape.side[axis];
	}
	return shortest;
}

static void check_recipe(const struct meshr_decoder *decoder, const struct stripe *stripe,
			 unsigned int cell)
{
	unsigned int line = shortest_whole_line(decoder->geo, &decoder->lost, cell), source;
	struct meshr_set recipe;
	u64 sum = 0;

	meshr_recipe(decoder, cell, &recipe);
	check(!meshr_set_meets(&recipe, &decoder->lost));
	meshr_set_for_each(source, &recipe)
		sum ^= stripe->cell[source];
	check(sum == stripe->cell[cell]);
	if (line)
		check_eq(meshr_set_count(&recipe), line - 1);
}

static void check_solution(struct meshr_decoder *decoder, const struct stripe *stripe,
			   const struct meshr_set *lost)
{
	struct meshr_set unknown;
	unsigned int cell;

	check_eq(meshr_solve(decoder, lost), ref_decodable(decoder->geo, lost, &unknown));
	check(meshr_set_equal(&decoder->unknown, &unknown));
	meshr_set_for_each(cell, lost)
		if (!meshr_set_has(&unknown, cell))
			check_recipe(decoder, stripe, cell);
}

static void random_losses(void)
{
	for (unsigned int n = 0; n < rounds(200); n++) {
		const struct meshr_geometry *geo = random_geometry();
		struct meshr_decoder *decoder = meshr_decoder_create(geo);
		const struct meshr_roles roles = {};
		struct stripe stripe;
		struct meshr_set lost;

		ref_random_stripe(geo, &roles, &stripe);
		for (unsigned int i = 0; i < 50; i++) {
			random_set(geo, below(geo->members - geo->data_members + 3), &lost);
			check_solution(decoder, &stripe, &lost);
		}
		meshr_free(decoder);
	}
}

static void a_row_and_a_column(void)
{
	const struct meshr_geometry *geo = geometry("22x22", MESHR_RAID4, 8);
	struct meshr_decoder *decoder = meshr_decoder_create(geo);
	struct meshr_set lost, column;

	meshr_line(geo, 400, 1, &lost);
	meshr_line(geo, 400, 0, &column);
	meshr_set_or(&lost, &column);
	check(meshr_solve(decoder, &lost));
	meshr_set_add(&lost, 483);
	check(!meshr_solve(decoder, &lost));
	check_eq(meshr_set_count(&decoder->unknown), 4);
	meshr_free(decoder);
}

/* By set of failed members: how many more may fail in the worst case. The caller frees it. */
static int *exact_tolerances(const struct meshr_geometry *geo)
{
	int *tolerance = allocate(sizeof(int) << geo->members);
	struct meshr_set lost, unknown;

	for (u32 bits = 1U << geo->members; bits--;) {
		set_from_bits(bits, &lost);
		tolerance[bits] = ref_decodable(geo, &lost, &unknown) ? MOST_FAILED : -1;
		for (unsigned int cell = 0; cell < geo->members; cell++)
			if (!(bits >> cell & 1))
				tolerance[bits] = MIN(tolerance[bits], tolerance[bits | 1U << cell] + 1);
	}
	return tolerance;
}

static void check_tolerance(struct meshr_decoder *decoder, const int *exact, u32 bits)
{
	const struct meshr_geometry *geo = decoder->geo;
	struct meshr_set lost, critical;
	int claimed;

	set_from_bits(bits, &lost);
	claimed = meshr_tolerance(decoder, &lost, &critical);
	if (geo->shape.axes <= 2 || exact[bits] <= 1)
		check_eq(claimed, exact[bits]);
	else
		check(claimed >= 1 && claimed <= exact[bits]);
	for (unsigned int cell = 0; cell < geo->members && claimed >= 0; cell++)
		check_eq(meshr_set_has(&critical, cell), exact[bits | 1U << cell] < 0);
}

static void tolerance_of_every_set(void)
{
	static const char * const shapes[] = {
		"2", "5", "2x2", "2x5", "3x3", "4x3", "3x5", "2x2x2", "2x3x2",
	};

	for (unsigned int i = 0; i < COUNT_OF(shapes); i++) {
		const struct meshr_geometry *geo = geometry(shapes[i], MESHR_RAID4, 8);
		struct meshr_decoder *decoder = meshr_decoder_create(geo);
		int *exact = exact_tolerances(geo);

		for (u32 bits = 0; bits < 1U << geo->members; bits++)
			check_tolerance(decoder, exact, bits);
		free(exact);
		meshr_free(decoder);
	}
}

int main(void)
{
	run_case("the fatal sets of each shape are as many as theory says", survival_counts);
	run_case("all that can be decoded is, from the shortest whole line", random_losses);
	run_case("22x22 survives a row and a column, and no more", a_row_and_a_column);
	run_case("tolerance is exact in two dimensions and a lower bound above",
		 tolerance_of_every_set);
	return finish();
}
