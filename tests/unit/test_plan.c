// SPDX-License-Identifier: GPL-2.0-only
/* Plans are run on a stripe in memory, and the outcome is compared with the reference. */
#include "core/plan.h"
#include "reference.h"

#define TRIALS_PER_SHAPE 25

struct trial {
	const struct meshr_geometry *geo;
	struct meshr_decoder *decoder;
	struct meshr_request request;
	bool stale;		/* the parity is */
	struct meshr_plan plan;
	struct stripe old, new;
	struct meshr_set data;
	void *cells[MESHR_MAX_MEMBERS];	/* NULL where the plan asks for no buffer */
};

static unsigned int refused, modified, reconstructed, with_losses;

/* Keeps each cell of @from with one chance in @odds. */
static void thin_out(const struct meshr_set *from, unsigned int odds, struct meshr_set *set)
{
	unsigned int cell;

	meshr_set_clear(set);
	meshr_set_for_each(cell, from)
		if (one_in(odds))
			meshr_set_add(set, cell);
}

static void begin(struct trial *trial)
{
	const struct meshr_geometry *geo = trial->geo;

	memset(&trial->request, 0, sizeof(trial->request));
	meshr_roles_at(geo, below(1000) * geo->chunk, &trial->request.roles);
	meshr_set_clear(&trial->data);
	for (unsigned int cell = 0; cell < geo->members; cell++)
		if (ref_is_data(geo, &trial->request.roles, cell))
			meshr_set_add(&trial->data, cell);
	ref_random_stripe(geo, &trial->request.roles, &trial->old);
}

static void choose_request(struct trial *trial)
{
	const struct meshr_geometry *geo = trial->geo;
	struct meshr_request *request = &trial->request;

	trial->stale = false;
	random_set(geo, below(geo->members - geo->data_members + 2), &request->unusable);
	thin_out(&request->unusable, 1 + below(2), &request->absent);
	thin_out(&request->unusable, 1 + below(4), &request->heal);
	thin_out(&trial->data, 1 + below(2 * geo->data_members), &request->write);
	thin_out(&trial->data, 1 + below(2 * geo->data_members), &request->want);
}

static bool is_stale(const struct trial *trial, unsigned int cell)
{
	return trial->stale && !meshr_set_has(&trial->data, cell);
}

static void read_cells(struct trial *trial)
{
	unsigned int cell;

	check(!meshr_set_meets(&trial->plan.read, &trial->request.unusable));
	meshr_set_for_each(cell, &trial->plan.buffers) {
		trial->cells[cell] = aligned_alloc(64, MESHR_SECTOR);
		sector_fill(trial->cells[cell], below(~0ULL));
	}
	meshr_set_for_each(cell, &trial->plan.read)
		if (!is_stale(trial, cell))
			sector_fill(trial->cells[cell], trial->old.cell[cell]);
}

static void write_cells(struct trial *trial)
{
	unsigned int cell;

	trial->new = trial->old;
	meshr_set_for_each(cell, &trial->request.write) {
		trial->new.cell[cell] = below(~0ULL);
		sector_fill(trial->cells[cell], trial->new.cell[cell]);
	}
	ref_encode(trial->geo, &trial->request.roles, &trial->new);
}

/* No cell may be left with content that is wrong and yet would be trusted. */
static void check_members(const struct trial *trial)
{
	const struct meshr_request *request = &trial->request;
	const struct meshr_plan *plan = &trial->plan;

	check(!meshr_set_meets(&plan->store, &request->absent));
	check(!meshr_set_meets(&plan->store, &plan->lose));
	check(!meshr_set_meets(&plan->lose, &trial->data));
	for (unsigned int cell = 0; cell < trial->geo->members; cell++) {
		if (meshr_set_has(&plan->store, cell)) {
			check(sector_holds(trial->cells[cell], trial->new.cell[cell]));
		} else if (!meshr_set_has(&request->absent, cell) &&
			   !meshr_set_has(&plan->lose, cell)) {
			check(trial->old.cell[cell] == trial->new.cell[cell]);
			check(!is_stale(trial, cell));
			check(!meshr_set_has(&request->heal, cell) ||
			      meshr_set_has(&plan->unknown, cell));
		}
	}
}

static void check_nothing_is_lost(const struct trial *trial)
{
	struct meshr_set unusable = trial->request.unusable, unknown;

	meshr_set_subtract(&unusable, &trial->plan.store);
	meshr_set_or(&unusable, &trial->plan.lose);
	ref_decodable(trial->geo, &unusable, &unknown);
	meshr_set_and(&unknown, &trial->data);
	check(!meshr_set_meets(&unknown, &trial->request.write));
	check(is_subset(&unknown, &trial->plan.unknown));
}

static void run_plan(struct trial *trial)
{
	const struct meshr_request *request = &trial->request;
	const struct meshr_plan *plan = &trial->plan;
	unsigned int cell;

	read_cells(trial);
	meshr_plan_decode(plan, request, trial->decoder, trial->cells, MESHR_SECTOR);
	meshr_set_for_each(cell, &request->want)
		if (!meshr_set_has(&plan->unknown, cell))
			check(sector_holds(trial->cells[cell], trial->old.cell[cell]));
	write_cells(trial);
	meshr_plan_encode(plan, request, trial->geo, trial->cells, MESHR_SECTOR);
	check_members(trial);
	meshr_set_for_each(cell, &plan->witnesses)
		check(sector_holds(trial->cells[cell], trial->new.cell[cell]));
	check_nothing_is_lost(trial);

	meshr_set_for_each(cell, &plan->buffers) {
		free(trial->cells[cell]);
		trial->cells[cell] = NULL;
	}
}

static void try_request(struct trial *trial)
{
	bool accepted = meshr_plan_make(&trial->plan, &trial->request, trial->decoder);
	struct meshr_set unknown = trial->request.unusable;

	if (!trial->stale)
		ref_decodable(trial->geo, &trial->request.unusable, &unknown);
	check(meshr_set_equal(&trial->plan.unknown, &unknown));
	if (meshr_set_empty(&unknown))
		check(accepted && meshr_set_empty(&trial->plan.lose));
	if (!accepted) {
		refused++;
		return;
	}
	run_plan(trial);
	modified += trial->plan.modify;
	reconstructed += !trial->plan.modify && !meshr_set_empty(&trial->request.write);
	with_losses += !meshr_set_empty(&trial->plan.lose);
}

static void for_many_stripes(unsigned int shapes, void (*body)(struct trial *trial))
{
	static struct trial trial;

	for (unsigned int n = 0; n < rounds(shapes); n++) {
		memset(&trial, 0, sizeof(trial));
		trial.geo = random_geometry();
		trial.decoder = meshr_decoder_create(trial.geo);
		for (unsigned int i = 0; i < TRIALS_PER_SHAPE; i++) {
			begin(&trial);
			body(&trial);
		}
		meshr_free(trial.decoder);
	}
}

static void any_request(struct trial *trial)
{
	choose_request(trial);
	trial->request.all_parity = one_in(6);
	trial->request.witnesses = one_in(2);
	try_request(trial);
}

static void random_plans(void)
{
	for_many_stripes(600, any_request);
	check(refused && modified && reconstructed && with_losses);
}

static void unsynced_request(struct trial *trial)
{
	choose_request(trial);
	random_set(trial->geo, below(3), &trial->request.unusable);
	meshr_set_and(&trial->request.absent, &trial->request.unusable);
	meshr_set_and(&trial->request.heal, &trial->request.unusable);
	trial->request.all_parity = true;
	trial->request.distrust = trial->request.unusable;
	trial->stale = true;
	try_request(trial);
}

static void stale_parity(void)
{
	for_many_stripes(100, unsynced_request);
}

static void small_write(struct trial *trial)
{
	const unsigned int corners = 1U << trial->geo->shape.axes;
	struct meshr_request *request = &trial->request;

	meshr_set_add(&request->write, meshr_data_cell(trial->geo, &request->roles,
						       below(trial->geo->data_members)));
	if (one_in(2))
		request->want = request->write;
	try_request(trial);
	check(meshr_set_count(&trial->plan.read) <= corners);
	check_eq(meshr_set_count(&trial->plan.store), corners);
}

static void small_writes(void)
{
	for_many_stripes(40, small_write);
}

/* The first cells of a stripe, as a sequential writer gives them. */
static void long_write(struct trial *trial)
{
	const struct meshr_geometry *geo = trial->geo;
	unsigned int count = 1 + below(geo->data_members), reads;

	for (unsigned int index = 0; index < count; index++)
		meshr_set_add(&trial->request.write,
			      meshr_data_cell(geo, &trial->request.roles, index));
	try_request(trial);
	reads = meshr_set_count(&trial->plan.read);
	check(reads <= meshr_set_count(&trial->plan.store));
	if (geo->shape.axes <= 2 && geo->shape.side[0] > 2)
		check(reads <= geo->data_members - count);
}

static void long_writes(void)
{
	for_many_stripes(60, long_write);
}

static void full_stripe(struct trial *trial)
{
	struct meshr_request *request = &trial->request;

	random_set(trial->geo, below(1U << trial->geo->shape.axes), &request->unusable);
	request->absent = request->unusable;
	request->write = trial->data;
	try_request(trial);
	check(meshr_set_empty(&trial->plan.read));
}

static void full_stripes(void)
{
	for_many_stripes(40, full_stripe);
}

static void degraded_read(struct trial *trial)
{
	const struct meshr_geometry *geo = trial->geo;
	struct meshr_request *request = &trial->request;
	unsigned int shortest = MESHR_MAX_MEMBERS;

	for (unsigned int axis = 0; axis < geo->shape.axes; axis++)
		shortest = MIN(shortest, geo->shape.side[axis]);
	meshr_set_add(&request->want,
		      meshr_data_cell(geo, &request->roles, below(geo->data_members)));
	request->unusable = request->want;
	try_request(trial);
	check_eq(meshr_set_count(&trial->plan.read), shortest - 1);

	request->want = trial->data;
	try_request(trial);
	check_eq(meshr_set_count(&trial->plan.read), geo->data_members);
}

static void degraded_reads(void)
{
	for_many_stripes(40, degraded_read);
}

static void healing(struct trial *trial)
{
	struct meshr_request *request = &trial->request;
	struct meshr_set logged, unknown;

	random_set(trial->geo, 1 + below((1U << trial->geo->shape.axes) - 1), &request->unusable);
	request->heal = request->unusable;
	request->witnesses = true;
	try_request(trial);
	logged = trial->plan.store;
	meshr_set_or(&logged, &trial->plan.witnesses);
	ref_decodable(trial->geo, &logged, &unknown);
	check(meshr_set_empty(&trial->plan.store) || !meshr_set_empty(&unknown));
}

static void healings(void)
{
	for_many_stripes(40, healing);
}

int main(void)
{
	run_case("random plans under random failures leave every cell right", random_plans);
	run_case("stale parity is neither trusted nor left behind", stale_parity);
	run_case("a small write costs at most 2^n reads and 2^n writes", small_writes);
	run_case("a longer write takes the cheaper method", long_writes);
	run_case("a full stripe reads nothing, degraded or not", full_stripes);
	run_case("a lost cell costs one line, and a whole stripe no extra read", degraded_reads);
	run_case("healing is logged on more members than can be spared", healings);
	return finish();
}
