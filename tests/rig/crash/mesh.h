/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Which sets of members an array can lose, worked out apart from the module's own code.
 * A set is a word with a bit for each member.
 */
#ifndef RIG_MESH_H
#define RIG_MESH_H

#include "../util.h"

#define MAX_MEMBERS	48
#define ONE(member)	(1ULL << (member))

struct mesh {
	unsigned int members, data_members;
	unsigned int row_length;
	uint64_t all;
	uint64_t lines[MAX_MEMBERS];	/* by member: a bit for each line through it */
};

void mesh_init(struct mesh *mesh, const char *shape);
bool mesh_survives(const struct mesh *mesh, uint64_t lost);

/* Up to @count more members at random, none of them in @lost, that can be lost as well. */
uint64_t mesh_pick(const struct mesh *mesh, uint64_t lost, unsigned int count, uint64_t *random);

uint64_t mesh_row(const struct mesh *mesh, unsigned int row);

#endif
