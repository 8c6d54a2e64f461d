/* SPDX-License-Identifier: GPL-2.0-only */
/* How likely a way of arranging disks is to lose data. Pure arithmetic. */
#ifndef MESHRAID_ODDS_H
#define MESHRAID_ODDS_H

#include "core/geometry.h"

struct scheme {
	char name[40];
	unsigned int disks, data_disks;
	unsigned int rebuild_reads;	/* disks read to rebuild one; 0 if it cannot be */
	unsigned int exact;		/* larger sets than this are all counted as fatal */
	/* Of the sets of k failed disks, how many lose data. Whole numbers up to 2^63. */
	long double fatal[MESHR_MAX_MEMBERS + 1];
};

/* @groups of @size disks, each with @inner parities, under @outer groups of parity. */
struct nesting {
	unsigned int groups, size, inner, outer;
};

/* These fill all but the name. */
void scheme_mesh(struct scheme *scheme, const struct meshr_shape *shape);
void scheme_nested(struct scheme *scheme, struct nesting nesting);

long double choose(unsigned int n, unsigned int k);

/* How many failures are always survived. */
unsigned int scheme_tolerance(const struct scheme *scheme);

/* The share of the sets of @failed disks that lose data. */
long double scheme_odds(const struct scheme *scheme, unsigned int failed);

/* Mean time to data loss, in the unit of @mttf and @mttr. Needs disks * mttr < mttf. */
long double scheme_mttdl(const struct scheme *scheme, double mttf, double mttr);

#endif
