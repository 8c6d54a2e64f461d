// SPDX-License-Identifier: GPL-2.0-only
/*
 * Members form a grid, numbered row by row. In each stripe, every line along
 * every axis XORs to zero:
 *
 *          V0      V1      V2
 *    H0    A       B       A^B
 *    H1    C       D       C^D
 *    H2    A^C     B^D     A^B^C^D
 *
 * raid4 keeps this picture in every stripe. raid5 shifts it cyclically along
 * each axis, so that in N stripes each member takes each role once.
 */
#include "geometry.h"

#define SHAPE_SYNTAX	"the shape is not like 5, 4x3 or 3x3x3"
#define SHAPE_AXES	"the shape must have 1 to 4 dimensions"
#define SHAPE_MEMBERS	"the shape has more than 512 members"

const char *meshr_shape_check(const struct meshr_shape *shape)
{
	u64 members = 1;

	if (!shape->axes || shape->axes > MESHR_MAX_AXES)
		return SHAPE_AXES;
	for (unsigned int axis = 0; axis < shape->axes; axis++) {
		if (shape->side[axis] < 2)
			return "each side of the shape must be at least 2";
		members *= shape->side[axis];
		if (members > MESHR_MAX_MEMBERS)
			return SHAPE_MEMBERS;
	}
	return NULL;
}

const char *meshr_shape_parse(const char *text, struct meshr_shape *shape)
{
	memset(shape, 0, sizeof(*shape));
	do {
		unsigned int side = 0;

		if (*text < '0' || *text > '9')
			return SHAPE_SYNTAX;
		if (shape->axes == MESHR_MAX_AXES)
			return SHAPE_AXES;
		for (; *text >= '0' && *text <= '9'; text++) {
			side = side * 10 + (*text - '0');
			if (side > MESHR_MAX_MEMBERS)
				return SHAPE_MEMBERS;
		}
		shape->side[shape->axes++] = side;
	} while (*text++ == 'x');

	return text[-1] ? SHAPE_SYNTAX : meshr_shape_check(shape);
}

const char *meshr_chunk_check(u64 sectors)
{
	if (!meshr_is_power_of_2(sectors) || sectors < MESHR_MIN_CHUNK || sectors > MESHR_MAX_CHUNK)
		return "the chunk must be a power of two from 8 to 2048 sectors (4 KiB to 1 MiB)";
	return NULL;
}

void meshr_shape_print(const struct meshr_shape *shape, char text[MESHR_SHAPE_TEXT])
{
	int used = 0;

	for (unsigned int axis = 0; axis < shape->axes; axis++)
		used += snprintf(text + used, MESHR_SHAPE_TEXT - used, axis ? "x%u" : "%u",
				 shape->side[axis]);
}

bool meshr_shape_equal(const struct meshr_shape *a, const struct meshr_shape *b)
{
	return a->axes == b->axes && !memcmp(a->side, b->side, a->axes * sizeof(a->side[0]));
}

bool meshr_shape_within(const struct meshr_shape *inner, const struct meshr_shape *outer)
{
	for (unsigned int axis = 0; axis < inner->axes; axis++)
		if (inner->side[axis] > outer->side[axis])
			return false;
	return inner->axes == outer->axes;
}

int meshr_renumber(const struct meshr_shape *from, const struct meshr_shape *to,
		   unsigned int member)
{
	unsigned int number = 0, stride = 1;

	for (unsigned int axis = from->axes; axis--; stride *= to->side[axis]) {
		if (member % from->side[axis] >= to->side[axis])
			return -1;
		number += member % from->side[axis] * stride;
		member /= from->side[axis];
	}
	return number;
}

static unsigned int product(const struct meshr_shape *shape, unsigned int less)
{
	unsigned int cells = 1;

	for (unsigned int axis = 0; axis < shape->axes; axis++)
		cells *= shape->side[axis] - less;
	return cells;
}

unsigned int meshr_shape_members(const struct meshr_shape *shape)
{
	return product(shape, 0);
}

unsigned int meshr_shape_data_members(const struct meshr_shape *shape)
{
	return product(shape, 1);
}

/* Among equals the later axis comes first: a row before a column. */
static void sort_axes(struct meshr_geometry *geo)
{
	const unsigned int *side = geo->shape.side;

	for (unsigned int axis = 0; axis < geo->shape.axes; axis++) {
		unsigned int at = axis;

		for (; at && side[geo->shortest[at - 1]] >= side[axis]; at--)
			geo->shortest[at] = geo->shortest[at - 1];
		geo->shortest[at] = axis;
	}
}

void meshr_geometry_init(struct meshr_geometry *geo, const struct meshr_shape *shape,
			 enum meshr_layout layout, unsigned int chunk)
{
	unsigned int stride = 1;

	memset(geo, 0, sizeof(*geo));
	geo->shape = *shape;
	geo->layout = layout;
	geo->members = meshr_shape_members(shape);
	geo->data_members = meshr_shape_data_members(shape);
	geo->chunk = chunk;
	geo->chunk_shift = meshr_lowest_bit(chunk);

	for (unsigned int axis = shape->axes; axis--; stride *= shape->side[axis]) {
		geo->stride[axis] = stride;
		for (unsigned int cell = 0; cell < geo->members; cell++)
			geo->coord[cell][axis] = cell / stride % shape->side[axis];
	}
	for (unsigned int cell = 0; cell < geo->members; cell++)
		meshr_set_add(&geo->all, cell);
	sort_axes(geo);
	meshr_geometry_reshape(geo, shape, MESHR_ALL_MOVED);
}

void meshr_geometry_reshape(struct meshr_geometry *geo, const struct meshr_shape *before, u64 moved)
{
	geo->before = before->axes ? *before : geo->shape;
	geo->data_before = meshr_shape_data_members(&geo->before);
	meshr_set_clear(&geo->added);
	for (unsigned int cell = 0; cell < geo->members; cell++)
		if (meshr_renumber(&geo->shape, &geo->before, cell) < 0)
			meshr_set_add(&geo->added, cell);
	meshr_shared_set(&geo->moved, before->axes ? moved : MESHR_ALL_MOVED);
}

/*
 * Read the stripe number modulo N as a cell. Each axis shifts by the sum of its
 * own and all later coordinates. Every axis then moves with nearly every
 * stripe, so a sequential read leaves no row idle for long.
 */
void meshr_roles_at(const struct meshr_geometry *geo, u64 offset, struct meshr_roles *roles)
{
	const bool moved = offset < meshr_moved(geo);
	const struct meshr_shape *shape = moved ? &geo->shape : &geo->before;
	unsigned int shift = 0;
	u32 turn = 0;

	if (geo->layout == MESHR_RAID5)
		meshr_divide(offset >> geo->chunk_shift,
			     moved ? geo->members : meshr_shape_members(shape), &turn);
	for (unsigned int axis = shape->axes; axis--;) {
		unsigned int side = shape->side[axis];

		shift += turn % side;
		turn /= side;
		roles->parity[axis] = side - 1 - shift % side;
		roles->added[axis] = geo->shape.side[axis] - side;
	}
}

/* Along each axis the data follows the parity, cyclically. */
unsigned int meshr_data_cell(const struct meshr_geometry *geo, const struct meshr_roles *roles,
			     unsigned int index)
{
	unsigned int cell = 0;

	for (unsigned int axis = geo->shape.axes; axis--;) {
		unsigned int side = geo->shape.side[axis] - roles->added[axis];
		unsigned int coord = roles->parity[axis] + 1 + index % (side - 1);

		cell += (coord < side ? coord : coord - side) * geo->stride[axis];
		index /= side - 1;
	}
	return cell;
}

int meshr_data_index(const struct meshr_geometry *geo, const struct meshr_roles *roles,
		     unsigned int cell)
{
	unsigned int index = 0;

	for (unsigned int axis = 0; axis < geo->shape.axes; axis++) {
		unsigned int side = geo->shape.side[axis] - roles->added[axis];
		unsigned int shift = side - 1 - roles->parity[axis];
		unsigned int role = (geo->coord[cell][axis] + shift) % side;

		if (role == side - 1 || geo->coord[cell][axis] >= side)
			return -1;
		index = index * (side - 1) + role;
	}
	return index;
}

int meshr_parity_axis(const struct meshr_geometry *geo, const struct meshr_roles *roles,
		      unsigned int cell)
{
	int axis = geo->shape.axes - 1;

	while (axis >= 0 && geo->coord[cell][axis] != roles->parity[axis])
		axis--;
	return axis;
}

void meshr_line(const struct meshr_geometry *geo, unsigned int cell, unsigned int axis,
		struct meshr_set *line)
{
	meshr_set_clear(line);
	cell = meshr_along(geo, cell, axis, 0);
	for (unsigned int i = 0; i < geo->shape.side[axis]; i++, cell += geo->stride[axis])
		meshr_set_add(line, cell);
}
