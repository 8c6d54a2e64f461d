// SPDX-License-Identifier: GPL-2.0-only
/*
 * mesh-parity LAYOUT SHAPE CHUNK DATA_OFFSET FIRST_STRIPE STRIPES SEED MEMBER...
 *
 * Reads stripes straight from the members. Every line must XOR to zero, and unless SEED is "-"
 * every data cell must hold what "seeded-io write" put at its place in the volume. CHUNK and
 * DATA_OFFSET count sectors. This shares no code with the module.
 */
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "pattern.h"

#define MAX_AXES	4
#define FIXED_ARGUMENTS	8

static unsigned int axes, side[MAX_AXES], stride[MAX_AXES], members = 1, data_members = 1;
static uint64_t chunk, first_stripe, stripes;
static bool rotating;
static uint64_t **content;

static void parse_shape(char *text)
{
	while (text && axes < MAX_AXES)
		side[axes++] = parse_size(strsep(&text, "x"));
	for (unsigned int axis = axes; axis--;) {
		stride[axis] = members;
		members *= side[axis];
		data_members *= side[axis] - 1;
	}
}

static unsigned int coordinate(unsigned int cell, unsigned int axis)
{
	return cell / stride[axis] % side[axis];
}

static uint64_t *read_member(const char *path, uint64_t data_offset)
{
	const ssize_t bytes = stripes * chunk * SECTOR;
	int file = open(path, O_RDONLY | O_DIRECT);
	uint64_t *data = allocate(bytes);

	if (pread(file, data, bytes, (data_offset + first_stripe * chunk) * SECTOR) != bytes)
		err(EXIT_IO, "%s", path);
	close(file);
	return data;
}

static void check_line(unsigned int first, unsigned int axis)
{
	const size_t words = SECTOR / sizeof(uint64_t);

	for (size_t at = 0; at < stripes * chunk * words; at++) {
		uint64_t sum = 0;

		for (unsigned int i = 0; i < side[axis]; i++)
			sum ^= content[first + i * stride[axis]][at];
		if (sum)
			errx(EXIT_WRONG, "the line from member %u along axis %u is not zero at %" PRIu64,
			     first, axis, first_stripe * chunk + at / words);
	}
}

/* The member that holds a stripe's @index-th data chunk. */
static unsigned int holder(uint64_t stripe, unsigned int index)
{
	unsigned int turn = rotating ? stripe % members : 0, shift = 0, member = 0;

	for (unsigned int axis = axes; axis--; ) {
		unsigned int place = index % (side[axis] - 1);

		index /= side[axis] - 1;
		shift += coordinate(turn, axis);
		member += (place + side[axis] - shift % side[axis]) % side[axis] * stride[axis];
	}
	return member;
}

static void check_chunk(uint64_t stripe, unsigned int index, uint64_t seed)
{
	const unsigned int member = holder(stripe, index);
	const char *data = (char *)content[member] + (stripe - first_stripe) * chunk * SECTOR;
	const uint64_t sector = (stripe * data_members + index) * chunk;

	for (uint64_t i = 0; i < chunk; i++)
		if (pattern_stamp(data + i * SECTOR, sector + i) != seed)
			errx(EXIT_WRONG, "member %u does not hold volume sector %" PRIu64, member,
			     sector + i);
}

int main(int argc, char **argv)
{
	if (argc < FIXED_ARGUMENTS)
		errx(EXIT_USAGE, "too few arguments");
	rotating = !strcmp(argv[1], "raid5");
	parse_shape(argv[2]);
	chunk = parse_size(argv[3]);
	first_stripe = parse_size(argv[5]);
	stripes = parse_size(argv[6]);
	if (!stripes || argc - FIXED_ARGUMENTS != (int)members)
		errx(EXIT_USAGE, "at least one stripe and %u members are needed", members);

	content = allocate(members * sizeof(*content));
	for (unsigned int i = 0; i < members; i++)
		content[i] = read_member(argv[FIXED_ARGUMENTS + i], parse_size(argv[4]));
	for (unsigned int axis = 0; axis < axes; axis++)
		for (unsigned int cell = 0; cell < members; cell++)
			if (!coordinate(cell, axis))
				check_line(cell, axis);
	if (!strcmp(argv[7], "-"))
		return 0;
	for (uint64_t stripe = first_stripe; stripe < first_stripe + stripes; stripe++)
		for (unsigned int index = 0; index < data_members; index++)
			check_chunk(stripe, index, parse_size(argv[7]));
	return 0;
}
