/* SPDX-License-Identifier: GPL-2.0-only */
/* The heirs' part in a start, in the order of its steps. These sleep. */
#ifndef MESHR_SUCCESSION_H
#define MESHR_SUCCESSION_H

#include "target/verdict.h"

/* Find @identity->heirs. A refusal is logged. Writes nothing. */
int meshr_succession_check(struct meshr_array *array, struct meshr_identity *identity);

/* Take the heirs that the superblock lists into use again. Writes nothing. */
void meshr_succession_adopt(struct meshr_array *array, const struct meshr_identity *identity);

/* After the journal's scan: move their cursors back over what a crash may have left different. */
void meshr_succession_rewind(struct meshr_array *array);

/*
 * The array is clean. Begin to fill the new heirs, and give each that is filled, or whose member
 * has failed, its slot. The former go into @succeeded, and the latter into @inherited, to be
 * admitted. Returns true if the superblock has changed.
 */
bool meshr_succession_advance(struct meshr_array *array, const struct meshr_identity *identity,
			      struct meshr_set *succeeded, struct meshr_set *inherited);

/* That is durable: tell the disks that were in the slots @succeeded, if they can be told. */
void meshr_succession_disown(struct meshr_array *array, const struct meshr_identity *identity,
			     const struct meshr_set *succeeded);

/* Whether a start would now give @heir its slot, but for requests that have not ended. */
bool meshr_succession_due(struct meshr_array *array, const struct meshr_member *heir);

#endif
