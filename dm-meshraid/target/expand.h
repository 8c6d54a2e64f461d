/* SPDX-License-Identifier: GPL-2.0-only */
/* The part of a start in which an array grows onto larger members, or begins a reshape. */
#ifndef MESHR_EXPAND_H
#define MESHR_EXPAND_H

#include "target/verdict.h"

/* Change @identity->super as the table asks, or log why not. Writes nothing. */
int meshr_expand_plan(struct meshr_array *array, struct meshr_identity *identity);

/* If @identity->expands, this comes before any other write of the start. Returns 0 or -EIO. */
int meshr_expand(struct meshr_array *array, const struct meshr_identity *identity);

#endif
