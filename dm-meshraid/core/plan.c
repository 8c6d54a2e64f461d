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
static void rest_of_line(const struct mr_geometry *geo, unsigned int cell, unsigned int axis,
			 struct mr_set *rest)
{
	mr_line(geo, cell, axis, rest);
	mr_set_remove(rest, cell);
}

/* The corner of @cell's box that is parity on the axes in @mask. */
static unsigned int corner(const struct mr_geometry *geo, const struct mr_roles *roles,
			   unsigned int cell, unsigned int mask)
{
	for (unsigned int axis = 0; mask; axis++, mask >>= 1)
		if (mask & 1)
			cell = mr_along(geo, cell, axis, roles->parity[axis]);
	return cell;
}

void mr_parity_cells(const struct mr_geometry *geo, const struct mr_roles *roles,
		     struct mr_set *parity)
{
	mr_set_clear(parity);
	for (unsigned int cell = 0; cell < geo->members; cell++)
		if (mr_parity_axis(geo, roles, cell) >= 0)
			mr_set_add(parity, cell);
}

static void changing_parity(const struct mr_geometry *geo, const struct mr_request *request,
			    struct mr_set *parity)
{
	unsigned int cell;

	if (request->all_parity) {
		mr_parity_cells(geo, &request->roles, parity);
		return;
	}
	mr_set_clear(parity);
	mr_set_for_each(cell, &request->write)
		for (unsigned int mask = 1; mask < 1U << geo->shape.axes; mask++)
			mr_set_add(parity, corner(geo, &request->roles, cell, mask));
}

static void decode_sources(const struct mr_plan *plan, const struct mr_decoder *decoder,
			   unsigned int cell, struct mr_set *sources)
{
	if (plan->axis[cell] == BY_RECIPE)
		mr_recipe(decoder, cell, sources);
	else
		rest_of_line(decoder->geo, cell, plan->axis[cell], sources);
}

/* Decode @cell from the whole line that adds the fewest reads, if there is one. */
static void choose_line(struct mr_plan *plan, const struct mr_decoder *decoder, unsigned int cell)
{
	const struct mr_geometry *geo = decoder->geo;
	unsigned int fewest = MR_MAX_MEMBERS;
	struct mr_set sources;

	plan->axis[cell] = BY_RECIPE;
	for (unsigned int i = 0; i < geo->shape.axes; i++) {
		unsigned int reads;

		rest_of_line(geo, cell, geo->shortest[i], &sources);
		if (mr_set_meets(&sources, &decoder->lost))
			continue;
		mr_set_subtract(&sources, &plan->read);
		reads = mr_set_count(&sources);
		if (reads < fewest) {
			fewest = reads;
			plan->axis[cell] = geo->shortest[i];
		}
	}
	decode_sources(plan, decoder, cell, &sources);
	mr_set_or(&plan->read, &sources);
}

/* Plan to get the present content of @cells, none of them unknown. Returns the reads. */
static unsigned int fetch(struct mr_plan *plan, const struct mr_decoder *decoder,
			  const struct mr_set *cells)
{
	unsigned int cell;

	plan->read = *cells;
	mr_set_subtract(&plan->read, &decoder->lost);
	plan->decode = *cells;
	mr_set_and(&plan->decode, &decoder->lost);
	mr_set_for_each(cell, &plan->decode)
		choose_line(plan, decoder, cell);
	return mr_set_count(&plan->read);
}

/* Find the cells of @parity that reconstruct-write would have to sum from an unknown one. */
static void find_losses(struct mr_plan *plan, const struct mr_request *request,
			const struct mr_geometry *geo, const struct mr_set *parity)
{
	struct mr_set unknown = plan->unknown, line;
	unsigned int cell;

	mr_set_subtract(&unknown, &request->write);
	mr_set_subtract(&unknown, parity);
	if (mr_set_empty(&unknown))
		return;

	for (int axis = 0; axis < (int)geo->shape.axes; axis++) {
		mr_set_for_each(cell, parity) {
			if (mr_parity_axis(geo, &request->roles, cell) != axis)
				continue;
			mr_line(geo, cell, axis, &line);
			if (mr_set_meets(&line, &unknown)) {
				mr_set_add(&unknown, cell);
				mr_set_add(&plan->lose, cell);
			}
		}
	}
	mr_set_subtract(&plan->lose, &request->absent);
}

/*
 * Reconstruct-write computes the parity that is stored, and whatever absent
 * parity that is summed from. Add the old content it needs to @need.
 */
static void plan_reconstruct(struct mr_plan *plan, const struct mr_request *request,
			     const struct mr_geometry *geo, const struct mr_set *parity,
			     struct mr_set *need)
{
	struct mr_set inputs = {}, line;
	unsigned int cell;

	find_losses(plan, request, geo, parity);
	plan->parity = *parity;
	mr_set_subtract(&plan->parity, &request->absent);
	mr_set_subtract(&plan->parity, &plan->lose);

	for (int axis = geo->shape.axes - 1; axis >= 0; axis--) {
		mr_set_for_each(cell, &plan->parity) {
			if (mr_parity_axis(geo, &request->roles, cell) != axis)
				continue;
			mr_line(geo, cell, axis, &line);
			mr_set_or(&inputs, &line);
		}
		line = inputs;
		mr_set_and(&line, parity);
		mr_set_or(&plan->parity, &line);
	}
	mr_set_subtract(&inputs, parity);
	mr_set_subtract(&inputs, &request->write);
	mr_set_or(need, &inputs);
}

/* Choose the method. @need is the old content that either of them needs. */
static void plan_parity(struct mr_plan *plan, const struct mr_request *request,
			const struct mr_decoder *decoder, struct mr_set *parity,
			struct mr_set *need)
{
	struct mr_set modify = *need;
	unsigned int reads;

	plan_reconstruct(plan, request, decoder->geo, parity, need);
	reads = fetch(plan, decoder, need);
	if (request->all_parity)
		return;

	mr_set_subtract(parity, &request->absent);
	mr_set_or(&modify, parity);
	mr_set_or(&modify, &request->write);
	if (mr_set_meets(&modify, &plan->unknown))
		return;
	if (fetch(plan, decoder, &modify) > reads && mr_set_empty(&plan->lose)) {
		fetch(plan, decoder, need);
		return;
	}
	plan->modify = true;
	plan->parity = *parity;
	mr_set_clear(&plan->lose);
}

static bool keeps_data(const struct mr_plan *plan, const struct mr_request *request,
		       struct mr_decoder *decoder)
{
	struct mr_set cells = request->unusable;
	unsigned int cell;
	bool kept = true;

	mr_set_subtract(&cells, &plan->store);
	mr_set_or(&cells, &plan->lose);
	mr_solve(decoder, &cells);
	mr_set_for_each(cell, &decoder->unknown)
		if (mr_parity_axis(decoder->geo, &request->roles, cell) < 0 &&
		    (mr_set_has(&request->write, cell) || !mr_set_has(&plan->unknown, cell)))
			kept = false;
	mr_solve(decoder, &request->unusable);
	return kept;
}

bool mr_plan_make(struct mr_plan *plan, const struct mr_request *request,
		  struct mr_decoder *decoder)
{
	struct mr_set need, parity;

	mr_solve(decoder, &request->unusable);
	plan->unknown = decoder->unknown;
	mr_set_or(&plan->unknown, &request->distrust);
	plan->modify = false;
	mr_set_clear(&plan->lose);
	mr_set_clear(&plan->parity);
	changing_parity(decoder->geo, request, &parity);

	/* A cell that changes anyway is healed by that. */
	plan->store = request->heal;
	mr_set_subtract(&plan->store, &request->absent);
	mr_set_subtract(&plan->store, &request->write);
	mr_set_subtract(&plan->store, &parity);
	mr_set_subtract(&plan->store, &plan->unknown);

	need = request->want;
	mr_set_subtract(&need, &plan->unknown);
	mr_set_or(&need, &plan->store);
	if (mr_set_empty(&parity))
		fetch(plan, decoder, &need);
	else
		plan_parity(plan, request, decoder, &parity, &need);

	mr_set_or(&plan->store, &request->write);
	mr_set_or(&plan->store, &plan->parity);
	plan->buffers = plan->store;
	mr_set_subtract(&plan->store, &request->absent);
	mr_set_or(&plan->buffers, &request->want);
	mr_set_or(&plan->buffers, &plan->read);
	mr_set_or(&plan->buffers, &plan->decode);

	return mr_set_empty(&plan->unknown) || keeps_data(plan, request, decoder);
}

/* XOR each written cell into the parity that covers it. */
static void toggle_data(const struct mr_plan *plan, const struct mr_request *request,
			const struct mr_geometry *geo, void *const *cells, size_t bytes)
{
	unsigned int cell;

	mr_set_for_each(cell, &request->write) {
		void *data = cells[cell];

		for (unsigned int mask = 1; mask < 1U << geo->shape.axes; mask++) {
			unsigned int parity = corner(geo, &request->roles, cell, mask);

			if (mr_set_has(&plan->parity, parity))
				mr_xor(cells[parity], &data, 1, bytes);
		}
	}
}

void mr_plan_decode(const struct mr_plan *plan, const struct mr_request *request,
		    const struct mr_decoder *decoder, void *const *cells, size_t bytes)
{
	struct mr_set sources;
	unsigned int cell;

	mr_set_for_each(cell, &plan->decode) {
		decode_sources(plan, decoder, cell, &sources);
		mr_sum_cells(cells[cell], cells, &sources, 0, bytes);
	}
	if (plan->modify)
		toggle_data(plan, request, decoder->geo, cells, bytes);
}

void mr_encode(const struct mr_geometry *geo, const struct mr_roles *roles,
	       const struct mr_set *parity, void *const *cells, size_t at, size_t bytes)
{
	struct mr_set sources;
	unsigned int cell;

	for (int axis = 0; axis < (int)geo->shape.axes; axis++) {
		mr_set_for_each(cell, parity) {
			if (mr_parity_axis(geo, roles, cell) != axis)
				continue;
			rest_of_line(geo, cell, axis, &sources);
			mr_sum_cells((u8 *)cells[cell] + at, cells, &sources, at, bytes);
		}
	}
}

void mr_plan_encode(const struct mr_plan *plan, const struct mr_request *request,
		    const struct mr_geometry *geo, void *const *cells, size_t bytes)
{
	if (plan->modify)
		toggle_data(plan, request, geo, cells, bytes);
	else
		mr_encode(geo, &request->roles, &plan->parity, cells, 0, bytes);
}
