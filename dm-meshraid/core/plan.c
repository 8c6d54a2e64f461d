// SPDX-License-Identifier: GPL-2.0-only
/*
 * A data cell is covered by 2^n - 1 parity cells: the other corners of the box
 * between it and the stripe's parity corner. There are two ways to keep them
 * right, and a plan takes the one that reads less.
 *
 * Read-modify-write XORs the old data out of each covering cell and the new
 * data in. Reconstruct-write sums each from its line along the last axis on
 * which it is parity. The rest of that line is data, or parity of earlier axes
 * only, so going through the axes in order has every input ready in time.
 */
#include "plan.h"

#define BY_RECIPE	0xff

/* The cells that @cell is summed from, along @axis. */
static void rest_of_line(const struct meshr_geometry *geo, unsigned int cell, unsigned int axis,
			 struct meshr_set *rest)
{
	meshr_line(geo, cell, axis, rest);
	meshr_set_remove(rest, cell);
}

/* The corner of @cell's box that is parity on the axes in @mask. */
static unsigned int corner(const struct meshr_geometry *geo, const struct meshr_roles *roles,
			   unsigned int cell, unsigned int mask)
{
	for (unsigned int axis = 0; mask; axis++, mask >>= 1)
		if (mask & 1)
			cell = meshr_along(geo, cell, axis, roles->parity[axis]);
	return cell;
}

void meshr_parity_cells(const struct meshr_geometry *geo, const struct meshr_roles *roles,
			struct meshr_set *parity)
{
	meshr_set_clear(parity);
	for (unsigned int cell = 0; cell < geo->members; cell++)
		if (meshr_parity_axis(geo, roles, cell) >= 0)
			meshr_set_add(parity, cell);
}

static void covering_parity(const struct meshr_geometry *geo, const struct meshr_roles *roles,
			    const struct meshr_set *data, struct meshr_set *parity)
{
	unsigned int cell;

	meshr_set_clear(parity);
	meshr_set_for_each(cell, data)
		for (unsigned int mask = 1; mask < 1U << geo->shape.axes; mask++)
			meshr_set_add(parity, corner(geo, roles, cell, mask));
}

static void changing_parity(const struct meshr_geometry *geo, const struct meshr_request *request,
			    struct meshr_set *parity)
{
	if (request->all_parity)
		meshr_parity_cells(geo, &request->roles, parity);
	else
		covering_parity(geo, &request->roles, &request->write, parity);
}

void meshr_plan_sources(const struct meshr_plan *plan, const struct meshr_decoder *decoder,
			unsigned int cell, struct meshr_set *sources)
{
	if (plan->axis[cell] == BY_RECIPE)
		meshr_recipe(decoder, cell, sources);
	else
		rest_of_line(decoder->geo, cell, plan->axis[cell], sources);
}

/* Decode @cell from the whole line that adds the fewest reads, if there is one. */
static void choose_line(struct meshr_plan *plan, const struct meshr_decoder *decoder,
			unsigned int cell)
{
	const struct meshr_geometry *geo = decoder->geo;
	unsigned int fewest = MESHR_MAX_MEMBERS;
	struct meshr_set sources;

	plan->axis[cell] = BY_RECIPE;
	for (unsigned int i = 0; i < geo->shape.axes; i++) {
		unsigned int reads;

		rest_of_line(geo, cell, geo->shortest[i], &sources);
		if (meshr_set_meets(&sources, &decoder->lost))
			continue;
		meshr_set_subtract(&sources, &plan->read);
		reads = meshr_set_count(&sources);
		if (reads < fewest) {
			fewest = reads;
			plan->axis[cell] = geo->shortest[i];
		}
	}
	meshr_plan_sources(plan, decoder, cell, &sources);
	meshr_set_or(&plan->read, &sources);
}

/* Plan to get the present content of @cells, none of them unknown. Returns the reads. */
static unsigned int fetch(struct meshr_plan *plan, const struct meshr_decoder *decoder,
			  const struct meshr_set *cells)
{
	unsigned int cell;

	plan->read = *cells;
	meshr_set_subtract(&plan->read, &decoder->lost);
	plan->decode = *cells;
	meshr_set_and(&plan->decode, &decoder->lost);
	meshr_set_for_each(cell, &plan->decode)
		choose_line(plan, decoder, cell);
	return meshr_set_count(&plan->read);
}

/* Find the cells of @parity that reconstruct-write would have to sum from an unknown one. */
static void find_losses(struct meshr_plan *plan, const struct meshr_request *request,
			const struct meshr_geometry *geo, const struct meshr_set *parity)
{
	struct meshr_set unknown = plan->unknown, line;
	unsigned int cell;

	meshr_set_subtract(&unknown, &request->write);
	meshr_set_subtract(&unknown, parity);
	if (meshr_set_empty(&unknown))
		return;

	for (int axis = 0; axis < (int)geo->shape.axes; axis++) {
		meshr_set_for_each(cell, parity) {
			if (meshr_parity_axis(geo, &request->roles, cell) != axis)
				continue;
			meshr_line(geo, cell, axis, &line);
			if (meshr_set_meets(&line, &unknown)) {
				meshr_set_add(&unknown, cell);
				meshr_set_add(&plan->lose, cell);
			}
		}
	}
	meshr_set_subtract(&plan->lose, &request->absent);
}

/*
 * Reconstruct-write computes the parity that is stored, and whatever absent
 * parity that is summed from. Add the old content it needs to @need.
 */
static void plan_reconstruct(struct meshr_plan *plan, const struct meshr_request *request,
			     const struct meshr_geometry *geo, const struct meshr_set *parity,
			     struct meshr_set *need)
{
	struct meshr_set inputs = {}, line;
	unsigned int cell;

	find_losses(plan, request, geo, parity);
	plan->parity = *parity;
	meshr_set_subtract(&plan->parity, &request->absent);
	meshr_set_subtract(&plan->parity, &plan->lose);

	for (int axis = geo->shape.axes - 1; axis >= 0; axis--) {
		meshr_set_for_each(cell, &plan->parity) {
			if (meshr_parity_axis(geo, &request->roles, cell) != axis)
				continue;
			meshr_line(geo, cell, axis, &line);
			meshr_set_or(&inputs, &line);
		}
		line = inputs;
		meshr_set_and(&line, parity);
		meshr_set_or(&plan->parity, &line);
	}
	meshr_set_subtract(&inputs, parity);
	meshr_set_subtract(&inputs, &request->write);
	meshr_set_or(need, &inputs);
}

/* Choose the method. @need is the old content that either of them needs. */
static void plan_parity(struct meshr_plan *plan, const struct meshr_request *request,
			const struct meshr_decoder *decoder, struct meshr_set *parity,
			struct meshr_set *need)
{
	struct meshr_set modify = *need;
	unsigned int reads;

	plan_reconstruct(plan, request, decoder->geo, parity, need);
	reads = fetch(plan, decoder, need);
	if (request->all_parity)
		return;

	meshr_set_subtract(parity, &request->absent);
	meshr_set_or(&modify, parity);
	meshr_set_or(&modify, &request->write);
	if (meshr_set_meets(&modify, &plan->unknown))
		return;
	if (fetch(plan, decoder, &modify) > reads && meshr_set_empty(&plan->lose)) {
		fetch(plan, decoder, need);
		return;
	}
	plan->modify = true;
	plan->parity = *parity;
	meshr_set_clear(&plan->lose);
}

static bool keeps_data(const struct meshr_plan *plan, const struct meshr_request *request,
		       struct meshr_decoder *decoder)
{
	struct meshr_set cells = request->unusable;
	unsigned int cell;
	bool kept = true;

	meshr_set_subtract(&cells, &plan->store);
	meshr_set_or(&cells, &plan->lose);
	meshr_solve(decoder, &cells);
	meshr_set_for_each(cell, &decoder->unknown)
		if (meshr_parity_axis(decoder->geo, &request->roles, cell) < 0 &&
		    (meshr_set_has(&request->write, cell) || !meshr_set_has(&plan->unknown, cell)))
			kept = false;
	meshr_solve(decoder, &request->unusable);
	return kept;
}

/* Parity that covers only zeros is zero too. On a wide mesh that is most of a small write. */
static void spare_zeros(struct meshr_plan *plan, const struct meshr_request *request,
			const struct meshr_geometry *geo)
{
	struct meshr_set data = request->write, parity;

	meshr_set_subtract(&data, &request->zero);
	covering_parity(geo, &request->roles, &data, &parity);
	plan->zero = geo->all;
	meshr_set_subtract(&plan->zero, &data);
	meshr_set_subtract(&plan->zero, &parity);
	meshr_set_subtract(&plan->parity, &plan->zero);
	meshr_set_subtract(&plan->buffers, &plan->zero);
}

/*
 * A write stores all corners of a box, and no array can spare all of those members. So
 * after a crash some record of it is found. Healing may store one cell alone, and must
 * have the other corners of a box logged with it, to the same end.
 */
static void choose_witnesses(struct meshr_plan *plan, const struct meshr_request *request,
			     const struct meshr_geometry *geo, const struct meshr_set *parity)
{
	const unsigned int cell = meshr_set_next(&plan->store, 0);
	struct meshr_roles opposite;

	meshr_set_clear(&plan->witnesses);
	if (!request->witnesses || !meshr_set_empty(&request->write) || cell == MESHR_MAX_MEMBERS)
		return;
	for (unsigned int axis = 0; axis < geo->shape.axes; axis++)
		opposite.parity[axis] = (geo->coord[cell][axis] + 1) % geo->shape.side[axis];
	for (unsigned int mask = 1; mask < 1U << geo->shape.axes; mask++)
		meshr_set_add(&plan->witnesses, corner(geo, &opposite, cell, mask));
	meshr_set_subtract(&plan->witnesses, &request->unusable);
	meshr_set_subtract(&plan->witnesses, parity);
}

bool meshr_plan_make(struct meshr_plan *plan, const struct meshr_request *request,
		     struct meshr_decoder *decoder)
{
	struct meshr_set need, parity;

	meshr_solve(decoder, &request->unusable);
	plan->unknown = decoder->unknown;
	meshr_set_or(&plan->unknown, &request->distrust);
	plan->modify = false;
	meshr_set_clear(&plan->lose);
	meshr_set_clear(&plan->parity);
	changing_parity(decoder->geo, request, &parity);

	/* A cell that changes anyway is healed by that. */
	plan->store = request->heal;
	meshr_set_subtract(&plan->store, &request->absent);
	meshr_set_subtract(&plan->store, &request->write);
	meshr_set_subtract(&plan->store, &parity);
	meshr_set_subtract(&plan->store, &plan->unknown);
	choose_witnesses(plan, request, decoder->geo, &parity);

	need = request->want;
	meshr_set_subtract(&need, &plan->unknown);
	meshr_set_or(&need, &plan->store);
	meshr_set_or(&need, &plan->witnesses);
	if (meshr_set_empty(&parity))
		fetch(plan, decoder, &need);
	else
		plan_parity(plan, request, decoder, &parity, &need);

	meshr_set_or(&plan->store, &request->write);
	meshr_set_or(&plan->store, &plan->parity);
	plan->buffers = plan->store;
	meshr_set_subtract(&plan->store, &request->absent);
	meshr_set_or(&plan->buffers, &request->want);
	meshr_set_or(&plan->buffers, &plan->read);
	meshr_set_or(&plan->buffers, &plan->decode);
	meshr_set_clear(&plan->zero);
	if (!meshr_set_empty(&request->zero))
		spare_zeros(plan, request, decoder->geo);

	return meshr_set_empty(&plan->unknown) || keeps_data(plan, request, decoder);
}

/* XOR each written cell into the parity that covers it. */
static void toggle_data(const struct meshr_plan *plan, const struct meshr_request *request,
			const struct meshr_geometry *geo, void *const *cells, size_t bytes)
{
	unsigned int cell;

	meshr_set_for_each(cell, &request->write) {
		void *data = cells[cell];

		for (unsigned int mask = 1; mask < 1U << geo->shape.axes; mask++) {
			unsigned int parity = corner(geo, &request->roles, cell, mask);

			if (meshr_set_has(&plan->parity, parity))
				meshr_xor(cells[parity], &data, 1, bytes);
		}
	}
}

void meshr_plan_decode(const struct meshr_plan *plan, const struct meshr_request *request,
		       const struct meshr_decoder *decoder, void *const *cells, size_t bytes)
{
	struct meshr_set sources;
	unsigned int cell;

	meshr_set_for_each(cell, &plan->decode) {
		meshr_plan_sources(plan, decoder, cell, &sources);
		meshr_sum_cells(cells[cell], cells, &sources, 0, bytes);
	}
	if (plan->modify)
		toggle_data(plan, request, decoder->geo, cells, bytes);
}

void meshr_encode(const struct meshr_geometry *geo, const struct meshr_roles *roles,
		  const struct meshr_set *parity, void *const *cells, size_t at, size_t bytes)
{
	struct meshr_set sources;
	unsigned int cell;

	for (int axis = 0; axis < (int)geo->shape.axes; axis++) {
		meshr_set_for_each(cell, parity) {
			if (meshr_parity_axis(geo, roles, cell) != axis)
				continue;
			rest_of_line(geo, cell, axis, &sources);
			meshr_sum_cells((u8 *)cells[cell] + at, cells, &sources, at, bytes);
		}
	}
}

void meshr_plan_encode(const struct meshr_plan *plan, const struct meshr_request *request,
		       const struct meshr_geometry *geo, void *const *cells, size_t bytes)
{
	if (plan->modify)
		toggle_data(plan, request, geo, cells, bytes);
	else
		meshr_encode(geo, &request->roles, &plan->parity, cells, 0, bytes);
}
