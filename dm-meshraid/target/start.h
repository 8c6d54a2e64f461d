/* SPDX-License-Identifier: GPL-2.0-only */
/* From what the members hold to a running array, and back. These sleep. */
#ifndef MESHR_START_H
#define MESHR_START_H

#include "target/identity.h"

/* Set the array's state in memory to what was found. Writes nothing. */
void meshr_adopt(struct meshr_array *array, const struct meshr_identity *identity);

/* If this fails it logs why, and the array does not serve, unless @try_again is given and says to. */
void meshr_start(struct meshr_array *array,
		 bool (*try_again)(struct meshr_array *array, int error, unsigned int tries));

/* No bio is in flight. */
void meshr_stop(struct meshr_array *array);

#endif
