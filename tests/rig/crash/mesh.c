// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>

#include "mesh.h"

#define MAX_AXES	4
#define MAX_LINES	64

static unsigned int parse_shape(struct mesh *mesh, const char *shape, unsigned int *sides)
{
	const char *next = shape;
	unsigned int axes = 0;
	char *end;

	mesh->members = mesh->data_members = 1;
	do {
		unsigned long side = strtoul(next, &end, 10);

		if (axes == MAX_AXES || side < 2 || side > MAX_MEMBERS / mesh->members ||
		    (*end && *end != 'x'))
			errx(EXIT_USAGE, "'%s' is no shape of up to %d members", shape, MAX_MEMBERS);
		mesh->members *= side;
		mesh->data_members *= side - 1;
		mesh->row_length = sides[axes++] = side;
		next = end + 1;
	} while (*end);
	return axes;
}

void mesh_init(struct mesh *mesh, const char *shape)
{
	unsigned int sides[MAX_AXES], axis = parse_shape(mesh, shape, sides), line = 0;

	mesh->all = ONE(mesh->members) - 1;
	for (unsigned int stride = 1; axis--; stride *= sides[axis]) {
		for (unsigned int first = 0; first < mesh->members; first++) {
			if (first / stride % sides[axis])
				continue;
			if (line == MAX_LINES)
				errx(EXIT_USAGE, "%s has more than %d lines", shape, MAX_LINES);
			for (unsigned int i = 0; i < sides[axis]; i++)
				mesh->lines[first + i * stride] |= ONE(line);
			line++;
		}
	}
}

/* The lost cells are determined exactly when their columns of the check matrix are independent. */
bool mesh_survives(const struct mesh *mesh, uint64_t lost)
{
	uint64_t basis[MAX_LINES] = {};

	for (; lost; lost &= lost - 1) {
		uint64_t column = mesh->lines[__builtin_ctzll(lost)];

		while (column && basis[__builtin_ctzll(column)])
			column ^= basis[__builtin_ctzll(column)];
		if (!column)
			return false;
		basis[__builtin_ctzll(column)] = column;
	}
	return true;
}

uint64_t mesh_pick(const struct mesh *mesh, uint64_t lost, unsigned int count, uint64_t *random)
{
	uint64_t picked = 0, untried = mesh->all & ~lost;

	while (count && untried) {
		uint64_t member = ONE(random_below(random, mesh->members)) & untried;

		untried &= ~member;
		if (member && mesh_survives(mesh, lost | picked | member)) {
			picked |= member;
			count--;
		}
	}
	return picked;
}

uint64_t mesh_row(const struct mesh *mesh, unsigned int row)
{
	return (ONE(mesh->row_length) - 1) << row * mesh->row_length;
}
