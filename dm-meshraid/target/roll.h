/* SPDX-License-Identifier: GPL-2.0-only */
/* The roll call: reading every device's superblocks and maps, without waiting for hung ones. */
#ifndef MR_ROLL_H
#define MR_ROLL_H

#include "core/survey.h"
#include "target/array.h"

/*
 * Ask all devices at once. One that is held, is read-only under a writable table, or still
 * has abandoned requests, is not asked. It counts as unreadable, as does one that was given up on.
 */
struct mr_roll *mr_roll_call(struct mr_array *array);
void mr_roll_free(struct mr_roll *roll);

/* What was found on a path. Its superblock remains the roll's. */
struct mr_probe mr_roll_probe(const struct mr_roll *roll, unsigned int member, unsigned int path);

/* The path that gave the better answer. */
unsigned int mr_roll_path(const struct mr_roll *roll, unsigned int member);

/* For mr_read_map(): the maps as they were read by that path. It does no I/O. */
struct mr_reader mr_roll_maps(struct mr_roll *roll);

#endif
