/* SPDX-License-Identifier: GPL-2.0-only */
/* The roll call: reading every device's superblocks and maps, without waiting for hung ones. */
#ifndef MESHR_ROLL_H
#define MESHR_ROLL_H

#include "core/survey.h"
#include "target/array.h"

/*
 * Ask all devices at once. One that is held, is read-only under a writable table, or still
 * has abandoned requests, is not asked. It counts as unreadable, as does one that was given up on.
 * An heir that turns out to have taken its slot is swapped with its member.
 */
struct meshr_roll *meshr_roll_call(struct meshr_array *array);
void meshr_roll_free(struct meshr_roll *roll);

/* What was found on a path, recast in the table's shape. Its superblock remains the roll's. */
struct meshr_probe meshr_roll_probe(const struct meshr_roll *roll, const struct meshr_member *disk,
				    unsigned int path);

/* The path that gave the better answer. */
unsigned int meshr_roll_path(const struct meshr_roll *roll, const struct meshr_member *disk);

/* For meshr_read_map() and meshr_read_root(): what was read by that path. It does no I/O. */
struct meshr_reader meshr_roll_maps(struct meshr_roll *roll);

/* Whether some device got a superblock or a heartbeat between these two calls. */
bool meshr_roll_has_moved(const struct meshr_roll *before, const struct meshr_roll *now);

#endif
