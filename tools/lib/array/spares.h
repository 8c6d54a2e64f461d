/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The spares of a running array. The kernel knows nothing of them, and to find
 * them by their superblocks means reading every disk, so the tool keeps a list.
 */
#ifndef MESHRAID_SPARES_H
#define MESHRAID_SPARES_H

#include "lib/array/array.h"
#include "lib/array/disk.h"

/* A device, or HPATH,VPATH. */
#define DRIVE_TEXT_SIZE (2 * MAPPER_NAME_SIZE + 32)

/* From the best to the worst. */
enum spare_state {
	SPARE_READY,
	SPARE_HUNG,
	SPARE_UNREADABLE,
	SPARE_GONE,
};

struct spare {
	char device[DRIVE_TEXT_SIZE];	/* the paths that work, or else the name that it had */
	dev_t devs[2];
	enum spare_state state;
	struct nameplate plate;
	bool due;			/* SPARES_READ_DUE would read it */
};

struct spares {
	struct spare *list;
	int count;
};

#define autospares __cleanup(spares_free)
#define for_each_spare(spare, spares) \
	for (spare = (spares)->list; spare < (spares)->list + (spares)->count; spare++)

enum spares_effort {
	SPARES_READ_NONE,
	SPARES_READ_DUE,	/* those just listed, changed or failed, and all after a scrub */
	SPARES_READ_ALL,	/* this wakes them */
};

/* One that is found to have been put to other use leaves the list. */
struct spares array_spares(const struct array *array, enum spares_effort effort);
void spares_free(struct spares *spares);
int spares_in_state(const struct spares *spares, enum spare_state state);

/* Whether the word is one of its devices, the name that it had, or its serial number. */
bool spare_is_called(const struct spare *spare, const char *word);

/* Completes "the spare DEVICE ...". */
const char *spare_state_phrase(enum spare_state state);

/* A new spare takes the place of one that has gone. */
int spares_remember(const char *uuid, const struct drive *drive);

/* Takes the spare on this device off the list. */
void spares_forget(const char *uuid, dev_t dev);
bool spare_is_listed(const struct array *array, dev_t dev);

#endif
