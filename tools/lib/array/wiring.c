// SPDX-License-Identifier: GPL-2.0-only
/*
 * The survivable sets of cells are the independent sets of a linear matroid.
 * Dealing the cells out to the controllers, a survivable set of the right size
 * to each, is then matroid partition: augmenting paths find a way if there is one.
 */
#include "core/decode.h"
#include "lib/array/wiring.h"
#include "lib/system/device.h"

#define NOBODY (-1)

static struct controller *controller_named(struct controller **controllers, int *count,
					   const char *name)
{
	for (int i = 0; i < *count; i++)
		if (!strcmp((*controllers)[i].name, name))
			return &(*controllers)[i];
	*controllers = grow(*controllers, *count, sizeof(**controllers));
	strncat((*controllers)[*count].name, name, sizeof((*controllers)->name) - 1);
	return &(*controllers)[(*count)++];
}

static void read_member(const struct member *member, unsigned int index,
			struct controller **controllers, int *count)
{
	struct device_text working[2];
	unsigned int nr_working = 0;

	for (unsigned int p = 0; p < member->nr_paths; p++) {
		const struct path *path = &member->paths[p];
		struct device_text name;

		if (!path->disk)
			continue;
		name = device_controller(path->disk);
		if (name.text[0])
			meshr_set_add(&controller_named(controllers, count, name.text)->members,
				      index);
		if (path->state != 'D' && path->state != 'X')
			working[nr_working++] = name;
	}
	if (nr_working && working[0].text[0] &&
	    !strcmp(working[0].text, working[nr_working - 1].text))
		meshr_set_add(&controller_named(controllers, count, working[0].text)->dependent,
			      index);
}

int wiring_read(const struct meshr_geometry *geo, const struct member *members,
		const struct meshr_set *unusable, struct controller **controllers)
{
	autofree struct meshr_decoder *decoder = must_have(meshr_decoder_create(geo));
	int count = 0;

	*controllers = NULL;
	for (unsigned int i = 0; i < geo->members; i++)
		read_member(&members[i], i, controllers, &count);
	for (int i = 0; i < count; i++) {
		struct meshr_set lost = (*controllers)[i].dependent;

		meshr_set_or(&lost, unusable);
		(*controllers)[i].survivable = meshr_solve(decoder, &lost);
	}
	return count;
}

/* A group is the disks that depend on one controller, or a single disk that depends on none. */
struct deal {
	struct meshr_decoder *decoder;
	unsigned int nr_groups;
	struct meshr_set disks[MESHR_MAX_MEMBERS];	/* by group: places in the order given */
	struct meshr_set cells[MESHR_MAX_MEMBERS];	/* by group: what it has been dealt */
	int owner[MESHR_MAX_MEMBERS];			/* by cell */
	int displaced_by[MESHR_MAX_MEMBERS];		/* by cell, during a search */
};

static void form_groups(struct deal *deal, const struct member *members)
{
	const struct meshr_geometry *geo = deal->decoder->geo;
	autofree struct controller *controllers = NULL;
	struct meshr_set alone = geo->all, none = {};
	int count = wiring_read(geo, members, &none, &controllers);
	unsigned int disk;

	for (int i = 0; i < count; i++) {
		deal->disks[deal->nr_groups++] = controllers[i].dependent;
		meshr_set_subtract(&alone, &controllers[i].dependent);
		deal->nr_groups -= meshr_set_empty(&controllers[i].dependent);
	}
	meshr_set_for_each(disk, &alone)
		meshr_set_add(&deal->disks[deal->nr_groups++], disk);
}

/* Gives @cell to @group, its old place to the cell that displaced it, and so on. */
static void shift_along(struct deal *deal, int cell, int group)
{
	for (; cell != NOBODY; cell = deal->displaced_by[cell]) {
		int old = deal->owner[cell];

		if (old != NOBODY)
			meshr_set_remove(&deal->cells[old], cell);
		meshr_set_add(&deal->cells[group], cell);
		deal->owner[cell] = group;
		group = old;
	}
}

/* Whether @group can take @cell as it is. If not, @rivals are those that could make way. */
static bool can_take(struct deal *deal, unsigned int group, unsigned int cell,
		     struct meshr_set *rivals)
{
	*rivals = deal->cells[group];
	meshr_set_add(rivals, cell);
	if (meshr_solve(deal->decoder, rivals))
		return meshr_set_count(rivals) <= meshr_set_count(&deal->disks[group]);
	*rivals = deal->decoder->unknown;
	return false;
}

static bool place(struct deal *deal, unsigned int first)
{
	unsigned int queue[MESHR_MAX_MEMBERS] = { first }, length = 1, rival;
	struct meshr_set seen = {}, rivals;

	meshr_set_add(&seen, first);
	deal->displaced_by[first] = NOBODY;
	for (unsigned int head = 0; head < length; head++) {
		for (unsigned int group = 0; group < deal->nr_groups; group++) {
			if (deal->owner[queue[head]] == group)
				continue;
			if (can_take(deal, group, queue[head], &rivals)) {
				shift_along(deal, queue[head], group);
				return true;
			}
			meshr_set_subtract(&rivals, &seen);
			meshr_set_or(&seen, &rivals);
			meshr_set_for_each(rival, &rivals) {
				deal->displaced_by[rival] = queue[head];
				queue[length++] = rival;
			}
		}
	}
	return false;
}

/* Goes line by line along @axis, so that a controller gets a whole line where it can. */
static bool deal_along(struct deal *deal, unsigned int axis)
{
	const struct meshr_geometry *geo = deal->decoder->geo;

	memset(deal->cells, 0, sizeof(deal->cells));
	for (unsigned int cell = 0; cell < geo->members; cell++)
		deal->owner[cell] = NOBODY;
	for (unsigned int cell = 0; cell < geo->members; cell++) {
		if (geo->coord[cell][axis])
			continue;
		for (unsigned int coord = 0; coord < geo->shape.side[axis]; coord++)
			if (!place(deal, meshr_along(geo, cell, axis, coord)))
				return false;
	}
	return true;
}

/* How many disks may fail on top of the worst controller; negative if that alone is fatal. */
static int margin(struct deal *deal, const struct meshr_set *cells)
{
	int least = MESHR_MAX_MEMBERS;

	for (unsigned int group = 0; group < deal->nr_groups; group++) {
		int tolerance = meshr_tolerance(deal->decoder, &cells[group], NULL);

		least = tolerance < least ? tolerance : least;
	}
	return least;
}

static void apply(const struct deal *deal, const struct member *given, struct member *members)
{
	for (unsigned int group = 0; group < deal->nr_groups; group++) {
		unsigned int disk, cell = 0;

		meshr_set_for_each(disk, &deal->disks[group]) {
			cell = meshr_set_next(&deal->cells[group], cell);
			members[cell++] = given[disk];
		}
	}
}

bool wiring_arrange(const struct meshr_geometry *geo, struct member *members)
{
	autofree struct meshr_decoder *decoder = must_have(meshr_decoder_create(geo));
	autofree struct member *given = xcalloc(geo->members, sizeof(*given));
	autofree struct deal *deal = xcalloc(1, sizeof(*deal));
	int best;

	memcpy(given, members, geo->members * sizeof(*given));
	deal->decoder = decoder;
	form_groups(deal, members);
	best = margin(deal, deal->disks);
	for (unsigned int axis = geo->shape.axes; axis-- && deal_along(deal, axis);) {
		if (margin(deal, deal->cells) > best) {
			best = margin(deal, deal->cells);
			apply(deal, given, members);
		}
	}
	return best >= 0;
}

static int sharing_along(const struct meshr_geometry *geo, const struct member *members,
			 unsigned int index, unsigned int axis, dev_t dev)
{
	struct device_text name = dev ? device_controller(dev) : (struct device_text) {};
	int count = 0;

	for (unsigned int coord = 0; name.text[0] && coord < geo->shape.side[axis]; coord++) {
		const struct member *other = &members[meshr_along(geo, index, axis, coord)];

		for (unsigned int p = 0; other != &members[index] && p < other->nr_paths; p++)
			count += other->paths[p].disk &&
				 !strcmp(device_controller(other->paths[p].disk).text, name.text);
	}
	return count;
}

int wiring_row_affinity(const struct meshr_geometry *geo, const struct member *members,
			unsigned int index, dev_t dev)
{
	return sharing_along(geo, members, index, geo->shape.axes - 1, dev);
}

static int leaning_to_row(const struct meshr_geometry *geo, const struct member *members,
			  unsigned int index, dev_t dev)
{
	return wiring_row_affinity(geo, members, index, dev) -
	       sharing_along(geo, members, index, 0, dev);
}

void wiring_orient(const struct meshr_geometry *geo, struct member *members)
{
	for (unsigned int i = 0; i < geo->members; i++) {
		struct path *paths = members[i].paths, first = paths[0];

		if (members[i].nr_paths == 2 &&
		    leaning_to_row(geo, members, i, paths[1].disk) >
		    leaning_to_row(geo, members, i, paths[0].disk)) {
			paths[0] = paths[1];
			paths[1] = first;
		}
	}
}
