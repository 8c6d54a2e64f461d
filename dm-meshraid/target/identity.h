/* SPDX-License-Identifier: GPL-2.0-only */
/* Deciding whether a table may start, from what its members hold. Nothing here writes. */
#ifndef MESHR_IDENTITY_H
#define MESHR_IDENTITY_H

#include "target/verdict.h"

/*
 * Read and judge the members, leaving each on the path by which it was read.
 * A refusal is logged.
 */
struct meshr_identity *meshr_identify(struct meshr_array *array);
void meshr_identity_free(struct meshr_array *array, struct meshr_identity *identity);

#endif
