// SPDX-License-Identifier: GPL-2.0-only
/* Naming the member that holds wrong bytes, and never the wrong member. */
#include "core/locate.h"
#include "reference.h"

/* The sector under test is the second of each buffer, so that offsets count. */
static u8 buffers[MESHR_MAX_MEMBERS][2 * MESHR_SECTOR] __attribute__((aligned(64)));
static u8 scratch[2 * MESHR_SECTOR] __attribute__((aligned(64)));

static int examine(const struct meshr_geometry *geo, const struct meshr_set *lost,
		   const struct stripe *stripe)
{
	struct meshr_decoder *decoder = meshr_decoder_create(geo);
	void *cells[MESHR_MAX_MEMBERS];
	int verdict;

	check(meshr_solve(decoder, lost));
	for (unsigned int cell = 0; cell < geo->members; cell++) {
		cells[cell] = buffers[cell];
		sector_fill(buffers[cell], below(~0ULL));
		sector_fill(buffers[cell] + MESHR_SECTOR,
			    meshr_set_has(lost, cell) ? below(~0ULL) : stripe->cell[cell]);
	}
	meshr_fill_lost(decoder, cells, MESHR_SECTOR, MESHR_SECTOR);
	verdict = meshr_locate_error(decoder, cells, MESHR_SECTOR, scratch);
	check_eq(meshr_lines_agree(geo, cells, MESHR_SECTOR, MESHR_SECTOR, scratch),
		 verdict == MESHR_AGREE);
	meshr_free(decoder);
	return verdict;
}

/*
 * An error in @wrong shows only if that cell could be decoded from the others. It
 * looks like an error in a second cell if losing both would be fatal, and losing either not.
 */
static int expected_verdict(const struct meshr_geometry *geo, const struct meshr_set *lost,
			    unsigned int wrong)
{
	struct meshr_set more, unknown;

	more = *lost;
	meshr_set_add(&more, wrong);
	if (!ref_decodable(geo, &more, &unknown))
		return MESHR_AGREE;
	for (unsigned int other = 0; other < geo->members; other++) {
		more = *lost;
		meshr_set_add(&more, other);
		if (!ref_decodable(geo, &more, &unknown))
			continue;
		meshr_set_add(&more, wrong);
		if (!ref_decodable(geo, &more, &unknown))
			return MESHR_AMBIGUOUS;
	}
	return wrong;
}

static const struct meshr_geometry *choose(unsigned int most_lost, struct meshr_set *lost,
					   struct stripe *stripe)
{
	const struct meshr_geometry *geo = random_geometry();
	const struct meshr_roles roles = {};
	struct meshr_set unknown;

	do {
		random_set(geo, below(most_lost + 1), lost);
	} while (!ref_decodable(geo, lost, &unknown));
	ref_random_stripe(geo, &roles, stripe);
	return geo;
}

static void sound_stripes_agree(void)
{
	struct stripe stripe;
	struct meshr_set lost;

	for (unsigned int n = 0; n < rounds(300); n++)
		check_eq(examine(choose(7, &lost, &stripe), &lost, &stripe), MESHR_AGREE);
}

static void one_wrong_member(void)
{
	unsigned int named = 0, ambiguous = 0, wrong;
	struct stripe stripe;
	struct meshr_set lost;

	for (unsigned int n = 0; n < rounds(1000); n++) {
		const struct meshr_geometry *geo = choose(n % 2 ? 8 : 1, &lost, &stripe);
		int verdict;

		do {
			wrong = below(geo->members);
		} while (meshr_set_has(&lost, wrong));
		stripe.cell[wrong] ^= 1ULL << below(64);
		verdict = examine(geo, &lost, &stripe);
		check_eq(verdict, expected_verdict(geo, &lost, wrong));
		if (geo->shape.axes > 1 && meshr_set_count(&lost) <= 1)
			check_eq(verdict, wrong);
		named += verdict >= 0;
		ambiguous += verdict == MESHR_AMBIGUOUS;
	}
	check(named && ambiguous);
}

static void two_wrong_members(void)
{
	struct meshr_set lost, wrong;
	struct stripe stripe;
	unsigned int cell;

	for (unsigned int n = 0; n < rounds(500); n++) {
		const struct meshr_geometry *geo = choose(0, &lost, &stripe);
		const bool alike = one_in(2) && geo->shape.axes > 1;

		random_set(geo, 2, &wrong);
		meshr_set_for_each(cell, &wrong)
			stripe.cell[cell] ^= alike ? 1 : 1 + below(~0ULL);
		check_eq(examine(geo, &lost, &stripe), MESHR_AMBIGUOUS);
	}
}

int main(void)
{
	run_case("a sound stripe agrees, degraded or not", sound_stripes_agree);
	run_case("one wrong member is named exactly when no other could be meant", one_wrong_member);
	run_case("two wrong members are ambiguous", two_wrong_members);
	return finish();
}
