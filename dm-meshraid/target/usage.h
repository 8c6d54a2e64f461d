/* SPDX-License-Identifier: GPL-2.0-only */
/* The used map's part in a start. These sleep, and return 0 or an error. */
#ifndef MESHR_USAGE_H
#define MESHR_USAGE_H

#include "target/identity.h"

/* Have the memory for the array's map, or for the one that it is to get. */
int meshr_usage_lay_out(struct meshr_array *array, const struct meshr_identity *identity);

/* After meshr_adopt(): read the map, if the members have one. */
int meshr_usage_load(struct meshr_array *array, const struct meshr_identity *identity);

/* For a format: write the first map. Returns false if a member has failed. */
bool meshr_usage_format(struct meshr_array *array);

/* Give a clean array without a map one in which all is used, if the table asks for that. */
int meshr_usage_upgrade(struct meshr_array *array);

/* The volume has grown, and took @before of each member. The next commit makes this durable. */
int meshr_usage_grow(struct meshr_array *array, u64 before);

#endif
