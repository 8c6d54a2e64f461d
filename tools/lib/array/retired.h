/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Disks that have left an array's table, and wait to be pulled. The slot no longer tells of
 * them, so the tool keeps a list, until the next boot. Nothing here prints or reads a disk.
 */
#ifndef MESHRAID_RETIRED_H
#define MESHRAID_RETIRED_H

#include "lib/array/array.h"

struct retired {
	unsigned int index;		/* the slot that it had */
	dev_t dev;			/* 0 if the kernel had lost it by then */
	uint64_t sequence;
	struct nameplate plate;
	bool displaced;			/* by the spare or heir that has that slot now */
};

/* Call it once the disk of this slot has left. @array is from before, with its nameplates. */
void retired_note(const struct array *array, unsigned int index, bool by_spare);

/* The members that have heirs will leave by themselves. Each is listed once it has. */
void retired_expect(const struct array *array);

/* The array has taken on this larger shape. @array is from before. */
void retired_renumber(const struct array *array, const struct meshr_shape *shape);

/* Those that are still plugged in, or may be. Returns their number; the caller frees them. */
int retired_list(const struct array *array, struct retired **list);

/* Whether such a disk has this slot, and whose it was. With @remove, one that has gone is forgotten. */
bool retired_displaced(const struct array *array, unsigned int index, bool remove,
		       struct retired *disk);

/* Whether the word names one of those listed: its device, as status shows it, or its serial. */
bool retired_find(const struct array *array, const char *word, struct retired *disk);

/* The admin has added this device. So it is not retired, and a dead disk was seen to. */
void retired_forget(const struct array *array, dev_t dev, bool is_new);

/* "/dev/sdf (MODEL, serial ...)", as far as that is known. The caller frees it. */
char *retired_text(const struct retired *disk);

#endif
