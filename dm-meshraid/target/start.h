/* SPDX-License-Identifier: GPL-2.0-only */
/* From what the members hold to a running array, and back. These sleep. */
#ifndef MR_START_H
#define MR_START_H

#include "target/identity.h"

/* Set the array's state in memory to what was found. Writes nothing. */
void mr_adopt(struct mr_array *array, const struct mr_identity *identity);

/* If this fails it logs why, and the array does not serve. */
void mr_start(struct mr_array *array);

/* No bio is in flight. */
void mr_stop(struct mr_array *array);

#endif
