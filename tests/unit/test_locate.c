// SPDX-License-Identifier: GPL-2.0-only
/* Naming the member that holds wrong bytes, and never the wrong member. */
#include "core/locate.h"
#include "reference.h"

/* The sector under test is the second of each buffer, so that offsets count. */
static u8 buffers[MR_MAX_MEMBERS][2 * MR_SECTOR] __attribute__((aligned(64)));
static u8 scratch[2 * MR_SECTOR] __attribute__((aligned(64)));

static int examine(const struct mr_geometry *geo, const struct mr_set *lost,
		   const struct stripe *stripe)
{
	struct mr_decoder *decoder = mr_decoder_create(geo);
	void *cells[MR_MAX_MEMBERS];
	int verdict;

	check(mr_solve(decoder, lost));
	for (unsigned int cell = 0; cell < geo->members; cell++) {
		cells[cell] = buffers[cell];
		sector_fill(buffers[cell], below(~0ULL));
		sector_fill(buffers[cell] + MR_SECTOR,
			    mr_set_has(lost, cell) ? below(~0ULL) : stripe->cell[cell]);
	}
	mr_fill_lost(decoder, cells, MR_SECTOR, MR_SECTOR);
	verdict = mr_locate_error(decoder, cells, MR_SECTOR, scratch);
	check_eq(mr_lines_agree(geo, cells, MR_SECTOR, MR_SECTOR, scratch), verdict == MR_AGREE);
	mr_free(decoder);
	return verdict;
}

/*
 * An error in @wrong shows only if that cell could be decoded from the others. It
 * looks like an error in a second cell if losing both would be fatal, and losing either not.
 */
static int expected_verdict(const struct mr_geometry *geo, const struct mr_set *lost,
			    unsigned int wrong)
{
	struct mr_set more, unknown;

	more = *lost;
	mr_set_add(&more, wrong);
	if (!ref_decodable(geo, &more, &unknown))
		return MR_AGREE;
	for (unsigned int other = 0; other < geo->members; other++) {
		more = *lost;
		mr_set_add(&more, other);
		if (!ref_decodable(geo, &more, &unknown))
			continue;
		mr_set_add(&more, wrong);
		if (!ref_decodable(geo, &more, &unknown))
			return MR_AMBIGUOUS;
	}
	return wrong;
}

static const struct mr_geometry *choose(unsigned int most_lost, struct mr_set *lost,
					struct stripe *stripe)
{
	const struct mr_geometry *geo = random_geometry();
	const struct mr_roles roles = {};
	struct mr_set unknown;

	do {
		random_set(geo, below(most_lost + 1), lost);
	} while (!ref_decodable(geo, lost, &unknown));
	ref_random_stripe(geo, &roles, stripe);
	return geo;
}

static void sound_stripes_agree(void)
{
	struct stripe stripe;
	struct mr_set lost;

	for (unsigned int n = 0; n < rounds(300); n++)
		check_eq(examine(choose(7, &lost, &stripe), &lost, &stripe), MR_AGREE);
}

static void one_wrong_member(void)
{
	unsigned int named = 0, ambiguous = 0, wrong;
	struct stripe stripe;
	struct mr_set lost;

	for (unsigned int n = 0; n < rounds(1000); n++) {
		const struct mr_geometry *geo = choose(n % 2 ? 8 : 1, &lost, &stripe);
		int verdict;

		do {
			wrong = below(geo->members);
		} while (mr_set_has(&lost, wrong));
		stripe.cell[wrong] ^= 1ULL << below(64);
		verdict = examine(geo, &lost, &stripe);
		check_eq(verdict, expected_verdict(geo, &lost, wrong));
		if (geo->shape.axes > 1 && mr_set_count(&lost) <= 1)
			check_eq(verdict, wrong);
		named += verdict >= 0;
		ambiguous += verdict == MR_AMBIGUOUS;
	}
	check(named && ambiguous);
}

static void two_wrong_members(void)
{
	struct mr_set lost, wrong;
	struct stripe stripe;
	unsigned int cell;

	for (unsigned int n = 0; n < rounds(500); n++) {
		const struct mr_geometry *geo = choose(0, &lost, &stripe);
		const bool alike = one_in(2) && geo->shape.axes > 1;

		random_set(geo, 2, &wrong);
		mr_set_for_each(cell, &wrong)
			stripe.cell[cell] ^= alike ? 1 : 1 + below(~0ULL);
		check_eq(examine(geo, &lost, &stripe), MR_AMBIGUOUS);
	}
}

int main(void)
{
	run_case("a sound stripe agrees, degraded or not", sound_stripes_agree);
	run_case("one wrong member is named exactly when no other could be meant", one_wrong_member);
	run_case("two wrong members are ambiguous", two_wrong_members);
	return finish();
}
