// SPDX-License-Identifier: GPL-2.0-only
/* Fatal sets are counted, never sampled. A polynomial's term k counts sets of k disks. */
#include <math.h>
#include <string.h>

#include "lib/array/odds.h"
#include "lib/system/util.h"

#define TERMS (MESHR_MAX_MEMBERS + 1)

long double choose(unsigned int n, unsigned int k)
{
	long double ways = k <= n;

	for (unsigned int i = 0; i < k && i + k < n; i++)
		ways = ways * (n - i) / (i + 1);
	return ways;
}

static void set_from_survivors(struct scheme *scheme, const long double *survivors)
{
	for (unsigned int k = 0; k <= scheme->disks; k++)
		scheme->fatal[k] = choose(scheme->disks, k) - survivors[k];
	scheme->exact = scheme->disks;
}

/* Adds to @sum the sets that have from @least to @most more disks, out of @size. */
static void add_group(long double *sum, const long double *sets, unsigned int size,
		      unsigned int least, unsigned int most)
{
	for (unsigned int more = least; more <= most; more++) {
		long double ways = choose(size, more);

		for (unsigned int k = 0; k + more < TERMS; k++)
			sum[k + more] += sets[k] * ways;
	}
}

void scheme_nested(struct scheme *scheme, struct nesting nesting)
{
	/* By the number of groups that are lost. */
	long double sets[3][TERMS] = { { 1 } }, next[3][TERMS];

	for (unsigned int group = 0; group < nesting.groups; group++) {
		memset(next, 0, sizeof(next));
		for (unsigned int lost = 0; lost <= nesting.outer; lost++) {
			add_group(next[lost], sets[lost], nesting.size, 0, nesting.inner);
			if (lost)
				add_group(next[lost], sets[lost - 1], nesting.size,
					  nesting.inner + 1, nesting.size);
		}
		memcpy(sets, next, sizeof(sets));
	}
	for (unsigned int k = 0; k < TERMS; k++)
		sets[0][k] += sets[1][k] + sets[2][k];

	scheme->disks = nesting.groups * nesting.size;
	scheme->data_disks = (nesting.groups - nesting.outer) * (nesting.size - nesting.inner);
	scheme->rebuild_reads = nesting.inner ? nesting.size - nesting.inner : 0;
	set_from_survivors(scheme, sets[0]);
}

/*
 * A failed member is an edge between its row and its column, and a set is
 * survived if it is a forest. at(r, c)[k] counts those of k edges.
 */
struct forests {
	long double *counts;
	unsigned int columns, terms;
};

static long double *at(const struct forests *forests, unsigned int rows, unsigned int columns)
{
	return forests->counts + (rows * (forests->columns + 1) + columns) * forests->terms;
}

/* The trees that span @rows rows, at least one, and @columns columns. */
static long double trees(unsigned int rows, unsigned int columns)
{
	return columns ? powl(rows, columns - 1) * powl(columns, rows - 1) : rows == 1;
}

/* Takes away the tree that holds the first row; what is left is a smaller forest. */
static void count_forests(const struct forests *forests, unsigned int rows, unsigned int columns)
{
	long double *sum = at(forests, rows, columns);

	for (unsigned int r = 1; r <= rows; r++) {
		for (unsigned int c = 0; c <= columns; c++) {
			long double ways = choose(rows - 1, r - 1) * choose(columns, c) * trees(r, c);
			const long double *rest = at(forests, rows - r, columns - c);

			for (unsigned int k = r + c - 1; k < rows + columns; k++)
				sum[k] += ways * rest[k - (r + c - 1)];
		}
	}
}

static void count_grid(struct scheme *scheme, unsigned int rows, unsigned int columns)
{
	autofree long double *counts = xcalloc((rows + 1) * (columns + 1) * (rows + columns),
					       sizeof(*counts));
	long double survivors[TERMS] = { 0 };
	struct forests forests = { counts, columns, rows + columns };

	for (unsigned int c = 0; c <= columns; c++) {
		at(&forests, 0, c)[0] = 1;
		for (unsigned int r = 1; r <= rows; r++)
			count_forests(&forests, r, c);
	}
	memcpy(survivors, at(&forests, rows, columns), forests.terms * sizeof(*survivors));
	set_from_survivors(scheme, survivors);
}

/*
 * The smallest fatal sets are the corners of a box. Any other that is minimal,
 * and any two boxes together, have half as many members again; so a smaller set
 * is fatal only if it holds a box, and then it holds just one.
 */
static void count_boxes(struct scheme *scheme, const struct meshr_shape *shape)
{
	long double boxes = 1;
	unsigned int corners = 1U << shape->axes;

	for (unsigned int axis = 0; axis < shape->axes; axis++)
		boxes *= choose(shape->side[axis], 2);
	scheme->exact = corners * 3 / 2 - 1;
	for (unsigned int k = 0; k <= scheme->disks; k++) {
		if (k > scheme->exact)
			scheme->fatal[k] = choose(scheme->disks, k);
		else if (k >= corners)
			scheme->fatal[k] = boxes * choose(scheme->disks - corners, k - corners);
		else
			scheme->fatal[k] = 0;
	}
}

void scheme_mesh(struct scheme *scheme, const struct meshr_shape *shape)
{
	if (shape->axes == 1) {
		scheme_nested(scheme, (struct nesting){ 1, shape->side[0], 1, 0 });
		return;
	}
	scheme->disks = meshr_shape_members(shape);
	scheme->data_disks = meshr_shape_data_members(shape);
	scheme->rebuild_reads = shape->side[0] - 1;
	for (unsigned int axis = 1; axis < shape->axes; axis++)
		if (shape->side[axis] <= scheme->rebuild_reads)
			scheme->rebuild_reads = shape->side[axis] - 1;
	if (shape->axes == 2)
		count_grid(scheme, shape->side[0], shape->side[1]);
	else
		count_boxes(scheme, shape);
}

unsigned int scheme_tolerance(const struct scheme *scheme)
{
	unsigned int failed = 0;

	while (scheme->fatal[failed + 1] < 0.5)
		failed++;
	return failed;
}

long double scheme_odds(const struct scheme *scheme, unsigned int failed)
{
	if (failed <= scheme_tolerance(scheme))
		return 0;
	return failed > scheme->disks ? 1 : scheme->fatal[failed] / choose(scheme->disks, failed);
}

/*
 * A run of k failures, each before a repair has ended, begins at the rate
 * N (N - 1) ... (N - k + 1) mttr^(k - 1) / mttf^k, and counts as far as its
 * last failure is the fatal one. For RAID6 the sum has one term, the usual
 * mttf^3 / (N (N - 1) (N - 2) mttr^2).
 */
long double scheme_mttdl(const struct scheme *scheme, double mttf, double mttr)
{
	long double runs = 1 / mttr, losses = 0;

	for (unsigned int k = 1; k <= scheme->disks; k++) {
		runs *= (scheme->disks - k + 1) * mttr / mttf;
		losses += runs * (scheme_odds(scheme, k) - scheme_odds(scheme, k - 1));
	}
	return 1 / losses;
}
