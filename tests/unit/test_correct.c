// SPDX-License-Identifier: GPL-2.0-only
/* Noticing wrong cells through the lines that a plan reads, and putting them right. */
#include "core/correct.h"
#include "core/cover.h"
#include "reference.h"

static u8 buffers[MESHR_MAX_MEMBERS][MESHR_SECTOR] __attribute__((aligned(64)));
static u8 scratch[MESHR_CORRECT_SCRATCH] __attribute__((aligned(64)));
static void *cells[MESHR_MAX_MEMBERS];

static struct {
	const struct meshr_geometry *geo;
	struct meshr_decoder *decoder;
	struct meshr_set lost, wrong;
	struct stripe right;
} trial;

static unsigned int choose_mesh(void)
{
	meshr_free(trial.decoder);
	trial.geo = random_geometry();
	trial.decoder = meshr_decoder_create(trial.geo);
	ref_random_stripe(trial.geo, &(struct meshr_roles){}, &trial.right);
	return 1U << trial.geo->shape.axes;
}

/* Errors that are @alike cancel in a line, as those of one lost write do. */
static void spoil(unsigned int lost, unsigned int wrong, bool alike)
{
	const u64 error = 1 + below(~0ULL);
	unsigned int cell;

	random_set(trial.geo, lost + wrong, &trial.lost);
	meshr_set_clear(&trial.wrong);
	while (meshr_set_count(&trial.wrong) < wrong) {
		cell = below(trial.geo->members);
		if (meshr_set_has(&trial.lost, cell))
			meshr_set_add(&trial.wrong, cell);
	}
	meshr_set_subtract(&trial.lost, &trial.wrong);
	for (cell = 0; cell < trial.geo->members; cell++) {
		u64 word = trial.right.cell[cell];

		if (meshr_set_has(&trial.lost, cell) || meshr_set_has(&trial.wrong, cell))
			word ^= alike ? error : 1 + below(~0ULL);
		cells[cell] = buffers[cell];
		sector_fill(cells[cell], word);
	}
	meshr_solve(trial.decoder, &trial.lost);
}

static void check_all_right_but(const struct meshr_set *unknown)
{
	for (unsigned int cell = 0; cell < trial.geo->members; cell++)
		check(meshr_set_has(unknown, cell) || sector_holds(cells[cell], trial.right.cell[cell]));
}

static void corrects_within_the_bound(void)
{
	for (unsigned int n = 0; n < rounds(1500); n++) {
		const unsigned int distance = choose_mesh(), wrong = below(distance / 2);
		const unsigned int room = distance - 1 - 2 * wrong;
		struct meshr_blame blame = {};

		spoil(one_in(2) ? room : below(room + 1), wrong, one_in(2));
		check_eq(meshr_correct(trial.decoder, cells, 0, scratch, &blame), wrong > 0);
		check(meshr_set_equal(&blame.wrong, &trial.wrong));
		check(meshr_set_equal(&blame.suspects, &trial.wrong));
		check(meshr_set_empty(&blame.unknown));
		check(meshr_set_equal(&trial.decoder->lost, &trial.lost));
		check_all_right_but(&blame.unknown);
	}
}

/* In two dimensions, two errors that are alike are no better than one beside a lost cell. */
static void never_guesses_beyond_it(void)
{
	unsigned int given_up = 0;

	for (unsigned int n = 0; n < rounds(1500); n++) {
		const unsigned int distance = choose_mesh(), wrong = 1 + below(distance - 1);
		const unsigned int lost = below(distance - wrong);
		struct meshr_blame blame = {};

		spoil(lost, wrong, distance == 4 && wrong == 2 && !lost);
		check(meshr_correct(trial.decoder, cells, 0, scratch, &blame));
		check(is_subset(&trial.wrong, &blame.suspects));
		check(is_subset(&blame.wrong, &trial.wrong));
		check_all_right_but(&blame.unknown);
		given_up += !meshr_set_empty(&blame.unknown);
	}
	check(given_up);
}

static void cover_notices_any_cell_that_is_read(void)
{
	for (unsigned int n = 0; n < rounds(2000); n++) {
		const unsigned int distance = choose_mesh();
		struct meshr_request request = {};
		struct meshr_cover cover;
		struct meshr_plan plan;
		bool matters;

		spoil(below(distance - 1), !one_in(4), false);
		request.unusable = trial.lost;
		random_set(trial.geo, 1 + below(2), &request.want);
		meshr_plan_make(&plan, &request, trial.decoder);
		matters = meshr_set_meets(&plan.read, &trial.wrong);
		if (!meshr_cover_lines(&cover, &plan, trial.decoder, one_in(2)))
			meshr_cover_all(&cover, &plan, trial.decoder);
		check(!meshr_set_meets(&plan.read, &trial.lost) && is_subset(&plan.read, &plan.buffers));
		if (meshr_cover_agrees(&cover, &plan, trial.decoder, cells, MESHR_SECTOR, scratch))
			check(!matters);
		else
			check(meshr_set_meets(&plan.read, &trial.wrong));
	}
}

static unsigned int cells_read(const char *shape, u64 lost, u64 want)
{
	struct meshr_decoder *decoder = meshr_decoder_create(geometry(shape, MESHR_RAID4, 8));
	struct meshr_request request = {};
	struct meshr_cover cover;
	struct meshr_plan plan;

	set_from_bits(lost, &request.unusable);
	set_from_bits(want, &request.want);
	meshr_plan_make(&plan, &request, decoder);
	if (!meshr_cover_lines(&cover, &plan, decoder, false))
		meshr_cover_all(&cover, &plan, decoder);
	meshr_free(decoder);
	return meshr_set_count(&plan.read);
}

static void cover_takes_few_lines(void)
{
	check_eq(cells_read("3x8", 0, 1), 3);
	check_eq(cells_read("8x3", 0, 1), 3);
	check_eq(cells_read("4x4", 0, 0x7), 4);
	check_eq(cells_read("4x4", 0, 0x777), 12);
	check_eq(cells_read("10x10", 1, 1), 18);
	check_eq(cells_read("5", 1, 2), 1);
}

int main(void)
{
	run_case("t wrong cells are corrected beside e lost ones while 2t + e < 2^n",
		 corrects_within_the_bound);
	run_case("beyond that a cell is right or given up", never_guesses_beyond_it);
	run_case("a cover notices any wrong cell that the plan reads",
		 cover_notices_any_cell_that_is_read);
	run_case("it takes one line for a read, and two for a decode", cover_takes_few_lines);
	meshr_free(trial.decoder);
	return finish();
}
